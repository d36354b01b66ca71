// An outline is a chain of the runs' upright sides, joined by level lines. Side 2r is the left of run r, and 2r + 1 its
// right. A chain goes down left sides and up right ones, or the other way if reversed.
import type { Point } from "../../geo/crs/projection.js";
import type { Table } from "../../storage/paged-table.js";
import { RUN } from "./runs.js";

/** The corners in turn, without the first one again at the end. */
export type Ring = Iterable<Point>;
/** The shell, then the holes. */
export type Polygon = Iterable<Ring>;

const TRACED = -1;

function runOf(side: number): number {
  return Math.floor(side / 2);
}

function columnOf(runs: Table, side: number): number {
  return runs.get(runOf(side), RUN.start + (side % 2));
}

function nextOf(runs: Table, side: number): number {
  return runs.get(runOf(side), RUN.nextSide + (side % 2));
}

function setNext(runs: Table, side: number, next: number): void {
  runs.set(runOf(side), RUN.nextSide + (side % 2), next);
}

/**
 * Whether a side from the row above comes before one from the row below, along the line between them. Where two pixels
 * meet only at a corner, the outline passes between them unless they are of one part. So no ring touches itself.
 */
function comesFirst(runs: Table, above: number, below: number): boolean {
  const lead = columnOf(runs, below) - columnOf(runs, above);
  if (lead !== 0) return lead > 0;
  const samePart = runs.get(runOf(above), RUN.part) === runs.get(runOf(below), RUN.part);
  return (above % 2 === 0) === samePart;
}

/** Pairs off, from left to right, the sides that end on one line: of the runs from `top` and from `middle` to `end`. */
function linkAlongLine(runs: Table, top: number, middle: number, end: number, reversed: boolean): void {
  let above = 2 * top;
  let below = 2 * middle;
  const take = (): number =>
    below === 2 * end || (above < 2 * middle && comesFirst(runs, above, below)) ? above++ : below++;
  for (let pairs = end - top; pairs > 0; pairs--) {
    const left = take();
    const right = take();
    const leftArrives = left < 2 * middle === (left % 2 === 0);
    if (leftArrives !== reversed) setNext(runs, left, right);
    else setNext(runs, right, left);
  }
}

/** Chains the sides of all runs, once `gatherRuns` has settled their parts. */
export function linkSides(runs: Table, reversed: boolean): void {
  for (let top = 0, middle = 0, row = 0; top < runs.length; row++) {
    let end = middle;
    while (end < runs.length && runs.get(end, RUN.row) === row) end++;
    linkAlongLine(runs, top, middle, end, reversed);
    top = middle;
    middle = end;
  }
}

function* traceRing(runs: Table, first: number, reversed: boolean): Generator<Point> {
  let side = first;
  do {
    const next = nextOf(runs, side);
    setNext(runs, side, TRACED);
    const [from, to] = [columnOf(runs, side), columnOf(runs, next)];
    if (from !== to) {
      const goesDown = (side % 2 === 0) !== reversed;
      const line = runs.get(runOf(side), RUN.row) + Number(goesDown);
      yield [from, line];
      yield [to, line];
    }
    side = next;
  } while (side !== first);
}

function* tracePart(runs: Table, first: number, reversed: boolean): Generator<Ring> {
  let run = first;
  do {
    // The first run's left side is on the shell. Every ring has a left side, so the right ones need no look.
    if (nextOf(runs, 2 * run) !== TRACED) yield traceRing(runs, 2 * run, reversed);
    run = runs.get(run, RUN.nextRun);
  } while (run !== 0);
}

/** The polygons of the detection that starts at run `first`. They can be read once, each ring to its end in turn. */
export function* traceDetection(runs: Table, first: number, reversed: boolean): Generator<Polygon> {
  let part = first;
  do {
    yield tracePart(runs, part, reversed);
    part = runs.get(part, RUN.nextPart);
  } while (part !== 0);
}
