import type { Landmarks } from "./lambda-path.js";

export interface SweepPoint {
  /** The scene's, even where a sample stood for it: `detect` takes it as it is. */
  readonly lambda: number;
  /** The share of the pixels whose s is not zero. */
  readonly activeShare: number;
  readonly objective: number;
  readonly gap: number;
  readonly converged: boolean;
  /** Null without truth. TPR and FPR are at the best operating point. */
  readonly auc: number | null;
  readonly tpr: number | null;
  readonly fpr: number | null;
}

export interface SweepResult extends Landmarks {
  readonly name: string;
  /** How many valid pixels the scene has, and how many of them were worked on. */
  readonly pixels: number;
  readonly sampledPixels: number;
  /** By rising lambda. */
  readonly points: readonly SweepPoint[];
  /** The point of the highest AUC; null without truth. */
  readonly best: SweepPoint | null;
}
