import { dualNorms, LargestDuals } from "../../compute/kernels/pixel-norms.js";
import type { Penalty } from "../../compute/kernels/sparse-code.js";
import type { Matrix } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import { SpoolWriter } from "../../engine/panel-spool.js";
import { addPixel, type PixelSet } from "../../engine/pixel-set.js";
import type { StackedProduct } from "../../engine/stacked-product.js";

/** A pixel passes if the dual norm of rows x is over the threshold. */
export interface ScreeningRule {
  readonly rows: Matrix;
  readonly penalty: Penalty;
  readonly threshold: number;
}

/** Which pixels to add to a pool of candidates. Plain data. */
export interface Screening {
  /** Any one will do; with none, every pixel is taken. */
  readonly rules: readonly ScreeningRule[];
  /** Pixels are taken from this share of a threshold, though they pass only over it. */
  readonly margin: number;
  /** The candidates so far, which are not taken again. It grows. */
  readonly members: PixelSet;
  /** Each worker writes the file `${prefix}-${worker}`. */
  readonly prefix: string;
  /** A worker that has taken more pixels than this gives up. */
  readonly most?: number;
}

export interface Screened {
  readonly spool: string;
  /** How many of the pixels taken passed a rule. */
  readonly passed: number;
  /** Which rules they passed, as indices. Only a check of the fit, which has a margin, fills it. */
  readonly rules: ReadonlySet<number>;
  readonly hasOverflowed: boolean;
}

export class Screener {
  private passed: number = 0;
  private readonly rules: Set<number> = new Set();
  /** How many more pixels it may take. */
  private pixelsLeft: number;
  private readonly spool: string;
  private readonly writer: SpoolWriter;
  /** As shares of their bars. */
  private readonly duals: LargestDuals;
  private readonly columns: Int32Array;
  private readonly taken: Int32Array;

  /** `bank` has the rules' rows. */
  constructor(
    private readonly screening: Screening,
    private readonly bank: StackedProduct,
    like: Pick<Panel, "rows" | "stride">,
    worker: number,
  ) {
    this.pixelsLeft = screening.most ?? Number.POSITIVE_INFINITY;
    this.spool = `${screening.prefix}-${worker}`;
    this.writer = new SpoolWriter(this.spool, like.rows);
    this.duals = new LargestDuals(like.stride);
    this.columns = Int32Array.from({ length: like.stride }, (_, column) => column);
    this.taken = new Int32Array(like.stride);
  }

  /** Call once the bank has been applied to the panel. */
  add(panel: Panel, pixels: Float64Array): void {
    if (this.pixelsLeft < 0) return;
    const { duals, taken } = this;
    const { rules, margin, members } = this.screening;
    let near = this.columns.subarray(0, panel.count);
    duals.values.fill(0);
    for (const { rows, penalty, threshold } of rules)
      near = duals.raise(penalty, this.bank.productOf(rows), 1 / threshold, margin);
    let [kept, passed] = [0, 0];
    for (let i = 0; i < near.length; i++) {
      if (!addPixel(members, pixels[near[i]])) continue;
      taken[kept++] = near[i];
      passed += Number(duals.values[near[i]] > 1);
    }
    this.passed += passed;
    this.pixelsLeft -= kept;
    if (passed > 0 && margin < 1) this.noteRules(taken.subarray(0, kept));
    this.writer.add(panel, taken.subarray(0, kept));
  }

  finish(): Screened {
    this.writer.flush();
    return { spool: this.spool, passed: this.passed, rules: this.rules, hasOverflowed: this.pixelsLeft < 0 };
  }

  dispose(): void {
    this.writer.close();
  }

  private noteRules(columns: Int32Array): void {
    for (const [i, { rows, penalty, threshold }] of this.screening.rules.entries()) {
      if (this.rules.has(i)) continue;
      const shares = dualNorms(penalty, this.bank.productOf(rows), 1 / threshold);
      if (columns.some((column) => shares[column] > 1)) this.rules.add(i);
    }
  }
}

export function ruleRows(screenings: readonly (Screening | null)[]): Matrix[] {
  return screenings.flatMap((screening) => screening?.rules.map((rule) => rule.rows) ?? []);
}
