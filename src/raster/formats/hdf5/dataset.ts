import { InputError } from "../../../common/errors.js";
import { DEFLATE_RATIO } from "../../../storage/gzip.js";
import { isFile } from "../../../storage/location.js";
import { type Source, TruncatedError } from "../../../storage/source.js";
import type { SampleType } from "../../scene.js";
import { copyBox, fittingChunk, sampleStrides } from "../array/assemble.js";
import { type Axes, byAxis, orderOf, shapeOf } from "../array/axes.js";
import { sizeOf } from "../array/choose.js";
import { packedStrides, type Shape } from "../raw/layout.js";
import { rawReader, type SampleReader } from "../raw/reader.js";
import { bytesPerSample } from "../raw/samples.js";
import { type Allowance, borrowed, chunkedReader } from "./chunked-reader.js";
import { type ChunkGrid, type Chunks, isPlainPipeline, treeChunks } from "./chunks.js";
import { type Hdf5Array, Hdf5File } from "./file.js";
import { FIRST_PLUG_IN } from "./filters.js";
import { findPlace, type Place, type Superblock } from "./structure.js";

/** All that it takes to read a dataset. Plain data: it crosses threads. */
export interface StoredDataset {
  readonly array: Hdf5Array;
  readonly axes: Axes;
  readonly shape: Shape;
  readonly place: Place;
  readonly filters: readonly number[];
}

/** Chunks that were never written take no room, so a small file may fairly hold this much. */
const FREE_BYTES = 2 ** 28;
/** An index of more chunks than this is left to the library, which does not hold it all. */
const MOST_CHUNKS = 2 ** 22;

function gridOf({ array, axes, shape }: Pick<StoredDataset, "array" | "axes" | "shape">): ChunkGrid {
  const { width, height } = fittingChunk(shape, shape);
  const invented = axes.map((axis) => (axis ? { column: width, row: height, band: shape.bands }[axis] : 1));
  const chunk = array.chunk ?? invented;
  const counts = array.shape.map((length, i) => Math.ceil(length / chunk[i]));
  return { chunk, counts, sampleBytes: bytesPerSample(shape.dtype) };
}

export async function locateDataset(
  source: Source,
  superblock: Superblock,
  file: Hdf5File,
  array: Hdf5Array,
  axes: Axes,
): Promise<StoredDataset> {
  const shape = shapeOf(source.name, array.shape, axes, array.dtype as SampleType);
  const { chunk, counts, sampleBytes } = gridOf({ array, axes, shape });
  const bytes = sizeOf(chunk) * sizeOf(counts) * sampleBytes;
  const [pipeline, address] = await file.more(() => [file.filters(array.name), file.address(array.name)] as const);
  const filters = pipeline.map(({ id }) => id);
  const found = await findPlace(source, superblock, address);
  // The library would fill with zeros what it cannot find.
  if (array.virtual && !isFile(source.name))
    throw new InputError(
      `${source.name}: ${array.name} is put together from other files. Download them all, and give its path.`,
    );
  if (!array.virtual && !(bytes <= FREE_BYTES + source.size * DEFLATE_RATIO)) {
    throw new TruncatedError(
      source.name,
      `its ${source.size} bytes cannot hold the ${bytes} that ${array.name} claims`,
    );
  }
  const spareIsThin = axes.every((axis, i) => axis !== null || chunk[i] === 1);
  const direct = found.kind !== "tree" || (isPlainPipeline(filters) && spareIsThin && sizeOf(counts) <= MOST_CHUNKS);
  const place: Place = direct ? found : { kind: "elsewhere" };
  const plugIn = pipeline.find(({ id }) => id >= FIRST_PLUG_IN);
  if (place.kind === "elsewhere" && plugIn) {
    throw new InputError(
      `${source.name}: ${array.name} is compressed by the plug-in "${plugIn.name.split(/[;:]/)[0]}" (filter ${plugIn.id}). Rewrite it with: h5repack -f GZIP=4`,
    );
  }
  return { array, axes, shape, place, filters };
}

/** Chunks by way of the library, for the layouts and filters that are not read directly. */
function libraryChunks(file: Hdf5File, { array, axes }: StoredDataset, grid: ChunkGrid): Chunks {
  const { chunk, counts, sampleBytes } = grid;
  const order = orderOf(axes);
  const inBytes = (lengths: readonly number[]): ReturnType<typeof byAxis> => {
    const along = byAxis(axes, lengths);
    return { ...along, [order[2]]: along[order[2]] * sampleBytes };
  };

  async function whole(number: number): Promise<Uint8Array> {
    const start = chunk.map((length, i) => (Math.floor(number / sizeOf(counts.slice(i + 1))) % counts[i]) * length);
    const lengths = chunk.map((length, i) => Math.min(length, array.shape[i] - start[i]));
    const box = await file.more(() => file.readBox(array.name, start, lengths, sampleBytes));
    const [inside, full] = [inBytes(lengths), inBytes(chunk)];
    if (box.length === sizeOf(Object.values(full))) return box;
    const padded = new Uint8Array(sizeOf(Object.values(full)));
    const from = { data: box, start: 0, strides: sampleStrides(inside, order) };
    copyBox(from, { data: padded, start: 0, strides: sampleStrides(full, order) }, inside, order);
    return padded;
  }

  async function* pieces(number: number): AsyncGenerator<Uint8Array> {
    yield whole(number);
  }

  return { shuffled: false, pieces };
}

/** `source` stays the caller's. */
export async function datasetReader(
  source: Source,
  stored: StoredDataset,
  allowance: Allowance,
): Promise<SampleReader & { readonly spilled?: boolean }> {
  const { array, axes, shape, place, filters } = stored;
  const { name, littleEndian } = array;
  const order = orderOf(axes);
  if (place.kind === "contiguous") {
    return rawReader(borrowed(source), {
      ...shape,
      littleEndian,
      offset: place.offset,
      strides: packedStrides(shape, order),
    });
  }
  const grid = gridOf(stored);
  const cube = { ...shape, name, order, littleEndian, chunk: byAxis(axes, grid.chunk) };
  if (place.kind === "tree") return chunkedReader(source, cube, treeChunks(source, place, grid, filters), allowance);
  const [file] = await Hdf5File.open(source, () => null);
  try {
    const reader = await chunkedReader(
      source,
      { ...cube, littleEndian: true },
      libraryChunks(file, stored, grid),
      allowance,
    );
    return { ...reader, close: () => reader.close().finally(() => file.close()) };
  } catch (error) {
    file.close();
    throw error;
  }
}
