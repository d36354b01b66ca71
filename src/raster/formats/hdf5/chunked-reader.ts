import type { Block } from "../../../compute/block.js";
import { joinPlanes } from "../../../compute/kernels/sample-filters.js";
import { type Size, splitWindow, type Window } from "../../../geo/window.js";
import { inflatedSource } from "../../../storage/inflated.js";
import type { InflatedBlocks } from "../../../storage/inflated-blocks.js";
import { inflatedBlocks } from "../../../storage/inflated-blocks.js";
import type { Source } from "../../../storage/source.js";
import {
  blockMaker,
  copyBox,
  fittingChunk,
  moved,
  type PerAxis,
  sampleStrides,
  type View,
  viewOf,
} from "../array/assemble.js";
import { type Axis, lengthsOf, type Shape } from "../raw/layout.js";
import { checkWindow, type SampleReader } from "../raw/reader.js";
import { bytesPerSample, reusedBytes, storedSamples } from "../raw/samples.js";
import type { Chunks } from "./chunks.js";

export interface ChunkedCube extends Shape {
  readonly name: string;
  /** From the slowest to the fastest. */
  readonly order: readonly Axis[];
  readonly chunk: PerAxis;
  readonly littleEndian: boolean;
}

export interface Allowance {
  /** The most bytes of inflated chunks to hold. */
  readonly held: number;
  readonly scratch?: string;
}

/** Fills `target` from byte `start` of a chunk on. `last` says that the rest of the chunk is not wanted. */
type ReadRange = (number: number, target: Uint8Array, start: number, last: boolean) => Promise<void> | undefined;

async function decode(chunks: Chunks, number: number, write: (piece: Uint8Array, at: number) => void): Promise<void> {
  let at = 0;
  for await (const piece of chunks.pieces(number)) {
    write(piece, at);
    at += piece.length;
  }
}

/** Holds the chunks that were read only in part, the oldest leaving first. */
function holding(chunks: Chunks, chunkBytes: number, most: number): ReadRange {
  const held = new Map<number, Uint8Array>();
  /** The memory of the last chunk to leave. */
  let spare: Uint8Array | undefined;
  const release = (number: number): void => {
    spare = held.get(number);
    held.delete(number);
  };
  return async (number, target, start, last) => {
    if (!held.has(number)) {
      if (held.size >= most) release(held.keys().next().value as number);
      const memory = spare ?? new Uint8Array(chunkBytes);
      spare = undefined;
      await decode(chunks, number, (piece, at) => memory.set(piece, at));
      held.set(number, memory);
    }
    target.set((held.get(number) as Uint8Array).subarray(start, start + target.length));
    if (last) release(number);
  };
}

/** Inflates each chunk once in the whole run. */
function keeping(chunks: Chunks, kept: InflatedBlocks): ReadRange {
  return async (number, target, start) => {
    if (!kept.has(number)) {
      await decode(chunks, number, (piece, at) => kept.write(number, piece, at));
      kept.finish(number);
    }
    kept.readInto(number, target, start);
  };
}

