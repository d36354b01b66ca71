import { InputError } from "../../../common/errors.js";
import { LIMITS } from "../../../common/limits.js";
import type { Size } from "../../../geo/window.js";
import { parseDecimal } from "../../metadata/fields.js";
import type { SampleType } from "../../scene.js";
import { checkShape, type Shape } from "../raw/layout.js";
import { bytesPerSample } from "../raw/samples.js";
import { type Directory, damaged, type Tag } from "./directory.js";

/** A sound TIFF of a kind that only GDAL reads. */
export class UnusualTiffError extends InputError {
  constructor(name: string, feature: string) {
    super(`${name}: this TIFF has ${feature}, which only GDAL reads. Add it with: npm install gdal-async`);
  }
}

/** A block is a strip or tile of one plane. A unit is the blocks of all planes that cover the same pixels. */
export interface TiffLayout extends Shape {
  readonly name: string;
  /** One, or one for each band. */
  readonly pages: readonly Directory[];
  /** Of one page, where the pages lie one under another as a single band. */
  readonly pageHeight?: number;
  readonly littleEndian: boolean;
  readonly bits: number;
  readonly compression: number;
  readonly predictor: number;
  readonly nodata: number | null;
  readonly tiled: boolean;
  readonly block: Size;
  /** 1 if a pixel's bands lie together, and otherwise the number of bands. */
  readonly planes: number;
  readonly unitsAcross: number;
  readonly units: number;
  /** Of one row of a block: as stored, once inflated, and once its samples fill whole bytes. */
  readonly packedRowBytes: number;
  readonly rowBytes: number;
}

export const UNCOMPRESSED = 1;
const YCBCR = 6;
const [OVERVIEW, MASK] = [0b001, 0b100];
/** In the ExtraSamples tag: associated, and not. */
const ALPHA_KINDS: readonly number[] = [1, 2];
/** A page may be a row, and the tags of each are held. */
const MOST_PAGES = 2 ** 16;
const PAGE_TAGS: readonly Tag[] = [
  ...(["width", "height", "samples", "bits", "sampleFormat", "compression", "predictor"] as const),
  ...(["stripRows", "tileWidth", "tileHeight"] as const),
];

/** By sample format, then bits. */
const SAMPLE_TYPES: Readonly<Record<number, Readonly<Record<number, SampleType>>>> = {
  1: { 8: "uint8", 16: "uint16", 32: "uint32", 64: "uint64" },
  2: { 8: "int8", 16: "int16", 32: "int32", 64: "int64" },
  3: { 16: "float16", 32: "float32", 64: "float64" },
};

async function* pagesAfter(first: Directory): AsyncGenerator<[page: Directory, kind: number]> {
  const { name } = first.source;
  const seen = new Set<number>();
  for (let page = await first.next(); page; page = await page.next()) {
    if (seen.has(page.nextPosition)) throw damaged(name, "its pages run in a circle");
    if (seen.add(page.nextPosition).size >= MOST_PAGES)
      throw new InputError(`${name}: it has over ${MOST_PAGES} pages. Save the cube as ENVI or .npy.`);
    yield [page, (await page.integer("subfileType", 0)) & (OVERVIEW | MASK)];
  }
}

/** The layout of the image's transparency mask, if it has one. */
export async function maskLayout({ pages, width, height }: TiffLayout): Promise<TiffLayout | null> {
  for await (const [page, kind] of pagesAfter(pages[0])) {
    if (kind === MASK && (await page.integer("width")) === width && (await page.integer("height")) === height)
      return tiffLayout(page, false);
  }
  return null;
}

/** The band that is marked as alpha, from 0; -1 if none is. */
export async function alphaBand({ pages, bands }: TiffLayout): Promise<number> {
  const extras = await pages[0].numbers("extraSamples", 0, bands);
  const last = extras.findLastIndex((kind) => ALPHA_KINDS.includes(kind));
  return last < 0 ? -1 : bands - extras.length + last;
}

