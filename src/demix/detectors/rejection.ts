import { InputError } from "../../common/errors.js";
import { dot, dotRows, type Matrix, norm, rowsOf, stack } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import type { Weigh } from "../background/inverse.js";
import { unitFilters } from "./calibration.js";
import type { Material } from "./detector.js";

/**
 * A pixel keeps its score while it is nearer in angle to one of the target's spectra than to any rejected one, and
 * loses it by degrees from there to the rejected one. Nulling those in the filter instead costs more targets than it
 * saves false alarms, since what gets marked as a false alarm is by nature much like the target.
 */
export interface Rejection {
  /** They give the pixel's component along each of the target's spectra, and then along each rejected one. */
  readonly rows: Matrix;
  /** Each rejected spectrum's cosine to the nearest of the target's, or 0 if that is negative. */
  readonly overlaps: readonly number[];
}

const SAME = 1e-6;

export function checkRejected({ spectra, rejected }: Material): void {
  for (const unwanted of rowsOf(rejected)) {
    if (rowsOf(spectra).some((wanted) => norm(wanted.map((value, i) => value - unwanted[i])) <= SAME * norm(wanted))) {
      throw new InputError("A spectrum in --reject is also one of the target's. Take it out of one of the two.");
    }
  }
}

/** The spectra are measured from the scorer's origin. */
export function rejectionOf({ spectra, rejected }: Material, weigh: Weigh): Rejection | null {
  if (rejected.rows === 0) return null;
  const [wanted, unwanted] = [unitFilters(spectra, weigh), unitFilters(rejected, weigh)];
  const lengths = rowsOf(unwanted).map((row, i) => dot(row, rowsOf(rejected)[i]) || 1);
  const overlaps = rowsOf(dotRows(rejected, wanted)).map((along, i) =>
    Math.min(1 - SAME, Math.max(0, ...along) / lengths[i]),
  );
  return { rows: stack(wanted, unwanted), overlaps };
}

/** `along` is the product of a rejection's rows with the pixels. */
export function reject(overlaps: readonly number[], along: Panel, count: number, scores: Float32Array): void {
  const { rows, stride, data } = along;
  const wanted = rows - overlaps.length;
  for (let pixel = 0; pixel < count; pixel++) {
    if (!(scores[pixel] > 0)) continue;
    let nearest = 0;
    for (let row = 0; row < wanted; row++) nearest = Math.max(nearest, data[row * stride + pixel]);
    let kept = 1;
    for (let i = 0; i < overlaps.length; i++) {
      const unwanted = data[(wanted + i) * stride + pixel];
      if (unwanted > nearest) kept = Math.min(kept, (nearest / unwanted - overlaps[i]) / (1 - overlaps[i]));
    }
    scores[pixel] *= Math.max(kept, 0);
  }
}
