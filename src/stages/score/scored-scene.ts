import type { Georeference } from "../../geo/georeference.js";
import type { Grid } from "../../raster/grid.js";
import type { SceneInfo } from "../../raster/scene.js";

export const PARTS = ["coefficients", "background", "foreground"] as const;
export type Part = (typeof PARTS)[number];

export interface ScoredTarget {
  /** As the user gave it: not yet safe in a file name. */
  readonly name: string;
  readonly score: Grid;
  /** Null for a method that takes no target. */
  readonly abundance: Grid | null;
  /** S has a band for each atom; L and DS have one for each band of the scene, NaN in those not used. */
  readonly parts: Partial<Record<Part, Grid>>;
  /** What the mask's threshold needs to know of this detector. Plain numbers, kept in run.json. */
  readonly calibration: Readonly<Record<string, number>>;
  /** The target's mean spectrum in the scene's units, NaN in the bands not used. */
  readonly spectrum: Float64Array | null;
  /** This target's entry in run.json: lambda, nu, objective, gap, the bands used and so on. */
  readonly details: Readonly<Record<string, unknown>>;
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
  /** The spectrum under a pixel of the grids, in the scene's units. Cheap where a score peaks. */
  spectrumAt(row: number, column: number): Promise<Float64Array | null>;
}
