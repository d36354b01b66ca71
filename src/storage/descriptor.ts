// Files on a disk, by descriptor, for the loops that cannot afford an await.

import { appendFileSync, closeSync, constants, openSync, readSync, writeSync } from "node:fs";
import { bytesOf } from "../common/bytes.js";

const MODES = { read: "r", write: "w", update: constants.O_RDWR | constants.O_CREAT } as const;

/** All modes but "read" make the file if it is not there, and "write" empties it. */
export function openDescriptor(path: string, mode: keyof typeof MODES): number {
  return openSync(path, MODES[mode]);
}

export function closeDescriptor(file: number): void {
  closeSync(file);
}

export function withDescriptor<T>(path: string, mode: keyof typeof MODES, work: (file: number) => T): T {
  const file = openDescriptor(path, mode);
  try {
    return work(file);
  } finally {
    closeSync(file);
  }
}

export function appendTo(path: string, values: ArrayBufferView): void {
  appendFileSync(path, bytesOf(values));
}

/** Writes all of `values` from byte `position` on. A disk that fills takes part of a write, and fails only the next. */
export function writeAt(file: number, values: NodeJS.ArrayBufferView, position: number): void {
  for (let done = 0; done < values.byteLength; )
    done += writeSync(file, values, done, values.byteLength - done, position + done);
}

/** Fills `values` from byte `position` on. False if the file ends first. */
export function readAt(file: number, values: NodeJS.ArrayBufferView, position: number): boolean {
  for (let done = 0; done < values.byteLength; ) {
    const count = readSync(file, values, done, values.byteLength - done, position + done);
    if (count === 0) return false;
    done += count;
  }
  return true;
}
