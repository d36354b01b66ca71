import { createInflate, inflateSync } from "node:zlib";
import { codeOf, messageOf } from "../../../common/errors.js";
import { through, ZLIB_PIECE_BYTES } from "../../../storage/gzip.js";
import { checkHolds, readBytes, readPieces, type Source } from "../../../storage/source.js";
import { sizeOf } from "../array/choose.js";
import { decodeLzf, FILTER } from "./filters.js";
import { type ChunkIndex, damaged, type Place, readChunkIndex } from "./structure.js";

/** A dataset's chunks, numbered in the order of its dimensions. Those at an edge are padded to the full size. */
export interface Chunks {
  /** Whether the bytes that come out are still as the shuffle filter left them. */
  readonly shuffled: boolean;
  whole(number: number): Promise<Uint8Array>;
  /** For a chunk that may be too large to hold. */
  pieces(number: number): AsyncIterable<Uint8Array>;
  /** Only where part of a chunk can be had without decoding the rest. */
  readonly range?: (number: number, start: number, length: number) => Promise<Uint8Array>;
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

/** Chunks straight from the file. Node's zlib inflates them faster than the library's, which is in WebAssembly. */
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
  const decodingError = (error: unknown): unknown =>
    /^Z_|^ERR_BUFFER_TOO_LARGE/.test(codeOf(error) ?? "") ? damaged(source.name, messageOf(error)) : error;

  function filled(start: number, length: number): Uint8Array {
    const result = new Uint8Array(length);
    if (place.fill.length !== sampleBytes) return result;
    for (let i = 0; i < length; i++) {
      result[i] = place.fill[shuffled ? Math.floor((start + i) / samples) : (start + i) % sampleBytes];
    }
    return result;
  }

  async function range(number: number, start: number, length: number): Promise<Uint8Array> {
    const stored = await locate(number);
    return stored.length === 0 ? filled(start, length) : readBytes(source, stored.position + start, length);
  }

  async function whole(number: number): Promise<Uint8Array> {
    const { position, length, packing } = await locate(number);
    if (!packing) return range(number, 0, bytes);
    const input = await readBytes(source, position, length);
    if (packing === FILTER.lzf) {
      const output = new Uint8Array(bytes);
      if (!decodeLzf(input, output)) throw wrongSize();
      return output;
    }
    try {
      // One byte of room past the end spares zlib a second buffer, and the copy that would join the two.
      const output = inflateSync(input, { chunkSize: Math.max(bytes + 1, 64), maxOutputLength: bytes });
      if (output.length !== bytes) throw wrongSize();
      return output;
    } catch (error) {
      throw decodingError(error);
    }
  }

  async function* pieces(number: number): AsyncGenerator<Uint8Array> {
    const { position, length, packing } = await locate(number);
    if (!packing) {
      for (let at = 0; at < bytes; at += ZLIB_PIECE_BYTES)
        yield range(number, at, Math.min(ZLIB_PIECE_BYTES, bytes - at));
    } else if (packing === FILTER.lzf || bytes <= ZLIB_PIECE_BYTES) yield whole(number);
    else yield* inflateInPieces(position, length);
  }

  async function* inflateInPieces(position: number, length: number): AsyncGenerator<Uint8Array> {
    let total = 0;
    try {
      const stream = createInflate({ chunkSize: ZLIB_PIECE_BYTES });
      for await (const piece of through(readPieces(source, position, length), stream)) {
        total += piece.length;
        if (total > bytes) break;
        yield piece;
      }
    } catch (error) {
      throw decodingError(error);
    }
    if (total !== bytes) throw wrongSize();
  }

  return { shuffled, whole, pieces, range: codec === undefined ? range : undefined };
}
