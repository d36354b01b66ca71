import { writeFile } from "node:fs/promises";
import { withSource } from "./location.js";
import { isUrl, joinPath } from "./paths.js";
import { nullIfAbsent, readPieces } from "./source.js";
import { withTemporaryFolder } from "./temporary.js";

/** Gives `work` a folder on a disk with those of `names` that `folder` holds: `folder` itself, if it is on one. */
export function withLocalCopy<T>(
  folder: string,
  names: readonly string[],
  work: (local: string) => Promise<T>,
): Promise<T> {
  if (!isUrl(folder)) return work(folder);
  return withTemporaryFolder(async (local) => {
    for (const name of names)
      await withSource(joinPath(folder, name), (source) =>
        writeFile(joinPath(local, name), readPieces(source, 0, source.size)),
      ).catch(nullIfAbsent);
    return work(local);
  });
}
