import { createRequire } from "node:module";
import { bytesOf } from "../../../common/bytes.js";
import { inflate } from "../../../compute/kernels/inflate.js";
import { LITTLE_ENDIAN, swapBytes } from "../raw/samples.js";
import { type TiffLayout, UNCOMPRESSED, UnusualTiffError } from "./layout.js";
import { LzwDecoder } from "./lzw.js";

type Pieces = AsyncIterable<Uint8Array>;

/** Turns a block's stored bytes into its rows, one block at a time. On both sides, a piece is valid until the next is asked for. */
export type Decoder = (stored: Pieces) => Pieces;

interface Codec {
  readonly load: (layout: TiffLayout) => Promise<Decoder>;
  /** Needs a whole block in memory. */
  readonly whole?: boolean;
  /** Heeds the Predictor tag. */
  readonly predicts?: boolean;
  /** Ends with a checksum, so it is decoded to its end however long it runs. It sets its own limit. */
  readonly isChecked?: boolean;
}

const WHOLE_BLOCK_BYTES = 2 ** 25;
const ROW_BYTES = 2 ** 27;
/** A writer may pad a strip with more rows than the image has. */
const EXCESS_BYTES = 2 ** 23;

function blockBytes(layout: TiffLayout): number {
  return layout.packedRowBytes * layout.block.height;
}

async function joined(pieces: Pieces): Promise<Uint8Array<ArrayBuffer>> {
  const copies: Buffer[] = [];
  for await (const piece of pieces) copies.push(Buffer.from(piece));
  return new Uint8Array(Buffer.concat(copies));
}

async function deflate(layout: TiffLayout): Promise<Decoder> {
  return (stored) => inflate(stored, blockBytes(layout), blockBytes(layout) + EXCESS_BYTES);
}

async function lzw(): Promise<Decoder> {
  const decoder = new LzwDecoder();
  return (stored) => decoder.decode(stored);
}

async function zstd(): Promise<Decoder> {
  const decoder = new (await import("zstddec/stream")).ZSTDDecoder();
  await decoder.init();
  return async function* (stored) {
    // The library pulls its input without waiting, at most one piece for each that it gives.
    const source = stored[Symbol.asyncIterator]();
    let ready: IteratorResult<Uint8Array> | null = await source.next();
    function* input(): Generator<Uint8Array> {
      while (ready && !ready.done) {
        const { value } = ready;
        ready = null;
        yield value;
      }
    }
    let stalls = 0;
    for (const piece of decoder.decodeStreaming(input())) {
      // On a damaged frame it neither throws nor moves on.
      stalls = piece.length > 0 || !ready ? 0 : stalls + 1;
      if (stalls > 8) throw new Error("a bad Zstandard frame");
      ready ??= await source.next();
      yield piece;
    }
  };
}

interface Lerc {
  decode(
    blob: ArrayBuffer,
    options: { returnPixelInterleavedDims: boolean },
  ): { pixels: (Float32Array | Float64Array | Int32Array)[]; mask: Uint8Array | null };
}

/** Not through geotiff, which drops the mask in which LERC keeps NaN. */
async function lerc(layout: TiffLayout): Promise<Decoder> {
  const library: Lerc = createRequire(import.meta.url)("lerc");
  const wrapping = (await layout.pages[0].numbers("lercParameters", 0, 2))[1];
  const unwrap = await ([plain, deflate, zstd][wrapping] ?? plain)(layout);
  const depth = layout.bands / layout.planes;
  return async function* (stored) {
    const blob = await joined(unwrap(stored));
    const { pixels, mask } = library.decode(blob.buffer, { returnPixelInterleavedDims: true });
    const [samples] = pixels;
    for (let pixel = 0; mask && pixel < mask.length; pixel++)
      if (!mask[pixel]) samples.fill(Number.NaN, pixel * depth, (pixel + 1) * depth);
    const bytes = bytesOf(samples);
    if (layout.littleEndian !== LITTLE_ENDIAN) swapBytes(bytes, samples.BYTES_PER_ELEMENT);
    yield bytes;
  };
}

async function fromGeotiff(layout: TiffLayout): Promise<Decoder> {
  const tables = await layout.pages[0].bytes("jpegTables");
  const parameters = {
    ...{ tileWidth: layout.block.width, tileHeight: layout.block.height, bitsPerSample: layout.bits, predictor: 1 },
    planarConfiguration: layout.planes === 1 ? 1 : 2,
    JPEGTables: tables.length > 0 ? tables : undefined,
  };
  const decoder = await (await import("geotiff")).getDecoder(layout.compression, parameters);
  return async function* (stored) {
    yield new Uint8Array(await decoder.decode((await joined(stored)).buffer));
  };
}

async function plain(): Promise<Decoder> {
  return (stored) => stored;
}

/** By the Compression tag. */
const CODECS: Readonly<Record<number, Codec>> = {
  [UNCOMPRESSED]: { load: plain },
  5: { load: lzw, predicts: true },
  7: { load: fromGeotiff, whole: true },
  8: { load: deflate, predicts: true, isChecked: true },
  32773: { load: fromGeotiff, whole: true },
  32946: { load: deflate, predicts: true, isChecked: true },
  34887: { load: lerc, whole: true },
  50000: { load: zstd, predicts: true },
};

export function codecOf(layout: TiffLayout): Codec {
  const { name, compression, predictor, bits } = layout;
  const codec = CODECS[compression];
  if (!codec || (compression === 7 && bits !== 8)) throw new UnusualTiffError(name, `compression ${compression}`);
  if (codec.predicts && predictor !== 1 && (predictor > 3 || predictor === 0 || bits % 8 !== 0))
    throw new UnusualTiffError(name, `predictor ${predictor} on ${bits} bits`);
  if (layout.rowBytes > ROW_BYTES || (codec.whole && blockBytes(layout) > WHOLE_BLOCK_BYTES))
    throw new UnusualTiffError(name, `strips or tiles of ${blockBytes(layout)} bytes in compression ${compression}`);
  return codec;
}
