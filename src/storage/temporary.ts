// Folders on this machine's disk, for work whose result goes elsewhere. TMPDIR says where.

import { createHash } from "node:crypto";
import { mkdir, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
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

/** A place on this machine's disk that stands for `path` from run to run: `path` itself, if that is on a disk. */
export function localTwin(path: string): string {
  if (!isUrl(path)) return path;
  const digest = createHash("sha256").update(`${process.getuid?.()} ${path}`).digest("hex");
  return join(tmpdir(), `hsdemix-kept-${digest.slice(0, 16)}`);
}
