import { createHash, randomUUID } from "node:crypto";
import { createWriteStream, existsSync, mkdirSync, openSync, statSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { writeAtomically } from "./atomic-file.js";
import { writeAt } from "./descriptor.js";
import { descriptorSource } from "./file.js";
import { closingOnError, type Source } from "./source.js";

export interface ScratchFile extends Source {
  write(bytes: Uint8Array, position: number): void;
}

/** A file that has no name, so that it is gone when it is closed or the process dies. */
export function scratchFile(name: string, size: number, folder: string = tmpdir()): ScratchFile {
  mkdirSync(folder, { recursive: true });
  const path = join(folder, `hsdemix-${randomUUID()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return {
    ...descriptorSource(descriptor, name, size),
    write: (bytes, position) => writeAt(descriptor, bytes, position),
  };
}

/** Gives exactly the inflated bytes, in pieces that it does not reuse, or throws. */
type Inflate = () => AsyncIterable<Uint8Array>;

async function inflateShared(
  packed: Source,
  size: number,
  inflate: Inflate,
  scratch: string,
  part: string,
): Promise<Source> {
  const changed = statSync(packed.name, { throwIfNoEntry: false })?.mtimeMs;
  const identity = JSON.stringify([resolve(packed.name), packed.size, changed, size, part]);
  const path = join(scratch, `${createHash("sha256").update(identity).digest("hex").slice(0, 16)}.inflated`);
  mkdirSync(scratch, { recursive: true });
  if (!existsSync(path)) await writeAtomically(path, (temporary) => pipeline(inflate(), createWriteStream(temporary)));
  await packed.close();
  return descriptorSource(openSync(path, "r"), packed.name, size);
}

function inflateOnFirstRead(packed: Source, size: number, inflate: Inflate): Source {
  let file: ScratchFile | undefined;
  let filled: Promise<ScratchFile> | undefined;
  const fill = async (target: ScratchFile): Promise<ScratchFile> => {
    file = target;
    let position = 0;
    for await (const piece of inflate()) {
      target.write(piece, position);
      position += piece.length;
    }
    return target;
  };
  return {
    name: packed.name,
    size,
    async readInto(target: Uint8Array, position: number): Promise<void> {
      filled ??= fill(scratchFile(packed.name, size));
      await (await filled).readInto(target, position);
    },
    async close(): Promise<void> {
      await file?.close();
      await packed.close();
    },
  };
}

/**
 * What cannot be read by windows, inflated once; it takes over `packed`. With a `scratch` folder that happens now,
 * to a file that other threads find again. Without one it waits for the first read, and is this thread's alone.
 * `part` tells apart the arrays of one file.
 */
export async function inflatedSource(
  packed: Source,
  size: number,
  inflate: Inflate,
  scratch?: string,
  part: string = "",
): Promise<Source> {
  if (scratch === undefined) return inflateOnFirstRead(packed, size, inflate);
  return closingOnError(packed, () => inflateShared(packed, size, inflate, scratch, part));
}
