import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readPieces, type Source } from "./source.js";

/** For a library that can only open files on a disk: copies of the sources in a folder of their own, under these names. */
export async function withCopies<T>(
  sources: Readonly<Record<string, Source | undefined>>,
  use: (paths: string[]) => T,
): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "hsdemix-"));
  try {
    for (const [name, source] of Object.entries(sources))
      if (source) await writeFile(join(folder, name), readPieces(source, 0, source.size));
    return await use(Object.keys(sources).map((name) => join(folder, name)));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