/** Image tools write a cube as a stack of like pages, one for each band. */
async function pagesOf(first: Directory): Promise<Directory[]> {
  const signature = async (page: Directory): Promise<string> =>
    (await Promise.all(PAGE_TAGS.map((tag) => page.integer(tag, 0)))).join();
  const wanted = await signature(first);
  const pages = [first];
  for await (const [page, kind] of pagesAfter(first))
    if (kind === 0 && (await signature(page)) === wanted) pages.push(page);
  return pages;
}

async function sampleTypeOf(first: Directory, bits: number): Promise<SampleType> {
  const { name } = first.source;
  const format = await first.integer("sampleFormat", 1);
  if (format === 5 || format === 6)
    throw new InputError(`${name}: its samples are complex numbers. Give a cube of real ones.`);
  const unsigned = format === 1 || format === 4;
  const dtype = SAMPLE_TYPES[unsigned ? 1 : format]?.[unsigned && bits < 16 ? 8 * Math.ceil(bits / 8) : bits];
  if (!dtype || (await first.numbers("bits", 0, LIMITS.bands)).some((other) => other !== bits))
    throw new UnusualTiffError(name, `samples of ${bits} bits in format ${format}`);
  if ((await first.integer("photometric", 1)) === YCBCR) throw new UnusualTiffError(name, "YCbCr colour");
  if ((await first.integer("fillOrder", 1)) !== 1) throw new UnusualTiffError(name, "its bits in reverse order");
  return dtype;
}

/** With `stacked`, the like pages after `first` are its further bands. */
export async function tiffLayout(first: Directory, stacked: boolean = true): Promise<TiffLayout> {
  const { name } = first.source;
  const [width, height] = [await first.integer("width"), await first.integer("height")];
  const samples = await first.integer("samples", 1);
  const pages = samples === 1 && stacked ? await pagesOf(first) : [first];
  const bands = samples * pages.length;
  // The caller checks the number of pages, once it knows whether they are bands.
  checkShape(name, { width, height, bands: samples });
  const bits = await first.integer("bits", 1);
  const dtype = await sampleTypeOf(first, bits);

  const tiled = first.count("tileWidth") > 0;
  const block = tiled
    ? { width: await first.integer("tileWidth"), height: await first.integer("tileHeight") }
    : { width, height: Math.min(height, (await first.integer("stripRows", 0)) || height) };
  if (block.width * block.height === 0 || block.width > 2 * LIMITS.columns || block.height > LIMITS.rows)
    throw damaged(name, `its tiles are ${block.width} x ${block.height}`);
  const planes = samples === 1 || (await first.integer("planar", 1)) === 2 ? bands : 1;
  const unitsAcross = Math.ceil(width / block.width);
  const rowSamples = (block.width * bands) / planes;
  return {
    ...{ name, pages, width, height, bands, dtype, bits, tiled, block, planes, unitsAcross },
    littleEndian: first.littleEndian,
    compression: await first.integer("compression", UNCOMPRESSED),
    predictor: await first.integer("predictor", 1),
    nodata: parseDecimal(await first.text("nodata")),
    units: unitsAcross * Math.ceil(height / block.height),
    packedRowBytes: Math.ceil((rowSamples * bits) / 8),
    rowBytes: rowSamples * bytesPerSample(dtype),
  };
}

/** The rows of a block that lie in the image. */
export function rowsIn({ height, pageHeight = height, block, unitsAcross }: TiffLayout, index: number): number {
  const down = Math.floor(index / unitsAcross) % Math.ceil(pageHeight / block.height);
  return Math.min(block.height, pageHeight - down * block.height);
}

/** The bytes of a block's row that lie in the image. */
export function usedRowBytes({ width, block, unitsAcross, rowBytes }: TiffLayout, index: number): number {
  return (rowBytes / block.width) * Math.min(block.width, width - (index % unitsAcross) * block.width);
}
