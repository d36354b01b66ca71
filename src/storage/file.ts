import { closeSync, openSync, statSync } from "node:fs";
import { InputError, openingError } from "../common/errors.js";
import { readAt } from "./descriptor.js";
import { type Source, TruncatedError } from "./source.js";
import { noteOpening } from "./unchanged.js";

/** Reads are synchronous: from the page cache one takes less time than a trip through the thread pool. */
export function descriptorSource(descriptor: number, name: string, size: number): Source {
  let open = true;
  return {
    name,
    size,
    readInto(target: Uint8Array, position: number): undefined {
      if (!open) throw new Error(`${name} was read after it was closed.`);
      if (!readAt(descriptor, target, position))
        throw new TruncatedError(name, `it ends before byte ${position + target.length}`);
    },
    async close(): Promise<void> {
      if (open) closeSync(descriptor);
      open = false;
    },
  };
}

export function openFile(path: string): Source {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) {
      const kind = stats.isDirectory() ? "a folder. Give a file in it" : "a pipe or a device. Save it as a file first";
      throw new InputError(`${path}: this is ${kind}.`);
    }
    noteOpening(path);
    return descriptorSource(openSync(path, "r"), path, stats.size);
  } catch (error) {
    throw openingError(path, error);
  }
}
