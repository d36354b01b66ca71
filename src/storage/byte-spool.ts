import { closeSync, openSync, rmSync, writeFileSync } from "node:fs";
import { readAt } from "./descriptor.js";

const BUFFER_BYTES = 2 ** 20;

/**
 * Bytes that are appended now and read back later, in a fixed amount of memory: the file at `path` is made
 * only once they outgrow it. Calls are synchronous, since a trip to the thread pool costs more than the copy.
 */
export class Spool {
  private readonly buffer: Buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  private buffered: number = 0;
  private flushed: number = 0;
  private file: number | null = null;

  constructor(private readonly path: string) {}

  get length(): number {
    return this.flushed + this.buffered;
  }

  append(bytes: Uint8Array): void {
    if (this.buffered + bytes.length <= BUFFER_BYTES) {
      this.buffer.set(bytes, this.buffered);
      this.buffered += bytes.length;
      return;
    }
    this.file ??= openSync(this.path, "w+");
    writeFileSync(this.file, this.buffer.subarray(0, this.buffered));
    writeFileSync(this.file, bytes);
    this.flushed = this.length + bytes.length;
    this.buffered = 0;
  }

  /** Fills `into` from `position` on. */
  read(position: number, into: Uint8Array): void {
    const onDisk = Math.max(0, Math.min(into.length, this.flushed - position));
    if (this.file !== null && onDisk > 0 && !readAt(this.file, into.subarray(0, onDisk), position)) {
      throw new Error(`${this.path} was cut short while in use.`);
    }
    const start = position + onDisk - this.flushed;
    if (onDisk < into.length) this.buffer.copy(into, onDisk, start, start + into.length - onDisk);
  }

  /** Everything, in pieces that are good until the next is taken. */
  *pieces(): Generator<Uint8Array> {
    const room = Buffer.allocUnsafeSlow(Math.min(BUFFER_BYTES, this.length));
    for (let position = 0; position < this.length; position += room.length) {
      const piece = room.subarray(0, this.length - position);
      this.read(position, piece);
      yield piece;
    }
  }

  discard(): void {
    if (this.file === null) return;
    closeSync(this.file);
    this.file = null;
    rmSync(this.path, { force: true });
  }
}
