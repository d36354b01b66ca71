import type { Point } from "../../geo/crs/projection.js";
import type { Window } from "../../geo/window.js";
import type { Grid } from "../../raster/grid.js";
import { Table } from "../../storage/paged-table.js";
import { linkSides, type Polygon, traceDetection } from "./outline.js";
import { ranked } from "./ranking.js";
import { findRuns, firstRunFrom, gatherRuns, RUN, RUN_FIELDS } from "./runs.js";

/** Pixels above the threshold that touch by a side or a corner. All places are in pixels. */
export interface Component {
  readonly pixels: number;
  readonly peak: number;
  readonly peakRow: number;
  readonly peakColumn: number;
  readonly mean: number;
  readonly abundanceSum: number;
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

function clearScores(scores: Float32Array): void {
  for (let i = 0; i < scores.length; i++) if (!Number.isNaN(scores[i])) scores[i] = 0;
}

/** The connected components of a thresholded score, in a fixed amount of memory. `path` begins its scratch files' names. */
export class Components {
  private readonly runs: Table;
  private readonly sums: Table;

  constructor(
    private readonly score: Grid,
    private readonly minPixels: number,
    private readonly path: string,
  ) {
    this.runs = new Table(`${path}.runs`, RUN_FIELDS);
    this.sums = new Table(`${path}.sums`, Object.keys(SUM).length);
  }

  async find(threshold: number, abundance: Grid | null): Promise<void> {
    await findRuns(this.runs, this.score, abundance, threshold);
    gatherRuns(this.runs);
    for (let run = 0; run < this.runs.length; run++) this.measure(run);
  }

  /** 1 in the components that are large enough, NaN where the score is, and 0 elsewhere. */
  mask(): Grid {
    const { runs, score } = this;
    const readRows = async (_band: number, top: number, count: number): Promise<Float32Array> => {
      const rows = await score.readRows(0, top, count);
      clearScores(rows);
      for (let run = firstRunFrom(runs, top), end = firstRunFrom(runs, top + count); run < end; run++) {
        if (!this.isKept(runs.get(run, RUN.detection))) continue;
        const offset = (runs.get(run, RUN.row) - top) * score.width;
        rows.fill(1, offset + runs.get(run, RUN.start), offset + runs.get(run, RUN.end));
      }
      return rows;
    };
    return { width: score.width, height: score.height, bands: 1, readRows };
  }

  /** Those that are large enough, from the highest peak down. Shells run counter-clockwise on screen unless `reversed`. */
  *byRank(reversed: boolean): Generator<Component> {
    linkSides(this.runs, reversed);
    const peakOf = (index: number): number => this.sums.get(index, SUM.peak);
    for (const index of ranked(this.kept(), peakOf, `${this.path}.ranks`)) yield this.describe(index, reversed);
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

  private measure(run: number): void {
    const { runs, sums } = this;
    const isFirst = runs.get(run, RUN.group) === run;
    const index = isFirst ? sums.append() : runs.get(runs.get(run, RUN.group), RUN.detection);
    const row = runs.get(run, RUN.row);
    const start = runs.get(run, RUN.start);
    const end = runs.get(run, RUN.end);
    runs.set(run, RUN.detection, index);
    if (isFirst) sums.set(index, SUM.firstRun, run);
    sums.add(index, SUM.runs, 1);
    sums.add(index, SUM.pixels, end - start);
    sums.add(index, SUM.score, runs.get(run, RUN.scoreSum));
    sums.add(index, SUM.abundance, runs.get(run, RUN.abundanceSum));
    sums.add(index, SUM.columns, ((end - start) * (start + end)) / 2);
    sums.add(index, SUM.rows, (end - start) * (row + 0.5));
    if (isFirst || runs.get(run, RUN.peak) > sums.get(index, SUM.peak)) {
      sums.set(index, SUM.peak, runs.get(run, RUN.peak));
      sums.set(index, SUM.peakRow, row);
      sums.set(index, SUM.peakColumn, runs.get(run, RUN.peakColumn));
    }
    if (isFirst || start < sums.get(index, SUM.left)) sums.set(index, SUM.left, start);
    if (end > sums.get(index, SUM.right)) sums.set(index, SUM.right, end);
    sums.set(index, SUM.bottom, row + 1);
  }

  private describe(index: number, reversed: boolean): Component {
    const sum = (field: number): number => this.sums.get(index, field);
    const [first, pixels, column] = [sum(SUM.firstRun), sum(SUM.pixels), sum(SUM.left)];
    const row = this.runs.get(first, RUN.row);
    return {
      pixels,
      peak: sum(SUM.peak),
      peakRow: sum(SUM.peakRow),
      peakColumn: sum(SUM.peakColumn),
      mean: sum(SUM.score) / pixels,
      abundanceSum: sum(SUM.abundance),
      centroid: [sum(SUM.columns) / pixels, sum(SUM.rows) / pixels],
      bounds: { column, row, width: sum(SUM.right) - column, height: sum(SUM.bottom) - row },
      runs: sum(SUM.runs),
      hasSeveralParts: this.runs.get(first, RUN.nextPart) !== 0,
      outline: traceDetection(this.runs, first, reversed),
    };
  }
}
