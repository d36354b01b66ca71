// The few structures of the HDF5 file format that say where samples lie, which h5wasm does not tell.
import { InputError } from "../../../common/errors.js";
import { checkHolds, readBytes, type Source } from "../../../storage/source.js";
import { sizeOf } from "../array/choose.js";
import { HDF5_SIGNATURE } from "../sniff.js";

const MESSAGE = { fill: 5, external: 7, layout: 8, continuation: 16 } as const;
const MOST_HEADER_BLOCKS = 10_000;
const LONGEST_HEADER_BLOCK = 2 ** 24;

export interface Superblock {
  /** Where addresses count from: past any user block. */
  readonly base: number;
  /** Whether addresses and lengths take eight bytes, as they nearly always do. */
  readonly usual: boolean;
}

/** Where a dataset's samples are; "elsewhere" for the layouts that are left to the library. */
export type Place =
  | { readonly kind: "contiguous"; readonly offset: number }
  | { readonly kind: "tree"; readonly base: number; readonly root: number | null; readonly fill: readonly number[] }
  | { readonly kind: "elsewhere" };

/** For each chunk in the order of the dimensions. One that was never written has no bytes. */
export interface ChunkIndex {
  readonly positions: Float64Array;
  readonly lengths: Uint32Array;
  /** A bit for each filter that was skipped. */
  readonly masks: Uint8Array;
}

export function damaged(name: string, cause: string): InputError {
  return new InputError(`${name}: the HDF5 file is damaged (${cause}). Copy it again.`);
}

function uint64(bytes: Buffer, at: number): number {
  return bytes.readUInt32LE(at) + 2 ** 32 * bytes.readUInt32LE(at + 4);
}

function addressAt(bytes: Buffer, at: number): number | null {
  return bytes.readUInt32LE(at + 4) === 0xffffffff ? null : uint64(bytes, at);
}

/** Also refuses a file that is shorter than it says. */
export async function readSuperblock(source: Source): Promise<Superblock> {
  checkHolds(source, 64);
  for (let base = 0; base + 64 <= source.size; base = 2 * base || 512) {
    const bytes = await readBytes(source, base, 64);
    if (bytes.toString("latin1", 0, 8) !== HDF5_SIGNATURE) continue;
    const [sizes, end] = bytes[8] === 0 ? [13, 40] : bytes[8] === 1 ? [13, 44] : [9, 28];
    const usual = bytes[sizes] === 8 && bytes[sizes + 1] === 8;
    if (usual) checkHolds(source, uint64(bytes, end));
    return { base, usual };
  }
  throw new InputError(`${source.name}: it is not an HDF5 or netCDF-4 file, or is cut short. Check it.`);
}

/** The messages of an object header of version 1 or 2, by type. */
async function readMessages(source: Source, base: number, address: number): Promise<Map<number, Buffer>> {
  const start = base + address;
  const prefix = await readBytes(source, start, Math.min(40, source.size - start));
  const modern = prefix.toString("latin1", 0, 4) === "OHDR";
  const flags = modern ? prefix[5] : 0;
  const sizeAt = 6 + (flags & 32 ? 16 : 0) + (flags & 16 ? 4 : 0);
  const sizeBytes = 1 << (flags & 3);
  const blocks = modern
    ? [[start + sizeAt + sizeBytes, prefix.readUIntLE(sizeAt, Math.min(sizeBytes, 6))]]
    : [[start + 16, prefix.readUInt32LE(8)]];
  const tagBytes = modern ? (flags & 4 ? 6 : 4) : 8;
  const messages = new Map<number, Buffer>();
  for (const [position, length] of blocks) {
    if (blocks.length > MOST_HEADER_BLOCKS || length > LONGEST_HEADER_BLOCK)
      throw damaged(source.name, "a header has no end");
    const bytes = await readBytes(source, position, length);
    for (let at = 0; at + tagBytes <= length; ) {
      const type = modern ? bytes[at] : bytes.readUInt16LE(at);
      const end = at + tagBytes + bytes.readUInt16LE(at + (modern ? 1 : 2));
      const body = bytes.subarray(at + tagBytes, end);
      // In version 2 a continuation has a signature before its messages and a checksum after them.
      const margin = modern ? 4 : 0;
      if (type === MESSAGE.continuation) blocks.push([base + uint64(body, 0) + margin, uint64(body, 8) - 2 * margin]);
      messages.set(type, body);
      at = end;
    }
  }
  return messages;
}

function fillOf(message: Buffer | undefined): number[] {
  if (!message) return [];
  const [defined, sizeAt] = message[0] < 3 ? [message[3], 4] : [message[1] & 32, 2];
  if (!defined || message.length < sizeAt + 4) return [];
  return [...message.subarray(sizeAt + 4, sizeAt + 4 + Math.max(0, message.readInt32LE(sizeAt)))];
}

/** `address` is that of the dataset's header, which the library has read and found sound. */
export async function findPlace(source: Source, { base, usual }: Superblock, address: number): Promise<Place> {
  const messages = usual ? await readMessages(source, base, address) : null;
  const layout = messages?.get(MESSAGE.layout);
  if (!messages || !layout || layout[0] < 3 || messages.has(MESSAGE.external)) return { kind: "elsewhere" };
  const [version, kind] = layout;
  const offset = kind === 1 ? addressAt(layout, 2) : null;
  if (offset !== null) return { kind: "contiguous", offset: base + offset };
  if (kind !== 2 || version !== 3) return { kind: "elsewhere" };
  return { kind: "tree", base, root: addressAt(layout, 3), fill: fillOf(messages.get(MESSAGE.fill)) };
}

/** Walks the B-tree of a dataset that has `counts` chunks of the size `chunk` along its dimensions. */
export async function readChunkIndex(
  source: Source,
  { base, root }: { readonly base: number; readonly root: number | null },
  chunk: readonly number[],
  counts: readonly number[],
): Promise<ChunkIndex> {
  const total = sizeOf(counts);
  const index = { positions: new Float64Array(total), lengths: new Uint32Array(total), masks: new Uint8Array(total) };
  const keyBytes = 8 + 8 * (chunk.length + 1);
  const seen = new Set<number>();
  const pending = root === null ? [] : [root];
  for (const address of pending) {
    const head = await readBytes(source, base + address, 24);
    if (seen.has(address) || head.toString("latin1", 0, 5) !== "TREE\x01")
      throw damaged(source.name, "in its index of chunks");
    seen.add(address);
    const entries = await readBytes(source, base + address + 24, head.readUInt16LE(6) * (keyBytes + 8));
    for (let at = 0; at < entries.length; at += keyBytes + 8) {
      const child = uint64(entries, at + keyBytes);
      if (head[5] > 0) {
        pending.push(child);
        continue;
      }
      const place = chunk.map((length, dimension) => uint64(entries, at + 8 + 8 * dimension) / length);
      if (!place.every(Number.isInteger)) throw damaged(source.name, "a chunk is off its grid");
      // A dataset that has shrunk may keep chunks past its edge.
      if (place.some((step, dimension) => step >= counts[dimension])) continue;
      const number = place.reduce((sum, step, dimension) => sum * counts[dimension] + step, 0);
      index.positions[number] = base + child;
      index.lengths[number] = entries.readUInt32LE(at);
      index.masks[number] = entries[at + 4];
    }
  }
  return index;
}
