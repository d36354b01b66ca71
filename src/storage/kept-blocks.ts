// A sparse copy of a remote file, which fills by blocks as it is read. Threads share it through the disk alone:
// STEM.bytes is the copy, STEM.map has a 1 for each block that is there, and STEM.N says that block N is on its way.
import { rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../common/errors.js";
import { allFinished } from "../common/promises.js";
import { closeDescriptor, openDescriptor, readAt, withDescriptor, writeAt } from "./descriptor.js";
import { checkHolds, type Source } from "./source.js";
import type { Sink } from "./store.js";

export type Fetch = (position: number, length: number, sink: Sink) => Promise<void>;

/** One connection to an object store carries this in about the time that a request takes to start. */
const REQUEST_BYTES = 2 ** 22;
const AHEAD_BYTES = 4 * REQUEST_BYTES;
const POLL_MS = 5;

/** From 64 KB to 1 MB, so that a window of a small file does not fetch most of it. */
function blockBytesOf(size: number): number {
  return 2 ** Math.max(16, Math.min(20, Math.floor(Math.log2(size / 64))));
}

/** Starts the copy with the whole blocks of what was fetched to open the file. */
export function keepHead(stem: string, size: number, head: Uint8Array): void {
  const blocks = (head.length === size ? Math.ceil : Math.floor)(head.length / blockBytesOf(size));
  withDescriptor(`${stem}.bytes`, "update", (file) => writeAt(file, head, 0));
  withDescriptor(`${stem}.map`, "update", (file) => writeAt(file, new Uint8Array(blocks).fill(1), 0));
}

/** `signal` aborts before the source is closed, and ends its fetches. */
export function keptSource(stem: string, name: string, size: number, fetch: Fetch, signal: AbortSignal): Source {
  const blockBytes = blockBytesOf(size);
  const [copy, map] = ["bytes", "map"].map((ending) => openDescriptor(`${stem}.${ending}`, "update"));
  const known = new Uint8Array(Math.ceil(size / blockBytes));
  const pending = new Set<Promise<void>>();
  let closed: Promise<void> | undefined;

  function isThere(block: number): boolean {
    if (!known[block]) readAt(map, known.subarray(block, block + 1), block);
    return known[block] === 1;
  }

  function claim(block: number): boolean {
    if (isThere(block)) return false;
    try {
      writeFileSync(`${stem}.${block}`, "", { flag: "wx" });
    } catch (error) {
      // Windows says EPERM of a file that is being removed.
      if (codeOf(error) === "EEXIST" || codeOf(error) === "EPERM") return false;
      throw error;
    }
    // Another thread may have finished it between the look and the claim.
    if (!isThere(block)) return true;
    rmSync(`${stem}.${block}`);
    return false;
  }

  async function fetchClaimed(first: number, end: number): Promise<void> {
    try {
      const start = first * blockBytes;
      await fetch(start, Math.min(size, end * blockBytes) - start, (piece, position) => {
        signal.throwIfAborted();
        writeAt(copy, piece, position);
      });
      writeAt(map, new Uint8Array(end - first).fill(1), first);
    } finally {
      for (let block = first; block < end; block++) rmSync(`${stem}.${block}`, { force: true });
    }
  }

  /** Reads ahead by as much as has been read in a row behind, so a window costs at most twice its bytes. */
  function blocksAhead(block: number): number {
    let behind = 0;
    while (behind < block && behind * blockBytes < AHEAD_BYTES && isThere(block - behind - 1)) behind++;
    return behind;
  }

  async function fill(first: number, end: number): Promise<void> {
    for (let block = first; block < end; ) {
      signal.throwIfAborted();
      if (isThere(block)) {
        block++;
        continue;
      }
      const most = Math.min(known.length, Math.max(end, block + blocksAhead(block)));
      let claimed = block;
      while (claimed < most && claim(claimed)) claimed++;
      const step = REQUEST_BYTES / blockBytes;
      const requests: Promise<void>[] = [];
      for (let from = block; from < claimed; from += step)
        requests.push(fetchClaimed(from, Math.min(claimed, from + step)));
      await (requests.length > 0 ? allFinished(requests) : sleep(POLL_MS));
    }
  }

  function readInto(target: Uint8Array, position: number): Promise<void> | undefined {
    signal.throwIfAborted();
    checkHolds({ name, size }, position + target.length);
    const [first, end] = [Math.floor(position / blockBytes), Math.ceil((position + target.length) / blockBytes)];
    const read = (): undefined => {
      if (!readAt(copy, target, position)) throw new Error(`The copy of ${name} in scratch has been cut short.`);
    };
    if (!known.subarray(first, end).includes(0)) return read();
    const filled: Promise<void> = fill(first, end)
      .then(read)
      .finally(() => pending.delete(filled));
    pending.add(filled);
    return filled;
  }

  function close(): Promise<void> {
    closed ??= Promise.allSettled(pending).then(() => [copy, map].forEach(closeDescriptor));
    return closed;
  }

  return { name, size, readInto, close };
}
