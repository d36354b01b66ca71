import { Room } from "../../common/room.js";
import type { Point } from "../../geo/crs/projection.js";
import type { Window } from "../../geo/window.js";
import type { Grid } from "../../raster/grid.js";
import { Table } from "../../storage/paged-table.js";
import { linkSides, type Polygon, traceDetection } from "./outline.js";
import { ranked } from "./ranking.js";
import { findRuns, firstRunFrom, gatherRuns, RUN, RUN_FIELDS } from "./runs.js";

/** Pixels above the threshold that touch by a side or a corner. All places are in pixels. */
export interface Component {
  /** Its place among its `Components`. */
  readonly index: number;
  readonly pixels: number;
  readonly peak: number;
  readonly peakRow: number;
  readonly peakColumn: number;
  readonly mean: number;
  /** Null for a method that gives no abundance. */
  readonly abundanceSum: number | null;
  readonly centroid: Point;
  readonly bounds: Window;
  /** The outline has at most four corners for each run. */
  readonly runs: number;
  readonly hasSeveralParts: boolean;
  /** Can be read once. */
  readonly outline: Iterable<Polygon>;
}

const SUM = {
  firstRun: 0,
  runs: 1,
  pixels: 2,
  score: 3,
  abundance: 4,
  columns: 5,
  rows: 6,
  peak: 7,
  peakRow: 8,
  peakColumn: 9,
  left: 10,
  right: 11,
  bottom: 12,
} as const;

/** The connected components of a thresholded score, in a fixed amount of memory. `path` begins its scratch files' names. */
export class Components {
  private readonly runs: Table;
  private readonly sums: Table;
  private hasAbundance: boolean = false;

  constructor(
    private readonly score: Grid,
    private readonly minPixels: number,
    private readonly path: string,
  ) {
    this.runs = new Table(`${path}.runs`, RUN_FIELDS);
    this.sums = new Table(`${path}.sums`, Object.keys(SUM).length);
  }

  async find(threshold: number, abundance: Grid | null, room: Room = new Room()): Promise<void> {
    this.hasAbundance = abundance !== null;
    await findRuns(this.runs, this.score, abundance, threshold, room);
    gatherRuns(this.runs);
    for (let run = 0; run < this.runs.length; run++) this.measure(run);
  }

  /** Calls `visit` for each run of a large enough component in `count` rows from `top`. `end` is past its last column. */
  eachRun(top: number, count: number, visit: (index: number, row: number, start: number, end: number) => void): void {
    const { runs } = this;
    for (let run = firstRunFrom(runs, top), last = firstRunFrom(runs, top + count); run < last; run++) {
      const index = runs.get(run, RUN.detection);
      if (this.isKept(index)) visit(index, runs.get(run, RUN.row), runs.get(run, RUN.start), runs.get(run, RUN.end));
    }
  }

  /** Those that are large enough, from the highest peak down. Shells run counter-clockwise on screen unless `reversed`. */
  *byRank(reversed: boolean): Generator<Component> {
    linkSides(this.runs, reversed);
    const peakOf = (index: number): number => this.sums.get(index, SUM.peak);
    for (const index of ranked(this.kept(), peakOf, `${this.path}.ranks`)) yield this.describe(index, reversed);
  }

  /** The `count` with the highest peaks, highest first. Their outlines cannot be read. */
  strongest(count: number): Omit<Component, "outline">[] {
    let best: [peak: number, index: number][] = [];
    const trim = (): typeof best => best.sort((a, b) => b[0] - a[0] || a[1] - b[1]).slice(0, count);
    for (const index of this.kept()) if (best.push([this.sums.get(index, SUM.peak), index]) > 2 * count) best = trim();
    return trim().map(([, index]) => this.describe(index, false));
  }

  /** The index of the one whose peak is this pixel, if there is one. */
  withPeak(row: number, column: number): number | null {
    const { runs, sums } = this;
    for (let run = firstRunFrom(runs, row); run < runs.length && runs.get(run, RUN.row) === row; run++) {
      const index = runs.get(run, RUN.detection);
      if (sums.get(index, SUM.peakRow) === row && sums.get(index, SUM.peakColumn) === column) return index;
    }
    return null;
  }

  /** Gives up the memory of large tables until they are next used. */
  park(): void {
    this.runs.park();
    this.sums.park();
  }

  discard(): void {
    this.runs.discard();
    this.sums.discard();
  }

  private isKept(index: number): boolean {
    return this.sums.get(index, SUM.pixels) >= this.minPixels;
  }

  private *kept(): Generator<number> {
    for (let index = 0; index < this.sums.length; index++) if (this.isKept(index)) yield index;
  }

  private measure(runIndex: number): void {
    const { runs, sums } = this;
    const group = runs.get(runIndex, RUN.group);
    const isFirst = group === runIndex;
    const index = isFirst ? sums.append() : runs.get(group, RUN.detection);
    const run = runs.edit(runIndex);
    const sum = sums.edit(index);
    const row = run[RUN.row];
    const start = run[RUN.start];
    const end = run[RUN.end];
    run[RUN.detection] = index;
    if (isFirst) sum[SUM.firstRun] = runIndex;
    sum[SUM.runs]++;
    sum[SUM.pixels] += end - start;
    sum[SUM.score] += run[RUN.scoreSum];
    sum[SUM.abundance] += run[RUN.abundanceSum];
    sum[SUM.columns] += ((end - start) * (start + end)) / 2;
    sum[SUM.rows] += (end - start) * (row + 0.5);
    if (isFirst || run[RUN.peak] > sum[SUM.peak]) {
      sum[SUM.peak] = run[RUN.peak];
      sum[SUM.peakRow] = row;
      sum[SUM.peakColumn] = run[RUN.peakColumn];
    }
    if (isFirst || start < sum[SUM.left]) sum[SUM.left] = start;
    if (end > sum[SUM.right]) sum[SUM.right] = end;
    sum[SUM.bottom] = row + 1;
  }

  private describe(index: number, reversed: boolean): Component {
    const sum = this.sums.read(index);
    const first = this.runs.read(sum[SUM.firstRun]);
    const [pixels, column, row] = [sum[SUM.pixels], sum[SUM.left], first[RUN.row]];
    return {
      index,
      pixels,
      peak: sum[SUM.peak],
      peakRow: sum[SUM.peakRow],
      peakColumn: sum[SUM.peakColumn],
      mean: sum[SUM.score] / pixels,
      abundanceSum: this.hasAbundance ? sum[SUM.abundance] : null,
      centroid: [sum[SUM.columns] / pixels, sum[SUM.rows] / pixels],
      bounds: { column, row, width: sum[SUM.right] - column, height: sum[SUM.bottom] - row },
      runs: sum[SUM.runs],
      hasSeveralParts: first[RUN.nextPart] !== 0,
      outline: traceDetection(this.runs, sum[SUM.firstRun], reversed),
    };
  }
}
