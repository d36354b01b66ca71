import { randomBytes } from "node:crypto";
import { access, constants, mkdir, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { codeOf, InputError } from "../common/errors.js";
import { writerOf } from "./schemes.js";
import { withTemporaryFolder } from "./temporary.js";

/** Has `write` fill a hidden local file, which becomes `path` only once it is whole. */
export async function writeAtomically(path: string, write: (temporary: string) => Promise<void>): Promise<void> {
  const writer = await writerOf(path);
  if (writer) {
    return withTemporaryFolder(async (folder) => {
      await write(join(folder, basename(path)));
      await writer.upload(join(folder, basename(path)), path);
    });
  }
  const temporary = join(dirname(path), `.${basename(path)}.${randomBytes(4).toString("hex")}.partial`);
  try {
    await write(temporary);
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

export function writeFileAtomically(path: string, content: string | Uint8Array): Promise<void> {
  return writeAtomically(path, (temporary) => writeFile(temporary, content));
}

/** Has `write` make a file that the user named, and makes its folder if need be. */
export async function writeNamedWith(path: string, write: (temporary: string) => Promise<void>): Promise<void> {
  if (await writerOf(path)) return writeAtomically(path, write);
  try {
    await mkdir(dirname(path), { recursive: true });
    // Some writers, such as SQLite, name no cause when they cannot make their file.
    await access(dirname(path), constants.W_OK);
    await writeAtomically(path, write);
  } catch (error) {
    if (error instanceof InputError || !(error instanceof Error && "syscall" in error)) throw error;
    throw new InputError(`${path}: cannot write this file (${codeOf(error)}). Give another path.`, { cause: error });
  }
}

export function writeNamedFile(path: string, content: string): Promise<void> {
  return writeNamedWith(path, (temporary) => writeFile(temporary, content));
}
