import type { Scaling } from "../../compute/kernels/pixel-sample.js";
import { tallyBands } from "../../compute/kernels/pixel-sample.js";
import type { RawSample } from "./raw-sample.js";
import { largestJoined, wildLimit } from "./wild-values.js";

/** A few thousand pixels tell a live band from a dead one, and centre it well enough. */
const TALLIED_PIXELS = 3000;
const MEDIAN_PIXELS = 63;
/** Its multiples fall evenly, and in step with no scene's width. */
const GOLDEN_RATIO = 0.618034;

/** A raw sample, with what it takes to read it. The arrays have an entry for each of its bands. */
export interface UsableSample extends Scaling {
  readonly raw: RawSample;
  /** The pixels that are fill. */
  readonly skipped: ReadonlySet<number>;
}

function talliedPixels({ raw: { count }, skipped }: UsableSample): Int32Array {
  const step = Math.ceil(count / TALLIED_PIXELS);
  return new Int32Array(Math.ceil(count / step)).map((_, i) => i * step).filter((pixel) => !skipped.has(pixel));
}

/** For each band, how many of the tallied pixels have data in it. */
export function countData(sample: UsableSample): Float64Array {
  return tallyBands(sample.raw.values, talliedPixels(sample), sample, Number.MAX_VALUE).counts;
}

/** Whether any two pixels differ in the band, among those whose value there is within `limit`. */
export function varies({ raw, skipped, nodata, gains, offsets }: UsableSample, band: number, limit: number): boolean {
  let first = Number.NaN;
  for (let pixel = 0; pixel < raw.count; pixel++) {
    const value = raw.values[pixel * raw.bands + band];
    if (value === nodata || !(Math.abs(value * gains[band] + offsets[band]) <= limit) || skipped.has(pixel)) continue;
    if (Number.isNaN(first)) first = value;
    else if (value !== first) return true;
  }
  return false;
}

function medianMagnitudes(sample: UsableSample, pixels: Int32Array, bands: readonly number[]): Float64Array {
  const { raw, nodata, gains, offsets } = sample;
  const few = Array.from(
    { length: MEDIAN_PIXELS },
    (_, i) => pixels[Math.floor(((i * GOLDEN_RATIO) % 1) * pixels.length)],
  );
  const sizes = new Float64Array(few.length);
  return Float64Array.from(bands, (band) => {
    let count = 0;
    for (const pixel of few) {
      const stored = raw.values[pixel * raw.bands + band];
      if (stored !== nodata && Number.isFinite(stored)) sizes[count++] = Math.abs(stored * gains[band] + offsets[band]);
    }
    return count > 0 ? sizes.subarray(0, count).sort()[count >> 1] : 0;
  });
}

/** Each pixel's largest magnitude, and each band's mean over the values within `limit`. */
function peaksAndMeans(
  { raw, nodata, gains, offsets }: UsableSample,
  pixels: Int32Array,
  bands: readonly number[],
  limit: number,
): { peaks: Float64Array; means: number[] } {
  const inUse = new Set(bands);
  const scaling = { gains: gains.map((gain, band) => (inUse.has(band) ? gain : Number.NaN)), offsets, nodata };
  const { totals, counts, peaks } = tallyBands(raw.values, pixels, scaling, limit);
  return {
    peaks,
    means: bands.map((band) => Math.fround((totals[band] / (counts[band] || 1)) * gains[band] + offsets[band])),
  };
}

/** Those of `bands` that are not wild throughout; the limit past which a value is wild; and the mean of the rest. */
export function measureLevels(
  sample: UsableSample,
  bands: readonly number[],
): { sound: number[]; limit: number; means: number[] } {
  const pixels = talliedPixels(sample);
  const levels = medianMagnitudes(sample, pixels, bands);
  const highest = largestJoined(levels);
  const sound = bands.filter((_, i) => levels[i] <= highest);
  const { peaks, means } = peaksAndMeans(sample, pixels, sound, Number.MAX_VALUE);
  const limit = wildLimit(
    levels.filter((level) => level <= highest),
    peaks,
  );
  const isClean = peaks.every((peak) => peak <= limit);
  return { sound, limit, means: isClean ? means : peaksAndMeans(sample, pixels, sound, limit).means };
}
