// Scoring with a background for each tile. In: a model's dictionary, normalization and lambda. Out: layers in scratch,
// from the paper's Algorithm 1 (accelerated proximal gradient) run on each tile on its own.

import { sumOf } from "../../../common/numbers.js";
import type { DemixingDetector } from "../../../demix/detectors/detector.js";
import { metricOfGram, startingMetric } from "../../../demix/solvers/metric.js";
import { objectiveOf } from "../../../demix/solvers/optimality.js";
import type { Fit } from "../../../demix/solvers/scene-solver.js";
import { ACTIVE_SHARE, lambdaFor } from "../../../demix/solvers/scene-solver.js";
import { runPass, type TiledRegion } from "../../../engine/pass.js";
import { requestStop } from "../../../engine/stop-flag.js";
import { wholeWindow } from "../../../geo/window.js";
import type { RunContext } from "../../context.js";
import { withCandidates } from "../../fit/candidates.js";
import type { ModelInputs } from "../../fit/model.js";
import { noValidPixels } from "../../prepare/preprocessing.js";
import { wildWarnings } from "../../prepare/wild-values.js";
import type { Engine } from "../../tasks.js";
import { createLayers } from "../layers.js";
import type { Solution, Solver, SolverInput } from "../solver.js";
import { solverDetails } from "../solver.js";
import { type ApgPassSpec, type ApgResult, sharedControls } from "./pass.js";
import { planTiles, USUAL_TILE_BYTES } from "./tile-plan.js";
import { addTallies, tileSettings } from "./tile-target.js";

const PROGRESS_INTERVAL_MS = 100;
const STAGE = "demix";

/** For each target the lambda that was given, or the one that the scene solver would choose from its pool. */
export async function sceneLambdas(
  engine: Engine,
  { model, pools }: Pick<SolverInput, "model" | "pools">,
): Promise<number[]> {
  if ("fits" in model) return model.fits.map((fit) => (fit as Fit).lambda);
  const { lambda } = model.settings;
  const targets = [...model.targets.keys()];
  if (lambda) return targets.map(() => lambda);
  const lambdas = await withCandidates(engine, model, [pools], targets, (problem, candidates) =>
    lambdaFor(problem, candidates, ACTIVE_SHARE),
  );
  return targets.map((target) => lambdas.get(target) as number);
}

/** A cold tile may take a minute, so progress and the wish to stop pass through shared memory while the workers work. */
async function runTiles(
  engine: Engine,
  region: TiledRegion,
  spec: Omit<ApgPassSpec, "corner" | "progress" | "stop">,
): Promise<ApgResult[]> {
  const { signal, onProgress } = engine.watcher;
  const { window } = region;
  const { progress, stop } = sharedControls(engine.workers.length);
  const report = (): void =>
    onProgress?.({
      stage: STAGE,
      fraction: Math.min(1, progress.reduce((a, b) => a + b) / (window.width * window.height)),
    });
  const halt = (): void => requestStop(stop);
  const timer = setInterval(report, PROGRESS_INTERVAL_MS);
  signal?.addEventListener("abort", halt);
  try {
    signal?.throwIfAborted();
    report();
    const results = await runPass(
      { ...engine, watcher: { signal } },
      { ...region, window: wholeWindow(window) },
      STAGE,
      "apg",
      { ...spec, corner: window, progress, stop },
    );
    report();
    return results;
  } catch (error) {
    throw signal?.aborted ? signal.reason : error;
  } finally {
    halt();
    clearInterval(timer);
    signal?.removeEventListener("abort", halt);
  }
}

/** The part of a model that crosses threads. */
export function inputsOf({ sums, settings, targets }: ModelInputs): ModelInputs {
  return { sums, settings, targets };
}

export function thinTileWarnings(results: readonly ApgResult[]): string[] {
  const [tiles, thinTiles] = [sumOf(results, "tiles"), sumOf(results, "thinTiles")];
  if (thinTiles === 0 || tiles === 1) return [];
  return [
    `${thinTiles} of ${tiles} tiles have no more valid pixels than bands: too few to learn a background from, ` +
      "so their scores mean little. Use a larger --tile, or --solver scene.",
  ];
}

async function solve({ engine, budget }: RunContext, input: SolverInput): Promise<Solution> {
  const { model, settings: asked } = input;
  const given = input.prepared.region;
  const { scene, window, reading } = given;
  const detectors = model.detectors as DemixingDetector[];
  const lambdas = await sceneLambdas(engine, input);
  const wishes = { tile: asked.tile ? given.tile : undefined, isMemoryGiven: asked.memory !== undefined };
  const targets = detectors.map(({ problem }, i) => ({ bands: model.targets[i].bands, spectra: problem.spectra }));
  const layers = createLayers(engine.scratch, scene.info, window, reading.preprocessing, targets, input.layers);
  const area = { path: scene.info.path, window, bands: reading.preprocessing.bands.length, layers };
  const plan = planTiles(area, engine.backend, budget, engine.workers.length, wishes);
  const region = { ...given, tile: plan.tile };
  const settings = tileSettings(asked);
  const spec = { model: inputsOf(model), settings, lambdas, layers };
  const results = await runTiles({ ...engine, workers: engine.workers.slice(0, plan.workers) }, region, spec);

  const [valid, filled] = [sumOf(results, "valid"), sumOf(results, "filled")];
  if (valid === 0) throw noValidPixels(scene.info);
  const solved = detectors.map(({ problem, scorer }, i) => {
    const { gram, size, active, gap, sweeps, iterations, unconverged } = results
      .map(({ tallies }) => tallies[i])
      .reduce(addTallies);
    // The objective is the whole scene's at the stitched S, to set beside the scene solver's.
    const { sumOver } = metricOfGram(problem, gram, problem.nu);
    const objective = objectiveOf({ sumOver, nu: problem.nu, lambda: lambdas[i], size });
    const fit = { lambda: lambdas[i], objective, gap, active, sweeps: iterations, converged: unconverged === 0 };
    const { calibration } = scorer(startingMetric(problem, problem.nu));
    return { calibration, details: { ...solverDetails(fit, problem.nu), start: settings.start, sweeps } };
  });
  const peaks = results.flatMap((result) => result.peaks);
  const warnings = [...wildWarnings(results, reading), ...thinTileWarnings(results)];
  return { model, region, targets: solved, layers, peaks, valid, filled, reads: 1, warnings };
}

export const apgSolver: Solver = {
  takesAnyMethod: false,
  usesModelBackground: false,
  bytesPerThread: USUAL_TILE_BYTES,
  isHeavy: true,
  // Only to choose lambda.
  needsCandidates: ({ lambda }) => !lambda,
  solve,
};
