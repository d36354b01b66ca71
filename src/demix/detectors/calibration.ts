import { apply, dot, dotRows, type Matrix, rowsOf, scaleRows } from "../../compute/linalg/matrix.js";
import type { Weigh } from "../background/inverse.js";
import type { Calibration } from "./detector.js";

/** A pixel scored against some of a target's spectra. Each is given as a weighted sum of the spectra. */
export interface Trial {
  readonly pixel: Float64Array;
  /** The mean of the spectra that the detector is given. */
  readonly known: Float64Array;
}

/** What a trial's pixel comes to in one metric, measured from the detector's origin. */
export interface Products {
  readonly squaredNorm: number;
  /** Its component along the known mean, and the length of that mean. */
  readonly along: number;
  readonly meanLength: number;
  /** Its component along each known spectrum. */
  readonly alongEach: readonly number[];
}

/** Where the mask's threshold may lie, as shares of the way from the background's score to another. */
export interface Shares {
  /** To a lone spectrum's own score. Real pixels fall well short of it, by an amount that nothing tells. */
  readonly lone: number;
  /** To the score of the mean of several spectra. */
  readonly mean: number;
  /** To the typical score of one of several, when the detector is given only the others. */
  readonly leftOut: number;
  /** The threshold's caution with several spectra, which show how the material varies; with one it is 1. */
  readonly caution: number;
  /** To the mean's score: the lowest threshold, however clean the scene. Other rare materials score about so. */
  readonly least?: number;
}

export const USUAL_SHARES: Shares = { lone: 0.5, mean: 0.55, leftOut: 0.8, caution: 1.8, least: 0.15 };
/** Under this share, the spectra are of unlike materials and say nothing of one another. */
const LEAST_LEFT_OUT = 0.15;

/** Rows that give a pixel's component along each of `spectra`, in a metric. */
export function unitFilters(spectra: Matrix, weigh: Weigh): Matrix {
  const weighted = weigh(spectra);
  const rows = rowsOf(spectra);
  return scaleRows(
    weighted,
    rowsOf(weighted).map((row, i) => 1 / (Math.sqrt(dot(row, rows[i])) || 1)),
  );
}

export function productsIn(spectra: Matrix, weigh: Weigh): (trial: Trial) => Products {
  const gram = dotRows(weigh(spectra), spectra);
  const lengths = rowsOf(gram).map((row, i) => Math.sqrt(row[i]) || 1);
  return ({ pixel, known }) => {
    const withEach = apply(gram, pixel);
    const meanLength = Math.sqrt(dot(apply(gram, known), known)) || 1;
    const alongEach = lengths.flatMap((length, i) => (known[i] > 0 ? [withEach[i] / length] : []));
    return { squaredNorm: dot(withEach, pixel), along: dot(withEach, known) / meanLength, meanLength, alongEach };
  };
}

/** The mean of `count` spectra, scored against them all. */
export function meanTrial(count: number): Trial {
  const mean = new Float64Array(count).fill(1 / count);
  return { pixel: mean, known: mean };
}

/** The threshold's guide, from what a detector makes of the target's own `count` spectra. `base` is the background's. */
export function calibrate(
  count: number,
  scoreOf: (trial: Trial) => number,
  shares: Shares,
  base: number = 0,
): Calibration {
  const { known: all } = meanTrial(count);
  const own = scoreOf(meanTrial(count)) - base;
  if (!(own > 0)) return {};
  const least = base + (shares.least ?? 0) * own;
  const lone = { sure: base + shares.lone * own, caution: 1, least };
  if (count === 1) return lone;
  const leftOut = Array.from(all, (_, out) =>
    scoreOf({ pixel: all.map((_, i) => Number(i === out)), known: all.map((_, i) => Number(i !== out) / (count - 1)) }),
  );
  leftOut.sort((a, b) => a - b);
  const typical = (leftOut[(count - 1) >> 1] + leftOut[count >> 1]) / 2 - base;
  if (!(typical > LEAST_LEFT_OUT * own)) return lone;
  return { sure: base + Math.min(shares.mean * own, shares.leftOut * typical), caution: shares.caution, least };
}

/** The root mean square of the positive values. */
export function positiveRms(values: readonly number[]): number {
  return Math.hypot(...values.map((value) => Math.max(value, 0))) / Math.sqrt(values.length);
}
