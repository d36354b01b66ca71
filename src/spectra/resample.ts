import { sumOf } from "../common/numbers.js";
import { average, median, steps } from "./statistics.js";

/** A sensor's bands, in nanometres and in its own order. */
export interface Bands {
  readonly centres: readonly number[];
  readonly widths: readonly number[];
  /** The usual distance from one centre to the next. */
  readonly spacing: number;
}

/** A spectrum as straight lines between its samples, which are in order and distinct. */
interface Curve {
  readonly x: readonly number[];
  readonly y: readonly number[];
  /** Whether the line from each sample to the next is measured, and does not span a gap. */
  readonly joined: readonly boolean[];
}

const FWHM_PER_SIGMA = 2 * Math.sqrt(2 * Math.LN2);
const REACH_SIGMAS = 3.5;
/** The share of a band's response that must fall on measured values. */
const LEAST_COVER = 0.75;
/** A step between samples is a gap if it is this many times the steps on both sides, and this wide. */
const GAP = { steps: 3.5, nanometres: 20 };

/** Where a width is not known, it is the distance between neighbouring bands. */
export function sensorBands(centres: readonly number[], fwhm: readonly number[] | null): Bands {
  const distances = steps(centres).map((step) => Math.abs(step) || Number.NaN);
  const spacing = median(distances) || 1;
  // A median, because the step at a detector join or across removed bands says nothing of width.
  const near = (band: number): number => median(distances.slice(Math.max(0, band - 3), band + 2)) || spacing;
  return { centres, spacing, widths: centres.map((_, band) => (fwhm && fwhm[band] > 0 ? fwhm[band] : near(band))) };
}

/** Wavelengths this close are one band, printed with fewer digits. */
function tolerance({ spacing }: Bands): number {
  return Math.min(0.501, spacing / 4);
}

export function isOnBands(wavelengths: readonly number[], bands: Bands): boolean {
  const { centres } = bands;
  const near = tolerance(bands);
  return wavelengths.length === centres.length && centres.every((x, i) => Math.abs(x - wavelengths[i]) <= near);
}

function curveOf(wavelengths: readonly number[], values: Float64Array): Curve {
  const order = wavelengths.map((_, i) => i).sort((a, b) => wavelengths[a] - wavelengths[b]);
  const x: number[] = [];
  const y: number[] = [];
  for (let from = 0, to = 1; from < order.length; from = to++) {
    while (to < order.length && wavelengths[order[to]] === wavelengths[order[from]]) to++;
    x.push(wavelengths[order[from]]);
    y.push(to === from + 1 ? values[order[from]] : average(order.slice(from, to).map((i) => values[i])));
  }
  const lengths = steps(x);
  const joined = lengths.map((length, i) => {
    if (Number.isNaN(y[i] + y[i + 1])) return false;
    if (length <= GAP.nanometres) return true;
    const sides = [lengths.slice(Math.max(0, i - 2), i), lengths.slice(i + 1, i + 3)].filter((side) => side.length > 0);
    return sides.length === 0 || sides.some((side) => length <= GAP.steps * Math.min(...side));
  });
  return { x, y, joined };
}

/** The last sample at or before `wavelength`; -1 if there is none. */
function sampleBefore({ x }: Curve, wavelength: number): number {
  let [low, high] = [-1, x.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (x[middle] <= wavelength) low = middle;
    else high = middle;
  }
  return low;
}

/** Points on a curve that one band averages: each lies between sample `i` and the next, `share` of the way. */
type Points = readonly { readonly i: number; readonly share: number; readonly weight: number }[];

function pointAt({ x }: Curve, i: number, wavelength: number, weight: number): Points[number] {
  return { i, share: (wavelength - x[i]) / (x[i + 1] - x[i]), weight };
}

