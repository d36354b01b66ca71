import type { Calibration } from "../../demix/detectors/detector.js";
import type { Incoherence } from "../../demix/theory.js";
import type { Georeference } from "../../geo/georeference.js";
import type { Grid } from "../../raster/grid.js";
import type { SceneInfo } from "../../raster/scene.js";
import type { Verifying } from "../verify/verify.js";

export const PARTS = ["coefficients", "background", "foreground"] as const;
export type Part = (typeof PARTS)[number];

/** What the solver says of a target's problem. */
export interface SolverDetails {
  readonly lambda: number;
  readonly nu: number;
  readonly objective: number;
  /** An upper bound on (objective - optimum) / objective. */
  readonly gap: number;
  /** The pixels whose coefficients are not zero. */
  readonly activePixels: number;
  readonly iterations: number;
  readonly converged: boolean;
  /** Of `apg` alone: where Algorithm 1 started, and the most sweeps that any tile took to find that place. */
  readonly start?: "warm" | "cold";
  readonly sweeps?: number;
}

/** The detector's part of a target's entry in run.json. A method that solves nothing has none of the solver's. */
export interface TargetDetails extends Partial<SolverDetails> {
  /** How many spectra the detector was made of, and how many atoms a dictionary file gave. */
  readonly spectra: number;
  readonly learnedAtoms?: number;
  /** What the spectra were multiplied by, to bring them to the scene's units. */
  readonly scale: number;
  readonly bandsUsed: number;
  /** Such as "1-100,120-200". */
  readonly bands: string;
  /** What was done to the spectra, in plain words. */
  readonly notes: readonly string[];
  /** How well the target stands apart from the background, for the presets that the paper's theory is about. */
  readonly theory?: Incoherence & {
    /** The Mahalanobis distance from the scene's mean to the farthest of the target's spectra. */
    readonly separation: number;
  };
}

export interface ScoredTarget {
  /** As the user gave it: not yet safe in a file name. */
  readonly name: string;
  readonly score: Grid;
  /** Null for a method that takes no target. */
  readonly abundance: Grid | null;
  /** S has a band for each atom; L and DS have one for each band of the scene, NaN in those not used. */
  readonly parts: Partial<Record<Part, Grid>>;
  readonly calibration: Calibration;
  /** The target's mean spectrum in the scene's units, NaN in the bands not used. */
  readonly spectrum: Float64Array | null;
  readonly details: TargetDetails;
}

/** What the passes over a scene leave. All grids share one size and `georeference`: a swath is on its map. */
export interface ScoredScene {
  readonly info: SceneInfo;
  readonly georeference: Georeference;
  readonly targets: readonly ScoredTarget[];
  /** Red, green and blue in the scene's units: true colour where the wavelengths allow. */
  readonly colours: Grid;
  /** The mean of the valid pixels, NaN in the bands not used. */
  readonly mean: Float64Array;
  /** Absent where nothing is to be verified. */
  readonly verifying?: Verifying;
  /** The spectrum under a pixel of the grids, in the scene's units. Cheap where a score peaks. */
  spectrumAt(row: number, column: number): Promise<Float64Array | null>;
}
