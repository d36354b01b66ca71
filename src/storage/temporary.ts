// Folders on this machine's disk, for work whose result goes elsewhere. TMPDIR says where.

import { mkdir, mkdtemp, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { isRunning, newClaim } from "./claim.js";
import { fullDiskError, unwritableError } from "./disk-errors.js";
import { isUrl } from "./paths.js";

const START = "hsdemix-work-";
const REMEDY = "set TMPDIR to another folder for temporary files";

export function discard(folder: string): Promise<void> {
  // What cannot be removed, such as another user's, is only litter.
  return rm(folder, { recursive: true, force: true, maxRetries: 2 }).catch(() => {});
}

/** A new folder for `work`, removed afterwards. So are those that killed runs left, which may hold a whole scene. */
export async function withTemporaryFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  for (const name of await readdir(tmpdir()).catch((): string[] => []))
    if (name.startsWith(START) && isRunning(name.slice(START.length)) === false) await discard(join(tmpdir(), name));
  const folder = join(tmpdir(), START + newClaim());
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 }).catch((error: unknown) =>
      Promise.reject(unwritableError(tmpdir(), error, REMEDY)),
    );
    return await work(folder);
  } catch (error) {
    throw fullDiskError(tmpdir(), error, REMEDY);
  } finally {
    await discard(folder);
  }
}

/** A hidden folder beside `file`, named after it, so that the next try clears what a killed one left. */
export async function withScratchBeside<T>(file: string, work: (scratch: string) => Promise<T>): Promise<T> {
  if (isUrl(file)) return withTemporaryFolder(work);
  const parent = join(dirname(file), `.${basename(file)}.scratch`);
  const clear = (): Promise<void> => rm(parent, { recursive: true, force: true });
  await clear();
  await mkdir(parent, { recursive: true });
  return work(await mkdtemp(join(parent, "run-"))).finally(clear);
}