function interpolate(curve: Curve, centre: number, near: number): Points {
  const { x, joined } = curve;
  const i = sampleBefore(curve, centre);
  if (joined[i]) return [pointAt(curve, i, centre, 1)];
  const nearest = i < 0 || x[i + 1] - centre < centre - x[i] ? i + 1 : i;
  return Math.abs(x[nearest] - centre) <= near ? [{ i: nearest, share: 0, weight: 1 }] : [];
}

/** The curve's mean under a Gaussian, by the midpoint rule on pieces that are short beside its width. */
function convolve(curve: Curve, centre: number, sigma: number): Points {
  const { x, joined } = curve;
  const [from, to] = [centre - REACH_SIGMAS * sigma, centre + REACH_SIGMAS * sigma];
  const points: Points[number][] = [];
  for (let i = Math.max(0, sampleBefore(curve, from)); i < joined.length && x[i] < to; i++) {
    if (!joined[i]) continue;
    const start = Math.max(from, x[i]);
    const length = Math.min(to, x[i + 1]) - start;
    const pieces = Math.ceil((4 * length) / sigma);
    for (let piece = 0; piece < pieces; piece++) {
      const at = start + ((piece + 0.5) * length) / pieces;
      points.push(pointAt(curve, i, at, (Math.exp(-0.5 * ((at - centre) / sigma) ** 2) * length) / pieces));
    }
  }
  return sumOf(points, "weight") >= LEAST_COVER * sigma * Math.sqrt(2 * Math.PI) ? points : [];
}

/** A spectrum's samples are taken to be as wide as they are far apart, and only the width that they lack is added. */
function pointsOfBands(curve: Curve, bands: Bands): Points[] {
  const lengths = steps(curve.x);
  return bands.centres.map((centre, band) => {
    const width = bands.widths[band];
    const i = sampleBefore(curve, centre);
    const step = median(lengths.slice(Math.max(0, i - 7), i + 8));
    const isFiner = step < 0.8 * Math.min(width, bands.spacing);
    if (!isFiner) return interpolate(curve, centre, tolerance(bands));
    return convolve(curve, centre, Math.sqrt(width ** 2 - step ** 2) / FWHM_PER_SIGMA);
  });
}

/** A spectrum as a sensor with Gaussian bands would see it; NaN in the bands that it does not cover. */
export function resample(wavelengths: readonly number[], values: Float64Array, bands: Bands): Float64Array {
  if (isOnBands(wavelengths, bands)) return values;
  const curve = curveOf(wavelengths, values);
  const { y } = curve;
  const valueAt = (i: number, share: number): number => (share === 0 ? y[i] : y[i] + share * (y[i + 1] - y[i]));
  return Float64Array.from(
    pointsOfBands(curve, bands),
    (points) =>
      points.reduce((sum, { i, share, weight }) => sum + weight * valueAt(i, share), 0) / sumOf(points, "weight"),
  );
}

/** A band as a weighted sum of a spectrum's samples. The weights add up to 1; there are none where it is not covered. */
export interface Response {
  readonly samples: readonly number[];
  readonly weights: readonly number[];
}

/** What `resample` does to any spectrum with no gap at these wavelengths, for use on many. */
export function responsesOf(wavelengths: readonly number[], bands: Bands): Response[] {
  if (isOnBands(wavelengths, bands)) return wavelengths.map((_, i) => ({ samples: [i], weights: [1] }));
  const curve = curveOf(wavelengths, new Float64Array(wavelengths.length));
  const sampleAt = new Map(wavelengths.map((wavelength, i) => [wavelength, i]));
  const inFile = curve.x.map((wavelength) => sampleAt.get(wavelength) as number);
  return pointsOfBands(curve, bands).map((points) => {
    const total = sumOf(points, "weight");
    const samples: number[] = [];
    const weights: number[] = [];
    for (const { i, share, weight } of points) {
      samples.push(inFile[i], inFile[Math.min(i + 1, inFile.length - 1)]);
      weights.push(((1 - share) * weight) / total, (share * weight) / total);
    }
    return { samples, weights };
  });
}
