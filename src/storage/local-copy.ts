// For the readers that need a file on a disk, because they cannot wait.
import { writeFile } from "node:fs/promises";
import { withSource } from "./location.js";
import { isUrl, joinPath } from "./paths.js";
import { nullIfAbsent, readPieces } from "./source.js";
import { withTemporaryFolder } from "./temporary.js";

/** `path` if it is on a disk, and otherwise `copy`, to which it is fetched. */
export async function localFile(path: string, copy: string): Promise<string> {
  if (!isUrl(path)) return path;
  await withSource(path, (source) => writeFile(copy, readPieces(source, 0, source.size)));
  return copy;
}

/** Gives `work` a folder on a disk with those of `names` that `folder` holds: `folder` itself, if it is on one. */
export function withLocalCopy<T>(
  folder: string,
  names: readonly string[],
  work: (local: string) => Promise<T>,
): Promise<T> {
  if (!isUrl(folder)) return work(folder);
  return withTemporaryFolder(async (local) => {
    for (const name of names) await localFile(joinPath(folder, name), joinPath(local, name)).catch(nullIfAbsent);
    return work(local);
  });
}
