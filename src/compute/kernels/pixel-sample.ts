import type { Samples } from "../block.js";
import { currentMachine } from "./machine.js";
import { sampleType } from "./pack.js";

/** Fills the beginning of `to` with a row for each of `starts`: the samples at `offsets` from there. */
export function gatherPixels(samples: Samples, starts: Int32Array, offsets: Int32Array, to: Float32Array): void {
  const rows = to.subarray(0, starts.length * offsets.length);
  if (rows.length < starts.length * offsets.length) throw new RangeError("The pixels do not fit.");
  currentMachine().kernels.gather_pixels(
    samples,
    sampleType(samples),
    starts,
    starts.length,
    offsets,
    offsets.length,
    rows,
  );
}

/** How stored values become the scene's units. A band whose gain is NaN is passed over. */
export interface Scaling {
  readonly gains: readonly number[];
  readonly offsets: readonly number[];
  /** NaN for none. */
  readonly nodata: number;
}

export interface Tally {
  /** For each band, of its stored values. */
  readonly totals: Float64Array;
  readonly counts: Float64Array;
  /** For each pixel, its largest magnitude. */
  readonly peaks: Float64Array;
}

/** Of some rows of `values`, over what is data and has a magnitude within `limit`. */
export function tallyBands(
  values: Float32Array,
  pixels: Int32Array,
  { gains, offsets, nodata }: Scaling,
  limit: number,
): Tally {
  const [totals, counts, peaks] = [gains, gains, pixels].map(({ length }) => new Float64Array(length));
  const terms = [new Float64Array(gains), new Float64Array(offsets)];
  currentMachine().kernels.tally_bands(
    values,
    gains.length,
    pixels,
    pixels.length,
    ...terms,
    nodata,
    limit,
    totals,
    counts,
    peaks,
  );
  return { totals, counts, peaks };
}
