// The HDF5 library reads a file by name, and cannot wait. A source that is on no disk is shown to it as a file of its
// own file system. A read of bytes that have not come yet fails, and what needed them is done again once they have.
import { randomUUID } from "node:crypto";
import type { Source } from "../../../storage/source.js";

const PAGE_BYTES = 2 ** 16;
const HELD_PAGES = 256;
/** EIO, as Emscripten numbers it. */
const INPUT_FAULT = 29;

/** The little of Emscripten's file system that this needs. */
export interface WasmFiles {
  readonly ErrnoError: new (code: number) => Error;
  create(path: string): { usedBytes: number; stream_ops: object };
}

export class Mount {
  private readonly pages: Map<number, Uint8Array> = new Map();
  private arriving: Promise<void>[] = [];

  constructor(
    private readonly source: Source,
    private readonly files: WasmFiles,
  ) {}

  /** Has `open` open the file by a new name, so that the library remembers nothing of a try that failed. */
  open<T>(open: (name: string) => T): T {
    const name = `/${randomUUID()}`;
    const node = this.files.create(name);
    node.usedBytes = this.source.size;
    const read = (_: unknown, heap: Int8Array, offset: number, length: number, position: number): number => {
      const count = Math.max(0, Math.min(length, this.source.size - position));
      if (!this.copy(new Uint8Array(heap.buffer, offset, count), position))
        throw new this.files.ErrnoError(INPUT_FAULT);
      return count;
    };
    node.stream_ops = { ...node.stream_ops, read };
    return open(name);
  }

  /** The result of the first try of `action` that lacked no bytes. Its other tries count for nothing. */
  async settle<T>(action: () => T): Promise<T> {
    if (this.pages.size > HELD_PAGES) this.pages.clear();
    for (;;) {
      const arriving: Promise<void>[] = [];
      this.arriving = arriving;
      try {
        const result = action();
        if (arriving.length === 0) return result;
      } catch (error) {
        if (arriving.length === 0) throw error;
      }
      await Promise.all(arriving);
    }
  }

  private copy(target: Uint8Array, position: number): boolean {
    const [first, end] = [Math.floor(position / PAGE_BYTES), Math.ceil((position + target.length) / PAGE_BYTES)];
    for (let page = first; page < end; page++) {
      if (!this.pages.has(page) && !this.load(page, end)) return false;
      const from = Math.max(position, page * PAGE_BYTES);
      const bytes = this.pages.get(page) as Uint8Array;
      target.set(
        bytes.subarray(from - page * PAGE_BYTES, position + target.length - page * PAGE_BYTES),
        from - position,
      );
    }
    return true;
  }

  /** False if the pages are still to come. */
  private load(first: number, end: number): boolean {
    const bytes = new Uint8Array(Math.min(this.source.size, end * PAGE_BYTES) - first * PAGE_BYTES);
    const keep = (): void => {
      for (let at = 0; at < bytes.length; at += PAGE_BYTES)
        this.pages.set(first + at / PAGE_BYTES, bytes.subarray(at, at + PAGE_BYTES));
    };
    let pending: Promise<void> | undefined;
    try {
      pending = this.source.readInto(bytes, first * PAGE_BYTES);
    } catch (error) {
      pending = Promise.reject(error);
    }
    if (pending) this.arriving.push(pending.then(keep));
    else keep();
    return !pending;
  }
}
