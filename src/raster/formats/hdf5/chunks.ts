import { InflateError, inflate } from "../../../compute/kernels/inflate.js";
import { checkHolds, PIECE_BYTES, readBytes, type Source, scanPieces } from "../../../storage/source.js";
import { sizeOf } from "../array/choose.js";
import { decodeLzf, FILTER } from "./filters.js";
import { type ChunkIndex, damaged, type Place, readChunkIndex } from "./structure.js";

/** A dataset's chunks, numbered in the order of its dimensions. Those at an edge are padded to the full size. */
export interface Chunks {
  /** Whether the bytes that come out are still as the shuffle filter left them. */
  readonly shuffled: boolean;
  /** All of a chunk's bytes, or an error. A piece is valid until the next is asked for. */
  pieces(number: number): AsyncIterable<Uint8Array>;
  /** Only where part of a chunk can be had without decoding the rest. */
  readonly readInto?: (number: number, target: Uint8Array, start: number) => Promise<void>;
}

export interface ChunkGrid {
  readonly chunk: readonly number[];
  /** The chunks along each dimension. */
  readonly counts: readonly number[];
  readonly sampleBytes: number;
}

/** Whether `treeChunks` undoes this pipeline of filters. */
export function isPlainPipeline(filters: readonly number[]): boolean {
  const [codec, ...rest] = filters[0] === FILTER.shuffle ? filters.slice(1) : filters;
  return rest.length === 0 && [undefined, FILTER.deflate, FILTER.lzf].includes(codec as 1);
}

/** Chunks straight from the file, which is much faster than by way of the library. */
export function treeChunks(
  source: Source,
  place: Extract<Place, { kind: "tree" }>,
  { chunk, counts, sampleBytes }: ChunkGrid,
  filters: readonly number[],
): Chunks {
  const samples = sizeOf(chunk);
  const bytes = samples * sampleBytes;
  const shuffled = filters[0] === FILTER.shuffle;
  const codec = filters[Number(shuffled)];
  let index: Promise<ChunkIndex> | undefined;

  async function locate(number: number): Promise<{ position: number; length: number; packing?: number }> {
    index ??= readChunkIndex(source, place, chunk, counts);
    const { positions, lengths, masks } = await index;
    const [position, length] = [positions[number], lengths[number]];
    // A writer skips the codec for a chunk that it cannot shrink.
    const packing = length > 0 && !(masks[number] >> Number(shuffled)) ? codec : undefined;
    if ((shuffled && masks[number] & 1) || (!packing && length > 0 && length !== bytes)) throw wrongSize();
    checkHolds(source, position + length);
    return { position, length, packing };
  }

  const wrongSize = (): Error => damaged(source.name, "a chunk does not decode to its size");

  async function readInto(number: number, target: Uint8Array, start: number): Promise<void> {
    const { position, length } = await locate(number);
    if (length > 0) await source.readInto(target, position + start);
    else if (place.fill.length !== sampleBytes) target.fill(0);
    else
      for (let i = 0; i < target.length; i++)
        target[i] = place.fill[shuffled ? Math.floor((start + i) / samples) : (start + i) % sampleBytes];
  }

  async function* pieces(number: number): AsyncGenerator<Uint8Array> {
    const { position, length, packing } = await locate(number);
    if (packing === FILTER.deflate) yield* inflated(position, length);
    else if (packing === FILTER.lzf) {
      const output = new Uint8Array(bytes);
      if (!decodeLzf(await readBytes(source, position, length), output)) throw wrongSize();
      yield output;
    } else {
      for (let at = 0; at < bytes; at += PIECE_BYTES) {
        const piece = new Uint8Array(Math.min(PIECE_BYTES, bytes - at));
        await readInto(number, piece, at);
        yield piece;
      }
    }
  }

  async function* inflated(position: number, length: number): AsyncGenerator<Uint8Array> {
    let total = 0;
    try {
      for await (const piece of inflate(scanPieces(source, position, length), bytes)) {
        total += piece.length;
        yield piece;
      }
    } catch (error) {
      throw error instanceof InflateError ? damaged(source.name, `a chunk does not decode: ${error.message}`) : error;
    }
    if (total !== bytes) throw wrongSize();
  }

  return { shuffled, pieces, readInto: codec === undefined ? readInto : undefined };
}
