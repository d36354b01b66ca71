import type { Samples } from "../block.js";
import { type Block, sampleAt } from "../block.js";
import type { Panel } from "../panel.js";
import type { Machine } from "./machine.js";

/** In the order of LOADS in c/pack.c. */
const SAMPLE_ARRAYS = [
  Uint8Array,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
];
/** As in c/pack.c. */
export const LONGEST_RUN = 480;
export const VERDICT = { valid: 0, noData: 1, fill: 2, wild: 3 } as const;
/** Squares of anything larger overflow a float32 sum. */
export const HUGE_SAMPLE = 1e17;

/** The number by which kernels know these samples' type. */
export function sampleType(samples: Samples): number {
  return SAMPLE_ARRAYS.findIndex((array) => samples instanceof array);
}

/** How stored samples become a panel's rows. The arrays have an entry for each of `bands`. */
export interface Preprocessing {
  /** The block's bands to take, ascending. */
  readonly bands: readonly number[];
  readonly gains: readonly number[];
  readonly offsets: readonly number[];
  /** Subtracted after gain and offset, since float32 sums of uncentred spectra lose the signal. */
  readonly centre: readonly number[];
  /** A pixel with this stored value in any band is no-data, as is one with NaN or infinity. */
  readonly nodata: number | null;
  /** A stored spectrum that is fill, as is every pixel with one value in all bands. */
  readonly fill: readonly number[] | null;
  /** A pixel with a larger magnitude in any band, after gain and offset, is wild. At most HUGE_SAMPLE. */
  readonly limit: number;
  /** Whether the gains and offsets also correct radiance to reflectance. */
  readonly isCorrected?: boolean;
}

/** Loads runs of pixels into panels that have a row for each band and a last row of ones. */
export class Packer {
  /** The VERDICT on each pixel of the latest run. */
  readonly verdicts: Uint8Array = new Uint8Array(LONGEST_RUN);
  private readonly largestValue: Float32Array = new Float32Array(1);
  private readonly terms: Float32Array;
  private offsets: Int32Array = new Int32Array();
  private bandStride: number = Number.NaN;

  constructor(
    private readonly machine: Machine,
    private readonly preprocessing: Preprocessing,
  ) {
    const { gains, offsets, centre, fill } = preprocessing;
    this.terms = Float32Array.from(gains.flatMap((gain, i) => [gain, offsets[i], centre[i], fill?.[i] ?? Number.NaN]));
  }

  /** The largest magnitude in a valid pixel so far, before centring. */
  get largest(): number {
    return this.largestValue[0];
  }

  /** Call before appending from a block that has just been read. */
  begin(block: Block): void {
    this.machine.hold(block.data);
  }

  /** Appends the valid pixels among `count` (at most LONGEST_RUN) along a row of the block. */
  append(block: Block, row: number, column: number, count: number, panel: Panel): void {
    const { bands, nodata, limit } = this.preprocessing;
    const samples = block.data.subarray(row * block.rowStride + column * block.columnStride);
    const { bandStride } = block;
    if (bandStride !== this.bandStride) {
      this.bandStride = bandStride;
      this.offsets = Int32Array.from(bands, (band) => band * bandStride);
    }
    panel.count += this.machine.kernels.pack(
      samples,
      sampleType(samples),
      count,
      block.columnStride,
      this.offsets,
      bands.length,
      this.terms,
      nodata ?? Number.NaN,
      limit,
      panel.data.subarray(panel.count),
      panel.stride,
      this.verdicts,
      this.largestValue,
    );
  }

  /** One pixel's values in the scene's units. */
  spectrumAt(block: Block, row: number, column: number): Float64Array {
    const { bands, gains, offsets } = this.preprocessing;
    return Float64Array.from(bands, (band, i) => sampleAt(block, row, column, band) * gains[i] + offsets[i]);
  }

  /** Appends one pixel, given in the scene's units. Only values within the limit count towards `largest`. */
  appendSpectrum(values: Float64Array, panel: Panel): void {
    const { centre, limit } = this.preprocessing;
    let largest = this.largest;
    for (let i = 0; i < values.length; i++) {
      panel.data[i * panel.stride + panel.count] = values[i] - centre[i];
      largest = Math.max(largest, Math.abs(values[i]));
    }
    panel.data[values.length * panel.stride + panel.count++] = 1;
    if (largest <= limit) this.largestValue[0] = largest;
  }
}
