import { closeSync, openSync, rmSync } from "node:fs";
import { readAt, writeAt } from "./descriptor.js";

/**
 * Bytes that are appended now and read back once, in no more memory than `buffer`: the file at `path` is made
 * only when they outgrow it. Calls are synchronous, since a trip to the thread pool costs more than the copy.
 */
export class Spool {
  length: number = 0;
  private file: number | null = null;

  constructor(
    private readonly path: string,
    private readonly buffer: Uint8Array,
  ) {}

  append(bytes: Uint8Array): void {
    if (this.file === null && this.length + bytes.length > this.buffer.length) {
      this.file = openSync(this.path, "w+");
      writeAt(this.file, this.buffer.subarray(0, this.length), 0);
    }
    if (this.file === null) this.buffer.set(bytes, this.length);
    else writeAt(this.file, bytes, this.length);
    this.length += bytes.length;
  }

  /** Everything, in pieces that are good until the next is taken. Then its file is gone. */
  *drain(): Generator<Uint8Array> {
    for (let position = 0; position < this.length; position += this.buffer.length) {
      const piece = this.buffer.subarray(0, this.length - position);
      if (this.file !== null && !readAt(this.file, piece, position))
        throw new Error(`${this.path} was cut short while in use.`);
      yield piece;
    }
    this.discard();
  }

  discard(): void {
    if (this.file === null) return;
    closeSync(this.file);
    this.file = null;
    rmSync(this.path, { force: true });
  }
}
