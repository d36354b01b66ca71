import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { readPieces, type Source } from "./source.js";
import { withTemporaryFolder } from "./temporary.js";

/** For a library that can only open files on a disk: copies of the sources in a folder of their own, under these names. */
export async function withCopies<T>(
  sources: Readonly<Record<string, Source | undefined>>,
  use: (paths: string[]) => T,
): Promise<T> {
  return withTemporaryFolder(async (folder) => {
    for (const [name, source] of Object.entries(sources))
      if (source) await writeFile(join(folder, name), readPieces(source, 0, source.size));
    return use(Object.keys(sources).map((name) => join(folder, name)));
  });
}
