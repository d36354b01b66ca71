// A run is a stretch of one row whose pixels all score above the threshold. Runs that share a side form a part, which
// is one polygon. Parts that share a corner form a detection. Each is known by its first run in reading order.

import type { Room } from "../../common/room.js";
import { runsAbove } from "../../compute/kernels/strip-runs.js";
import { stripsOf } from "../../engine/grids.js";
import type { Grid } from "../../raster/grid.js";
import type { Table } from "../../storage/paged-table.js";

export const RUN = {
  row: 0,
  start: 1,
  /** One past the last column. */
  end: 2,
  scoreSum: 3,
  abundanceSum: 4,
  peakColumn: 5,
  peak: 6,
  /** An earlier run of the same part; after `gatherRuns`, the first. */
  part: 7,
  /** The same for the detection. */
  group: 8,
  /** Lists the runs of a part, and the first runs of a detection's parts. 0 ends a list. */
  nextRun: 9,
  nextPart: 10,
  /** For the run's left side, and in the next field for its right, the side that follows along the outline. */
  nextSide: 11,
  /** The index of the run's detection. */
  detection: 13,
} as const;
export const RUN_FIELDS = 14;

function rootOf(runs: Table, field: number, run: number): number {
  let at = run;
  for (let parent = runs.get(at, field); parent !== at; parent = runs.get(at, field)) {
    const grandparent = runs.get(parent, field);
    if (grandparent !== parent) runs.set(at, field, grandparent);
    at = grandparent;
  }
  return at;
}

function unite(runs: Table, field: number, a: number, b: number): void {
  const rootA = rootOf(runs, field, a);
  const rootB = rootOf(runs, field, b);
  if (rootA !== rootB) runs.set(Math.max(rootA, rootB), field, Math.min(rootA, rootB));
}

/** Joins the last row's runs, from `first` on, to those that they touch in the row above, from `firstAbove` on. */
function joinRows(runs: Table, firstAbove: number, first: number): void {
  for (let above = firstAbove, below = first; above < first && below < runs.length; ) {
    const aboveEnd = runs.get(above, RUN.end);
    const aboveStart = runs.get(above, RUN.start);
    const belowEnd = runs.get(below, RUN.end);
    const overlap = Math.min(aboveEnd, belowEnd) - Math.max(aboveStart, runs.get(below, RUN.start));
    if (overlap >= 0) unite(runs, RUN.group, above, below);
    if (overlap > 0) unite(runs, RUN.part, above, below);
    if (aboveEnd < belowEnd) above++;
    else below++;
  }
}

/** Rows of the scores from `top` on, and of the abundance if there is one. */
interface Strip {
  readonly top: number;
  readonly width: number;
  readonly scores: Float32Array;
  readonly abundances: Float32Array | null;
}

/** `start` and `end` are places in the strip. */
function addRun(runs: Table, { top, width, scores, abundances }: Strip, start: number, end: number): void {
  let peak = start;
  let scoreSum = 0;
  let abundanceSum = 0;
  for (let at = start; at < end; at++) {
    scoreSum += scores[at];
    if (abundances) abundanceSum += abundances[at] || 0;
    if (scores[at] > scores[peak]) peak = at;
  }
  const row = Math.floor(start / width);
  const index = runs.append();
  const run = runs.edit(index);
  run[RUN.row] = top + row;
  run[RUN.start] = start - row * width;
  run[RUN.end] = end - row * width;
  run[RUN.scoreSum] = scoreSum;
  run[RUN.abundanceSum] = abundanceSum;
  run[RUN.peakColumn] = peak - row * width;
  run[RUN.peak] = scores[peak];
  run[RUN.part] = index;
  run[RUN.group] = index;
}

/** Fills the table with the runs in reading order, each joined to those that it touches. */
export async function findRuns(
  runs: Table,
  score: Grid,
  abundance: Grid | null,
  threshold: number,
  room: Room,
): Promise<void> {
  let firstAbove = 0;
  for (const { row: top, width, height } of stripsOf(score)) {
    const read = (grid: Grid, name: string): Promise<Float32Array> =>
      grid.readRows(0, top, height, room.take(name, Float32Array, width * height));
    const scores = await read(score, "scores");
    const found = runsAbove(scores, width, threshold, room);
    const abundances = abundance && found.length > 0 ? await read(abundance, "abundances") : null;
    const strip = { top, width, scores, abundances };
    for (let row = 0, at = 0; row < height; row++) {
      const first = runs.length;
      for (; at < found.length && found[at] < (row + 1) * width; at += 2) addRun(runs, strip, found[at], found[at + 1]);
      joinRows(runs, firstAbove, first);
      firstAbove = first;
    }
  }
}

function insertAfter(runs: Table, field: number, head: number, run: number): void {
  runs.set(run, field, runs.get(head, field));
  runs.set(head, field, run);
}

/** Points each run at the first of its part and of its detection, and lists it there. */
export function gatherRuns(runs: Table): void {
  for (let run = 0; run < runs.length; run++) {
    // A parent comes before its child, so it already points at the root.
    const part = runs.get(runs.get(run, RUN.part), RUN.part);
    const group = runs.get(runs.get(run, RUN.group), RUN.group);
    runs.set(run, RUN.part, part);
    runs.set(run, RUN.group, group);
    if (run !== part) insertAfter(runs, RUN.nextRun, part, run);
    else if (run !== group) insertAfter(runs, RUN.nextPart, group, run);
  }
}

/** The first run in `row` or after it. */
export function firstRunFrom(runs: Table, row: number): number {
  let [low, high] = [0, runs.length];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (runs.get(middle, RUN.row) < row) low = middle + 1;
    else high = middle;
  }
  return low;
}
