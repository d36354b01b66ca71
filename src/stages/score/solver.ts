import type { Calibration } from "../../demix/detectors/detector.js";
import type { Fit } from "../../demix/solvers/scene-solver.js";
import type { TiledRegion } from "../../engine/pass.js";
import type { RunContext } from "../context.js";
import type { Model, UnfittedModel } from "../fit/model.js";
import type { Prepared } from "../prepare/prepare.js";
import type { CandidatePool } from "../survey/survey.js";
import type { Verifying } from "../verify/verify.js";
import type { TileSettings } from "./apg/tile-target.js";
import type { LayerName, Layers } from "./layers.js";
import type { Peak } from "./peaks.js";
import type { SolverDetails } from "./scored-scene.js";

/** A scene to score: with a campaign's finished model, or with the sums and candidates of its own survey. */
export interface SolverInput {
  readonly prepared: Prepared;
  readonly model: Model | UnfittedModel;
  /** For each target; none where the model is fitted already. */
  readonly pools: readonly CandidatePool[];
  readonly layers: readonly LayerName[];
  /** As the user gave them. */
  readonly settings: { readonly tile?: string; readonly memory?: string } & Partial<TileSettings>;
}

/** What a solver leaves: the scene's layers in scratch, and how it came by them. */
export interface Solution {
  readonly model: UnfittedModel;
  /** With the tile that was used. */
  readonly region: TiledRegion;
  readonly targets: readonly { readonly calibration: Calibration; readonly details: SolverDetails | null }[];
  readonly layers: Layers;
  readonly peaks: readonly Peak[];
  readonly valid: number;
  /** How many pixels were fill that the file does not declare. */
  readonly filled: number;
  /** How many times the scene was read to score it. */
  readonly reads: number;
  readonly warnings: readonly string[];
  readonly verifying?: Verifying;
}

/** A way from a surveyed scene to its scores. */
export interface Solver {
  /** Whether it also runs the detectors that solve no demixing problem. */
  readonly takesAnyMethod: boolean;
  /** Whether it scores every tile against the model's backgrounds, so that a common material can be taken out of those. */
  readonly usesModelBackground: boolean;
  /** What each thread wants beyond a pass's usual needs. */
  readonly bytesPerThread: number;
  /** Whether its work is worth threads even on a small scene. */
  readonly isHeavy: boolean;
  /** Whether the survey has to keep candidates for it. */
  needsCandidates(settings: Model["settings"]): boolean;
  solve(context: RunContext, input: SolverInput): Promise<Solution>;
}

export function solverDetails(
  fit: Pick<Fit, "lambda" | "objective" | "gap" | "active" | "sweeps" | "converged">,
  nu: number,
): SolverDetails {
  const { lambda, objective, gap, active: activePixels, sweeps: iterations, converged } = fit;
  return { lambda, nu, objective, gap, activePixels, iterations, converged };
}
