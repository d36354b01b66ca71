// What becomes of a pixel that has a value past the scene's limit. The kernel only finds such pixels: they are rare.
import type { Preprocessing } from "../compute/kernels/pack.js";

/**
 * - `mended`: a few samples were wild, and are now interpolated. It is a pixel like any other.
 * - `bright`: a real spectrum, as of glint or a fire. It is scored, but stays out of the background.
 * - `dropped`: no spectrum at all, and so no-data.
 */
export type Fate = "mended" | "bright" | "dropped";

/** With more of its bands wild, too little of a pixel is left to mend it from. */
const MOST_MENDED_SHARE = 0.1;
/** A wild sample is this many times the nearest sound one. A real spectrum crosses the limit gradually. */
const LEAP = 4;
/** The steps from band to band, over the values. Real spectra stay under 0.2, and noise is over 0.6. */
const MOST_ROUGHNESS = 0.4;
/**
 * The most that is real, in times the limit. A fire may take all the range of a 16-bit sensor, thousands of times the
 * scene's level, but only in its longer wavelengths. Glint is in every band, and far weaker.
 */
const BRIGHTEST = { anyBand: 100, mostBands: 5 };

function isSpectrum(values: Float64Array, limit: number): boolean {
  let [total, steps, blinding] = [0, 0, 0];
  for (const [i, value] of values.entries()) {
    if (!(Math.abs(value) <= BRIGHTEST.anyBand * limit)) return false;
    if (value > BRIGHTEST.mostBands * limit) blinding++;
    total += value;
    if (i > 0) steps += Math.abs(value - values[i - 1]);
  }
  return 2 * blinding <= values.length && steps <= MOST_ROUGHNESS * total;
}

/** The nearest sound band on each side of one that is wild; at an end of the spectrum, the same band twice. */
function soundNeighbours(band: number, wild: readonly number[], bands: number): [number, number] {
  let [below, above] = [band, band];
  while (wild.includes(below)) below--;
  while (wild.includes(above)) above++;
  return [below < 0 ? above : below, above === bands ? below : above];
}

/** `values` are in the scene's units, on the preprocessing's bands, and are mended in place. `wild` indexes them. */
export function judgePixel(values: Float64Array, { limit, centre }: Preprocessing): { fate: Fate; wild: number[] } {
  const wild = [...values.keys()].filter((i) => Math.abs(values[i]) > limit);
  const isFew = wild.length <= Math.max(1, MOST_MENDED_SHARE * values.length);
  const neighbours = isFew ? wild.map((i) => soundNeighbours(i, wild, values.length)) : [];
  const leaps = (sides: readonly number[], k: number): boolean =>
    sides.every((side) => Math.abs(values[wild[k]]) > LEAP * Math.abs(values[side]));
  if (!isFew || !neighbours.every(leaps)) return { fate: isSpectrum(values, limit) ? "bright" : "dropped", wild };
  // The departure from the scene's mean is interpolated, so that what all pixels share, such as an absorption, stays.
  for (const [k, [below, above]] of neighbours.entries()) {
    const share = below === above ? 0 : (wild[k] - below) / (above - below);
    const departure = (1 - share) * (values[below] - centre[below]) + share * (values[above] - centre[above]);
    values[wild[k]] = centre[wild[k]] + departure;
  }
  return { fate: "mended", wild };
}

/** Where the pixels of one fate lie. Plain data, no larger than a row and a column of the scene. */
export interface Places {
  count: number;
  /** The first few, as row x width + column, ascending. */
  first: number[];
  /** How many lie in each column, and in each row. */
  readonly columns: Map<number, number>;
  readonly rows: Map<number, number>;
  /** The scene's bands that were past the limit. */
  readonly bands: Set<number>;
}

export type WildPixels = Readonly<Record<Fate, Places>>;

const FIRST_KEPT = 10;

function perFate(places: (fate: Fate) => Places): WildPixels {
  return { mended: places("mended"), bright: places("bright"), dropped: places("dropped") };
}

export function noWildPixels(): WildPixels {
  return perFate(() => ({ count: 0, first: [], columns: new Map(), rows: new Map(), bands: new Set() }));
}

export function raise(counts: Map<number, number>, key: number, by: number): void {
  counts.set(key, (counts.get(key) ?? 0) + by);
}

function earliest(pixels: number[]): number[] {
  return pixels.sort((a, b) => a - b).slice(0, FIRST_KEPT);
}

export function notePixel(places: Places, pixel: number, width: number, bands: readonly number[]): void {
  places.count++;
  if (!(pixel > places.first[FIRST_KEPT - 1])) places.first = earliest([...places.first, pixel]);
  raise(places.columns, pixel % width, 1);
  raise(places.rows, Math.floor(pixel / width), 1);
  for (const band of bands) places.bands.add(band);
}

/** What several workers found, as one. */
export function mergeWildPixels(parts: readonly WildPixels[]): WildPixels {
  const all = noWildPixels();
  return perFate((fate) => {
    const merged = all[fate];
    for (const { count, first, columns, rows, bands } of parts.map((part) => part[fate])) {
      merged.count += count;
      merged.first = earliest([...merged.first, ...first]);
      for (const [column, inColumn] of columns) raise(merged.columns, column, inColumn);
      for (const [row, inRow] of rows) raise(merged.rows, row, inRow);
      for (const band of bands) merged.bands.add(band);
    }
    return merged;
  });
}
