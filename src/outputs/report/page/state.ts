import type { Place, TargetData } from "../data.js";
import { scoreAbove } from "./decode.js";

export type Layer = "flagged" | "scores" | "picture";
/** The spectra as they were measured, with the ground taken out, or with the continuum taken out too. */
export type SpectrumView = "measured" | "unmixed" | "continuum";

/** What the reader has chosen. */
export interface State {
  readonly target: TargetData;
  /** The slider's place: the levels above this are flagged. */
  readonly level: number;
  readonly place: Place | null;
  readonly layer: Layer;
  readonly view: SpectrumView;
  /** The target's places that pass the list's filter. */
  readonly listed: readonly Place[];
}

export function thresholdOf({ target, level }: State): number {
  return level === target.levels.home ? target.threshold : scoreAbove(level, target.levels);
}

/** A score with as many decimals as tell the target's levels apart. */
export function scoreText(score: number, { levels }: TargetData): string {
  const decimals = Math.max(0, Math.ceil(-Math.log10(levels.step)));
  return decimals > 9 || Math.abs(score) >= 1e9 ? score.toExponential(3) : score.toFixed(decimals);
}
