import type { Panel } from "../../compute/panel.js";

/** More than a report lists, of one target and of all, as a wide detection has many peaks. */
const KEPT = { each: 400, all: 1200 };

export interface Peak {
  readonly pixel: number;
  readonly score: number;
  /** Its column of the panel. */
  readonly values: Float32Array;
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
    for (let i = 0; i < count; i++) if (scores[i] > this.bar) this.consider(panel, pixels, scores, i);
  }

  private consider({ rows, stride, count, data }: Panel, pixels: Float64Array, scores: Float32Array, i: number): void {
    const score = scores[i];
    if (i > 0 && pixels[i - 1] === pixels[i] - 1 && scores[i - 1] > score) return;
    if (i + 1 < count && pixels[i + 1] === pixels[i] + 1 && scores[i + 1] > score) return;
    const values = new Float32Array(rows - 1);
    for (let row = 0; row < values.length; row++) values[row] = data[row * stride + i];
    if (this.kept.push({ pixel: pixels[i], score, values }) < 1.5 * this.most) return;
    this.kept = this.kept.sort((a, b) => b.score - a.score).slice(0, this.most);
    this.bar = this.kept[this.most - 1].score;
  }
}
