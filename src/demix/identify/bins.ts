import { type Matrix, matrixOf, zeros } from "../../compute/linalg/matrix.js";

/** Neighbouring bands are averaged down to about this many. More told no material from another, and cost their cube. */
const MOST_BINS = 64;
/** The reflective range, in nanometres, and a usual distance between bands. They stand in where a scene has no wavelengths. */
const USUAL = { span: 2100, step: 10 };
/** A step between bands that is this many times the usual one is a gap, such as a water band left out. */
const GAP_STEPS = 4;

/** Groups of a scene's bands, each of which is averaged into one value. Plain data. */
export interface Bins {
  readonly groups: readonly (readonly number[])[];
  /** What a plot shows: each one's wavelength, or failing that its band number. */
  readonly positions: readonly number[];
  /** Where each lies on the scale that the errors' lengths are stated in, which is nanometres where the scene allows. */
  readonly nanometres: readonly number[];
}

/** For `bands` of a scene that has `count` in all. */
export function binsOf(bands: readonly number[], count: number, wavelengths: readonly number[] | null): Bins {
  const positionOf = (band: number): number => wavelengths?.[band] ?? band + 1;
  const sorted = bands.toSorted((a, b) => positionOf(a) - positionOf(b));
  const steps = sorted.slice(1).map((band, i) => positionOf(band) - positionOf(sorted[i]));
  const gap = GAP_STEPS * steps.toSorted((a, b) => a - b)[steps.length >> 1];
  const size = Math.ceil(bands.length / MOST_BINS);
  const groups: number[][] = [];
  for (const [i, band] of sorted.entries()) {
    const last = groups.at(-1);
    if (last && last.length < size && !(gap > 0 && steps[i - 1] > gap)) last.push(band);
    else groups.push([band]);
  }
  const positions = groups.map((group) => group.reduce((sum, band) => sum + positionOf(band), 0) / group.length);
  const span = positions[positions.length - 1] - positions[0];
  const scale = wavelengths ? Math.min(1, USUAL.span / span) : Math.min(USUAL.step, USUAL.span / count);
  return { groups, positions, nanometres: positions.map((position) => position * scale) };
}

/** The matrix that takes values on `bands` to bins. A bin with none of those bands has a row of NaN. */
export function binning({ groups }: Bins, bands: readonly number[]): Matrix {
  const columns = new Map(bands.map((band, column) => [band, column]));
  const matrix = zeros(groups.length, bands.length);
  for (const [bin, group] of groups.entries()) {
    const present = group.flatMap((band) => columns.get(band) ?? []);
    if (present.length === 0) matrix.data.fill(Number.NaN, bin * bands.length, (bin + 1) * bands.length);
    for (const column of present) matrix.data[bin * bands.length + column] = 1 / present.length;
  }
  return matrix;
}

/** Spectra on `bands`, one in each row, on the bins: NaN in those that have none of those bands. */
export function onBins({ bands, spectra }: { bands: readonly number[]; spectra: Matrix }, { groups }: Bins): Matrix {
  const columnOf: number[] = [];
  for (let column = 0; column < bands.length; column++) columnOf[bands[column]] = column;
  return matrixOf(spectra.rows, groups.length, (row, bin) => {
    let sum = 0;
    let count = 0;
    for (const band of groups[bin]) {
      if (columnOf[band] === undefined) continue;
      sum += spectra.data[row * spectra.columns + columnOf[band]];
      count++;
    }
    return sum / count;
  });
}

/** A spectrum that lacks more of the bins cannot be weighed against one that has them all. */
const LEAST_COVER = 0.8;

/** Draws straight lines across a binned spectrum's gaps, in place. False if it has too many. */
export function bridgeGaps(values: Float64Array): boolean {
  if (!values.includes(Number.NaN)) return true;
  const known = [...values.keys()].filter((bin) => !Number.isNaN(values[bin]));
  if (known.length < LEAST_COVER * values.length) return false;
  values.fill(values[known[0]], 0, known[0]);
  for (const [i, from] of known.entries()) {
    const to = known[i + 1] ?? values.length;
    const slope = to < values.length ? (values[to] - values[from]) / (to - from) : 0;
    for (let bin = from + 1; bin < to; bin++) values[bin] = values[from] + slope * (bin - from);
  }
  return true;
}
