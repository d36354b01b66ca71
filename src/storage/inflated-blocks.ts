// A run reads its scene twice, and inflating takes several times as long as reading the result back. So the blocks
// that any thread inflates are kept in scratch files, as long as the system can cache it.
import { createHash } from "node:crypto";
import { existsSync, ftruncateSync, mkdirSync, readdirSync, rmSync, statfsSync, statSync } from "node:fs";
import { totalmem } from "node:os";
import { join } from "node:path";
import { closeDescriptor, openDescriptor, readAt, writeAt } from "./descriptor.js";

const FOLDER = "inflated";
/** Of the machine's memory and the disk's free space. Several scenes of a batch may each take their share at once. */
const SHARE = { memory: 1 / 4, disk: 1 / 8 } as const;
/** Only one thread at a time can write to a file, so a large scene's blocks are dealt among several. */
const FILES = { most: 8, leastBytes: 2 ** 26 } as const;

/** Blocks of one size, by number. Two threads that fill the same one write the same bytes. */
export interface InflatedBlocks {
  has(block: number): boolean;
  write(block: number, bytes: Uint8Array, position: number): void;
  /** Says that the block is written in full. */
  finish(block: number): void;
  readInto(block: number, target: Uint8Array, position: number): void;
  close(): void;
}

/** Lets the readers of scenes that are opened with this scratch folder keep what they inflate. */
export function keepInflatedBlocks(scratch: string): void {
  rmSync(join(scratch, FOLDER), { recursive: true, force: true });
  mkdirSync(join(scratch, FOLDER), { recursive: true });
}

function roomIn(folder: string): number {
  const { bavail, bsize } = statfsSync(folder);
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const taken = readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
  return Math.min(SHARE.memory * memory, SHARE.disk * bavail * bsize) - taken;
}

/** Null where that is not allowed, or there is no room. Threads that give the same `identity` share the blocks. */
export function inflatedBlocks(
  scratch: string | undefined,
  identity: readonly unknown[],
  count: number,
  blockBytes: number,
): InflatedBlocks | null {
  const folder = scratch && join(scratch, FOLDER);
  if (!folder || !existsSync(folder)) return null;
  const digest = createHash("sha256").update(JSON.stringify([identity, count, blockBytes]));
  const stem = join(folder, digest.digest("hex").slice(0, 16));
  const fileCount = Math.min(FILES.most, count, Math.ceil((count * blockBytes) / FILES.leastBytes));
  const perFile = Math.ceil(count / fileCount);
  if (!existsSync(stem) && fileCount * perFile * blockBytes > roomIn(folder)) return null;
  const sized = (path: string, size: number): number => {
    const file = openDescriptor(path, "update");
    ftruncateSync(file, size);
    return file;
  };
  // A byte for each block, which is 1 once it is finished.
  const marks = sized(stem, count);
  const files = Array.from({ length: fileCount }, (_, i) => sized(`${stem}.${i}`, perFile * blockBytes));
  const startOf = (block: number): number => Math.floor(block / fileCount) * blockBytes;
  const finished = new Uint8Array(count);
  let isOpen = true;
  return {
    has(block: number): boolean {
      if (!finished[block]) readAt(marks, finished.subarray(block, block + 1), block);
      return finished[block] === 1;
    },
    write: (block, bytes, position) => writeAt(files[block % fileCount], bytes, startOf(block) + position),
    finish: (block) => writeAt(marks, Uint8Array.of(1), block),
    readInto: (block, target, position) => void readAt(files[block % fileCount], target, startOf(block) + position),
    close(): void {
      if (isOpen) for (const file of [marks, ...files]) closeDescriptor(file);
      isOpen = false;
    },
  };
}