function windowReader(path: string, cube: ChunkedCube, readRange: ReadRange, shuffled: boolean): SampleReader["read"] {
  const { order, chunk, dtype } = cube;
  const size = bytesPerSample(dtype);
  const strides = sampleStrides(chunk, order);
  const samples = chunk.column * chunk.row * chunk.band;
  const lengths = lengthsOf(cube);
  const count = (axis: Axis): number => Math.ceil(lengths[axis] / chunk[axis]);
  const numbering = sampleStrides({ column: count("column"), row: count("row"), band: count("band") }, order);
  const blockFor = blockMaker(cube, order);
  const [memory, planeMemory] = [reusedBytes(), reusedBytes()];

  /** The samples of a chunk from the first to the last of a box, in the machine's form. */
  async function span(number: number, first: number, counts: PerAxis, last: boolean): Promise<View> {
    const length = order.reduce((sum, axis) => sum + (counts[axis] - 1) * strides[axis], 1);
    const bytes = memory(length * size);
    if (shuffled) {
      // The shuffle filter keeps the samples' first bytes together, then their second.
      const planes = planeMemory(length * size);
      for (let byte = 0; byte < size; byte++) {
        const plane = planes.subarray(byte * length, (byte + 1) * length);
        await readRange(number, plane, byte * samples + first, last && byte === size - 1);
      }
      joinPlanes(planes, bytes, size, length, false);
    } else await readRange(number, bytes, first * size, last);
    return { data: storedSamples(bytes, dtype, cube.littleEndian), start: 0, strides };
  }

  return async (window: Window): Promise<Block> => {
    checkWindow(path, cube, window);
    const block = blockFor(window);
    for (const { column, row, width, height } of splitWindow(window, { width: chunk.column, height: chunk.row })) {
      const target = moved(viewOf(block), { column: column - window.column, row: row - window.row });
      const corner = Math.floor(column / chunk.column) * numbering.column + Math.floor(row / chunk.row) * numbering.row;
      const first = (column % chunk.column) * strides.column + (row % chunk.row) * strides.row;
      const whole =
        width === Math.min(chunk.column, cube.width - column + (column % chunk.column)) &&
        height === Math.min(chunk.row, cube.height - row + (row % chunk.row));
      // Where bands are the slowest axis, a span over several would take in all the rows between.
      const step = order[0] === "band" && !whole ? 1 : chunk.band;
      for (let band = 0; band < cube.bands; band += step) {
        const counts = { column: width, row: height, band: Math.min(step, cube.bands - band) };
        const number = corner + Math.floor(band / chunk.band) * numbering.band;
        const view = await span(number, first + (band % chunk.band) * strides.band, counts, whole);
        copyBox(view, moved(target, { band }), counts, order);
      }
    }
    return block;
  };
}

/**
 * Reads windows of a chunked dataset, inflating each chunk once: as it is needed if all the bands of a place can
 * be held, and otherwise to scratch, in which case the reader is `spilled`. `source` stays the caller's.
 */
export async function chunkedReader(
  source: Source,
  cube: ChunkedCube,
  chunks: Chunks,
  { held, scratch }: Allowance,
): Promise<SampleReader & { readonly spilled: boolean }> {
  const { chunk, order } = cube;
  const chunkBytes = chunk.column * chunk.row * chunk.band * bytesPerSample(cube.dtype);
  const deep = Math.ceil(cube.bands / chunk.band);
  const unit: Size = { width: Math.min(chunk.column, cube.width), height: Math.min(chunk.row, cube.height) };
  const fitting = fittingChunk(unit, cube, order.indexOf("column") < order.indexOf("row"));
  const reader = (readRange: ReadRange): SampleReader => ({
    chunk: fitting,
    read: windowReader(source.name, cube, readRange, chunks.shuffled),
    close: async (): Promise<void> => {},
  });
  if (chunks.readInto) return { ...reader(chunks.readInto), spilled: false };
  const total = deep * Math.ceil(cube.width / chunk.column) * Math.ceil(cube.height / chunk.row);
  if (deep * chunkBytes <= held) {
    const storage = fitting.width * fitting.height < unit.width * unit.height ? unit : undefined;
    const kept = inflatedBlocks(scratch, [source.name, cube.name], total, chunkBytes);
    const readRange = kept ? keeping(chunks, kept) : holding(chunks, chunkBytes, Math.floor(held / chunkBytes));
    return { ...reader(readRange), storage, spilled: false, close: async (): Promise<void> => kept?.close() };
  }
  async function* inflate(): AsyncGenerator<Uint8Array> {
    for (let number = 0; number < total; number++)
      for await (const piece of chunks.pieces(number)) yield Buffer.from(piece);
  }
  const file = await inflatedSource(borrowed(source), total * chunkBytes, inflate, scratch, cube.name);
  const readRange: ReadRange = (number, target, start) => file.readInto(target, number * chunkBytes + start);
  return { ...reader(readRange), close: () => file.close(), spilled: true };
}

/** For a reader that would close its source. */
export function borrowed(source: Source): Source {
  return { ...source, close: async (): Promise<void> => {} };
}
