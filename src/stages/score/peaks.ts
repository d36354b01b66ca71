import type { Panel } from "../../compute/panel.js";
import { appendColumns } from "../../compute/panel.js";

/** More than a report lists, of one target and of all, as a wide detection has many peaks. */
const KEPT = { each: 400, all: 1200 };

export interface Peak {
  readonly pixel: number;
  readonly score: number;
  /** Its column of the panel. */
  readonly values: Float32Array;
}

function nextAbove(scores: Float32Array, from: number, count: number, bar: number): number {
  let at = from;
  while (at < count && !(scores[at] > bar)) at++;
  return at;
}

/** Keeps the spectra of the best pixels that top their neighbours in a line, so that a report need not read again. */
export class Peaks {
  kept: Peak[] = [];
  private bar: number = Number.NEGATIVE_INFINITY;
  private readonly most: number;

  /** For one of so many `targets`. */
  constructor(targets: number) {
    this.most = Math.min(KEPT.each, Math.ceil(KEPT.all / targets));
  }

  add(panel: Panel, pixels: Float64Array, scores: Float32Array): void {
    const { count } = panel;
    for (let i = nextAbove(scores, 0, count, this.bar); i < count; i = nextAbove(scores, i + 1, count, this.bar))
      this.consider(panel, pixels, scores, i);
  }

  private consider(panel: Panel, pixels: Float64Array, scores: Float32Array, i: number): void {
    const score = scores[i];
    if (i > 0 && pixels[i - 1] === pixels[i] - 1 && scores[i - 1] > score) return;
    if (i + 1 < panel.count && pixels[i + 1] === pixels[i] + 1 && scores[i + 1] > score) return;
    const values = new Float32Array(panel.rows - 1);
    appendColumns({ ...panel, rows: values.length }, Int32Array.of(i), {
      rows: values.length,
      stride: 1,
      count: 0,
      data: values,
    });
    if (this.kept.push({ pixel: pixels[i], score, values }) < 1.5 * this.most) return;
    this.kept = this.kept.sort((a, b) => b.score - a.score).slice(0, this.most);
    this.bar = this.kept[this.most - 1].score;
  }
}
