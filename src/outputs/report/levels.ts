import type { Room } from "../../common/room.js";
import { currentMachine } from "../../compute/kernels/machine.js";
import { type Levels, TOP_LEVEL } from "./data.js";
import type { PooledScores } from "./peaks.js";
import { roughQuantiles } from "./reduce.js";

/** The levels reach at most this many times the background's spread above it, so that it keeps a few of its own. */
const MOST_BULKS = 50;

/** Even steps that span the scores, but for wild ones, with the threshold exactly between two levels. */
export function chooseLevels({ highest, range: [min, max] }: PooledScores, threshold: number): Levels {
  if (min > max) return { anchor: 0, home: 1, step: 1 / TOP_LEVEL };
  const room = 0.3 * (max - min || Math.abs(max) || 1);
  // Any threshold beyond all the scores gives the same mask.
  const anchor = Math.min(max + room, Math.max(min - room, threshold));
  const [bottom, top] = roughQuantiles(highest, [0.001, 0.999]);
  const bulk = Math.max(top, anchor) - Math.min(bottom, anchor) || room;
  const low = Math.min(anchor, Math.max(min, bottom - 2 * bulk) || min);
  const high = Math.max(anchor, Math.min(max, top + MOST_BULKS * bulk) || max);
  const step = (high - low || room) / (TOP_LEVEL - 2);
  return { anchor, home: Math.max(1, Math.ceil((anchor - low) / step)), step };
}

/** The level of each score, which is kept in `room` if one is given. Every score beyond an end has that end's level. */
export function toLevels(scores: Float32Array, { anchor, home, step }: Levels, room?: Room): Uint8Array {
  const levels = room?.take("levels", Uint8Array, scores.length) ?? new Uint8Array(scores.length);
  currentMachine().kernels.to_levels(scores, scores.length, anchor, home, 1 / step, levels);
  return levels;
}
