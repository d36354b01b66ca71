import type { Block } from "../../compute/block.js";
import { gatherPixels } from "../../compute/kernels/pixel-sample.js";
import { hasPixel, type PixelSet } from "../../engine/pixel-set.js";
import { splitWindow, type Window } from "../../geo/window.js";
import type { Scene } from "../../raster/scene.js";

/** Pixels from all over a scene, as stored, each with all its bands. None has one value in every band. */
export interface RawSample {
  readonly bands: number;
  readonly count: number;
  /** An estimate of how many such pixels the window has. */
  readonly scenePixels: number;
  readonly values: Float32Array;
  /** Each pixel's, in the scene. */
  readonly columns: Int32Array;
  /** Whether each pixel lies near the window's edge. */
  readonly nearEdge: Uint8Array;
  /** The values of the pixels that were passed over for having only one. */
  readonly flatValues: ReadonlySet<number>;
}

/** Enough for a covariance that ranks pixels nearly as the scene's own does. */
const MOST_PIXELS = 12_000;
const MOST_SAMPLES = 3.5e6;
/** Of the scene, how much is read; but never fewer pixels than the second. */
const READ_SHARE = 0.03;
const LEAST_READ = 30_000;
const MOST_PLACES = 64;
const EDGE_SHARE = 0.05;

/** Every item once, in an order of which any beginning is spread evenly. */
function* spread<T>(items: readonly T[]): Generator<T> {
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  let step = Math.round(items.length * 0.618);
  while (divisor(items.length, step) !== 1) step++;
  for (let i = 0; i < items.length; i++) yield items[(i * step) % items.length];
}

function isFlat({ data, bandStride }: Block, at: number, bands: readonly number[]): boolean {
  const first = data[at + bands[0] * bandStride];
  if (bands.length < 3) return false;
  for (let i = 1; i < bands.length; i++) if (!Object.is(data[at + bands[i] * bandStride], first)) return false;
  return true;
}

/** Reads a little of the window in many places; and more, up to all of it, until it finds pixels with data. */
export async function drawRawSample(
  scene: Scene,
  window: Window,
  bands: readonly number[],
  excluded: PixelSet | null,
): Promise<RawSample> {
  const { chunk, storage = chunk, width } = scene.info;
  const units = [...splitWindow(window, storage)];
  const pixels = window.width * window.height;
  const capacity = Math.min(pixels, MOST_PIXELS, Math.floor(MOST_SAMPLES / bands.length));
  const unitPixels = pixels / units.length;
  const wanted = Math.min(
    Math.max(LEAST_READ, READ_SHARE * pixels) / unitPixels,
    Math.max(MOST_PLACES, LEAST_READ / unitPixels),
  );
  const places = Math.min(units.length, Math.max(3, Math.ceil(wanted)));
  const share = Math.min(1, capacity / (places * unitPixels));
  const [values, nearEdge] = [new Float32Array(capacity * bands.length), new Uint8Array(capacity)];
  const columns = new Int32Array(capacity);
  const flatValues = new Set<number>();
  const isNearEdge = (at: number, length: number): boolean => Math.min(at, length - 1 - at) <= EDGE_SHARE * length;
  let [count, looked, visited] = [0, 0, 0];
  /** The next pixel to look at, counted from the start of the next part. */
  let next = 0;

  function takeFrom(block: Block, part: Window, rate: number): void {
    const starts: number[] = [];
    const length = part.width * part.height;
    for (; next < length && count + starts.length < capacity; next += 1 / rate) {
      const row = Math.floor(next / part.width);
      const column = Math.floor(next) - row * part.width;
      looked++;
      if (excluded && hasPixel(excluded, (part.row + row) * width + part.column + column)) continue;
      const at = row * block.rowStride + column * block.columnStride;
      if (isFlat(block, at, bands)) {
        if (flatValues.size < 16) flatValues.add(block.data[at + bands[0] * block.bandStride]);
        continue;
      }
      const isNear =
        isNearEdge(part.row + row - window.row, window.height) ||
        isNearEdge(part.column + column - window.column, window.width);
      nearEdge[count + starts.length] = Number(isNear);
      columns[count + starts.length] = part.column + column;
      starts.push(at);
    }
    next = Math.max(0, next - length);
    const offsets = new Int32Array(bands).map((band) => band * block.bandStride);
    gatherPixels(block.data, new Int32Array(starts), offsets, values.subarray(count * bands.length));
    count += starts.length;
  }

  for (const unit of spread(units)) {
    const isExtra = visited++ >= places;
    if (isExtra && count >= capacity / 4) break;
    for (const part of splitWindow(unit, chunk)) takeFrom(await scene.read(part), part, isExtra ? 1 : share);
  }
  // A few valid pixels may have fallen between those that were looked at.
  if (count === 0 && share < 1) {
    next = 0;
    for (const part of splitWindow(window, chunk)) takeFrom(await scene.read(part), part, 1);
  }
  return {
    bands: bands.length,
    count,
    scenePixels: (pixels * count) / looked,
    values,
    columns: columns.subarray(0, count),
    nearEdge,
    flatValues,
  };
}
