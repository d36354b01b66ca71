import { pipeline, type Transform } from "node:stream";
import { buffer } from "node:stream/consumers";
import { createGunzip } from "node:zlib";
import { codeOf, InputError, messageOf } from "../common/errors.js";
import { inflatedSource } from "./inflated.js";
import { readPieces, type Source, TruncatedError } from "./source.js";

/** No deflate stream grows by more than this factor. */
export const DEFLATE_RATIO = 1032;
export const ZLIB_PIECE_BYTES = 2 ** 18;

/** `input` through a zlib stream. A failure of either ends the iteration with its error. */
export function through(input: AsyncIterable<Uint8Array>, stream: Transform): AsyncIterable<Buffer> {
  return pipeline(input, stream, () => {});
}

async function* gunzip(packed: Source, size: number, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  let total = 0;
  try {
    const stream = createGunzip({ chunkSize: ZLIB_PIECE_BYTES });
    for await (const piece of through(readPieces(packed, 0, packed.size), stream)) {
      signal?.throwIfAborted();
      if (total < size) yield piece.subarray(0, size - total);
      total += piece.length;
      // Reading on past `size` reaches the checksum of any stream of about the right length.
      if (total > 2 * size + ZLIB_PIECE_BYTES) return;
    }
  } catch (error) {
    if (codeOf(error) === "Z_BUF_ERROR") throw new TruncatedError(packed.name, "its gzip stream stops short");
    if (!String(codeOf(error)).startsWith("Z_")) throw error;
    throw new InputError(`${packed.name}: the gzip stream is damaged (${messageOf(error)}). Copy the file again.`);
  }
  if (total < size)
    throw new TruncatedError(packed.name, `it inflates to ${total} bytes, and its header calls for ${size}`);
}

/** The first `length` bytes of a gzipped source, for which little more is inflated. */
export async function gunzipStart(packed: Source, length: number): Promise<Buffer> {
  return buffer(gunzip(packed, length));
}

/** The first `size` bytes of a gzipped source. */
export async function gunzipped(
  packed: Source,
  size: number,
  { scratch, signal }: { readonly scratch?: string; readonly signal?: AbortSignal },
): Promise<Source> {
  if (size > packed.size * DEFLATE_RATIO)
    throw new TruncatedError(
      packed.name,
      `${packed.size} gzipped bytes cannot hold the ${size} that its header calls for`,
    );
  return inflatedSource(packed, size, () => gunzip(packed, size, signal), scratch);
}
