import type { Room } from "../../common/room.js";
import { currentMachine } from "./machine.js";

/** For each run in reading order, the places in a strip of its first pixel and of the one past its last. */
export type StripRuns = Int32Array;

/** The stretches of each row that score above the threshold. */
export function runsAbove(scores: Float32Array, width: number, threshold: number, room: Room): StripRuns {
  const rows = Math.floor(scores.length / width);
  const runs = room.take("runs", Int32Array, rows * (width + 1));
  return runs.subarray(0, 2 * currentMachine().kernels.find_runs(scores, width, rows, threshold, runs));
}

/**
 * Gives `value` to the runs' pixels in `classes`, but for those that an earlier call gave a class for a score as high,
 * which is kept in `best`. Pixels that are NaN in `classes` become 0 if they have a score.
 */
export function claimRuns(
  scores: Float32Array,
  runs: StripRuns,
  value: number,
  classes: Float32Array,
  best: Float32Array,
): void {
  const { length } = scores;
  if (Math.min(classes.length, best.length) < length || runs[0] < 0 || (runs.at(-1) ?? 0) > length)
    throw new RangeError("The runs do not fit.");
  currentMachine().kernels.claim_runs(scores, length, runs, runs.length / 2, value, classes, best);
}

/** Zeroes the positive values that have a bit in `pixels`, counting from bit `first`, but for those in the runs. */
export function clearOutsideRuns(values: Float32Array, pixels: Uint8Array, first: number, runs: StripRuns): void {
  const end = Math.ceil((first + values.length) / 8);
  if (end > pixels.length) throw new RangeError("The values reach past the pixels.");
  const bits = pixels.subarray(Math.floor(first / 8), end);
  currentMachine().kernels.clear_outside_runs(values, values.length, bits, first % 8, runs, runs.length / 2);
}
