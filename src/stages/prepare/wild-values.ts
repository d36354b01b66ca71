// How large a value can be and still belong to the scene, and what to tell the user of those that are larger.

import { counted } from "../../common/words.js";
import { HUGE_SAMPLE } from "../../compute/kernels/pack.js";
import type { Reading } from "../../engine/pixel-reader.js";
import type { Fate, Places, WildPixels } from "../../engine/wild-pixels.js";
import { mergeWildPixels, raise } from "../../engine/wild-pixels.js";
import { describeBands } from "../../spectra/bands.js";

/** A value under this many times the scene's level is never wild. Glint from a roof reaches 35 in an AVIRIS scene. */
const TIMES_LEVEL = 50;
/** Nor is one under this many times the brightest ground in the sample, such as a shore in a scene of water. */
const TIMES_BRIGHTEST = 4;
/** Ground is bright in this many pixels in a row. A bad pixel or column is not. */
const GROUND_RUN = 4;
/** Mixed pixels and neighbouring bands join real values to each other. What lies past a gap this wide is apart. */
const GAP = 16;
/** This share of the pixels, and of the bands, is taken to be sound. */
const SOUND_SHARE = 0.7;

/** The largest of some magnitudes that no gap parts from the sound ones. */
export function largestJoined(magnitudes: Float64Array): number {
  const sorted = magnitudes.toSorted();
  let at = Math.floor(SOUND_SHARE * sorted.length);
  while (at + 1 < sorted.length && (sorted[at] === 0 || sorted[at + 1] <= GAP * sorted[at])) at++;
  return sorted[at] ?? 0;
}

/** From each sound band's median magnitude, and the largest magnitude of each of some pixels in the order of reading. */
export function wildLimit(levels: Float64Array, peaks: Float64Array): number {
  const level = levels.reduce((sum, value) => sum + value, 0) / levels.length;
  const run = Math.min(GROUND_RUN, peaks.length);
  const ground = peaks.subarray(run - 1).map((_, first) => Math.min(...peaks.subarray(first, first + run)));
  const limit = Math.max(TIMES_LEVEL * level, TIMES_BRIGHTEST * largestJoined(ground));
  return Math.fround(limit > 0 ? Math.min(limit, HUGE_SAMPLE) : HUGE_SAMPLE);
}

/** This many wild pixels in one row or column are a fault of that line. */
const LINE_PIXELS = 5;
const MOST_LINES_NAMED = 10;

/**
 * The columns in which most sampled pixels are past mending. No fire is one pixel wide and as long as the scene, and
 * the column's other pixels are wrong too, though dark enough to pass. `spoilt` indexes the sample's `columns`.
 */
export function faultyColumns(columns: Int32Array, spoilt: readonly number[]): number[] {
  if (spoilt.length < LINE_PIXELS) return [];
  const [sampled, bad] = [new Map<number, number>(), new Map<number, number>()];
  for (const column of columns) raise(sampled, column, 1);
  for (const pixel of spoilt) raise(bad, columns[pixel], 1);
  const isFaulty = ([column, count]: [number, number]): boolean =>
    count >= LINE_PIXELS && 2 * count > (sampled.get(column) as number);
  return [...bad]
    .filter(isFaulty)
    .map(([column]) => column)
    .sort((a, b) => a - b);
}

export function faultyColumnsWarning(columns: readonly number[]): string {
  const more = columns.length > MOST_LINES_NAMED ? ` and ${columns.length - MOST_LINES_NAMED} more` : "";
  const named = `column${columns.length > 1 ? "s" : ""} ${columns.slice(0, MOST_LINES_NAMED).join(", ")}${more}`;
  return `Wild values, far beyond the rest of the scene, made no-data of ${named}.`;
}

function describePlaces({ count, first, columns, rows }: Places, width: number): string {
  const linesOf = (counts: Map<number, number>): number[] =>
    [...counts.keys()].filter((line) => (counts.get(line) as number) >= LINE_PIXELS).sort((a, b) => a - b);
  // Many bad columns fill every row too, and the reverse.
  const [noun, counts] = columns.size <= rows.size ? ["column", columns] : ["row", rows];
  const lines = linesOf(counts).slice(0, MOST_LINES_NAMED);
  const pixels = first
    .map((pixel) => ({ row: Math.floor(pixel / width), column: pixel % width }))
    .filter(({ row, column }) => !lines.includes(noun === "row" ? row : column));
  const others = count - pixels.length - lines.reduce((sum, line) => sum + (counts.get(line) as number), 0);
  return [
    ...(lines.length > 0 ? [`${noun}${lines.length > 1 ? "s" : ""} ${lines.join(", ")}`] : []),
    ...pixels.map(({ row, column }) => `row ${row}, column ${column}`),
    ...(others > 0 ? [`and ${others} more`] : []),
  ].join("; ");
}

/** Of what each of some readers met. */
export function wildWarnings(
  readers: readonly { readonly wild: WildPixels }[],
  { preprocessing, width }: Reading,
): string[] {
  const wild = mergeWildPixels(readers.map((reader) => reader.wild));
  const past = `past ${Number(preprocessing.limit.toPrecision(2))}, far beyond the rest of the scene`;
  const bands = [...wild.mended.bands].sort((a, b) => a - b);
  const named = `band${bands.length > 1 ? "s" : ""} ${describeBands(bands)}`;
  const words: Record<Fate, (pixels: string) => string> = {
    mended: (pixels) =>
      `Wild values (${past}) in ${named} were left out of ${pixels}, and filled in from the neighbouring bands`,
    dropped: (pixels) => `Wild values (${past}) made no-data of ${pixels}`,
    bright: (pixels) =>
      `Very bright spectra (${past}), as of glint, a fire or a fault, were scored but kept out of the background in ${pixels}`,
  };
  return (["mended", "dropped", "bright"] as const)
    .filter((fate) => wild[fate].count > 0)
    .map((fate) => `${words[fate](counted(wild[fate].count, "pixel"))}: ${describePlaces(wild[fate], width)}.`);
}
