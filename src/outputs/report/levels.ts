import { type Levels, TOP_LEVEL } from "./data.js";
import type { PooledScores } from "./peaks.js";
import { roughQuantiles } from "./reduce.js";

/** The levels reach at most this many times the background's spread above it, so that it keeps a few of its own. */
const MOST_BULKS = 50;

/** Even steps that span the scores, but for wild ones, with the threshold exactly between two levels. */
export function chooseLevels({ highest, min, max }: PooledScores, threshold: number): Levels {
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

/** Writes the level of each score to `into`. Every score beyond an end has that end's level. */
export function toLevels(scores: Float32Array, { anchor, home, step }: Levels, into: Uint8Array): Uint8Array {
  const perScore = 1 / step;
  for (let i = 0; i < scores.length; i++) {
    const level = home + Math.ceil((scores[i] - anchor) * perScore);
    into[i] = level > TOP_LEVEL ? TOP_LEVEL : level >= 1 ? level : level > Number.NEGATIVE_INFINITY ? 1 : 0;
  }
  return into;
}
