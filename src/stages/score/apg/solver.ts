// Scoring with a background for each tile. In: a model's dictionary, normalization and lambda. Out: layers in scratch,
// from the paper's Algorithm 1 (accelerated proximal gradient) run on each tile on its own.

import { sumOf } from "../../../common/numbers.js";
import { countOf } from "../../../demix/background/sums.js";
import type { DemixingDetector } from "../../../demix/detectors/detector.js";
import { APG_DEFAULTS } from "../../../demix/solvers/apg.js";
import { metricOfGram, startingMetric } from "../../../demix/solvers/metric.js";
import { objectiveOf } from "../../../demix/solvers/optimality.js";
import type { Fit } from "../../../demix/solvers/scene-solver.js";
import { ACTIVE_SHARE, demixingRows, upperQuantile } from "../../../demix/solvers/scene-solver.js";
import { BandMapping } from "../../../engine/band-mapping.js";
import { runPass, type TiledRegion } from "../../../engine/pass.js";
import { wholeWindow } from "../../../geo/window.js";
import type { RunContext } from "../../context.js";
import { spooledCandidates } from "../../fit/candidates.js";
import { noValidPixels } from "../../prepare/preprocessing.js";
import { wildWarnings } from "../../prepare/wild-values.js";
import type { Engine } from "../../tasks.js";
import { createLayers, LayerWriter } from "../layers.js";
import type { Solution, Solver, SolverInput } from "../solver.js";
import { solverDetails } from "../solver.js";
import { type ApgResult, type ApgSpec, addTallies, tileValues } from "./pass.js";
import { planTiles, USUAL_TILE_BYTES } from "./tile-plan.js";

const PROGRESS_INTERVAL_MS = 100;
const STAGE = "demix";

/** For each target the lambda that was given, or the one that the scene solver would choose from its pool. */
async function sceneLambdas(engine: Engine, { model, pools }: SolverInput): Promise<number[]> {
  if ("fits" in model) return model.fits.map((fit) => (fit as Fit).lambda);
  const { sums, targets, settings } = model;
  const lambdas = (model.detectors as DemixingDetector[]).map(async ({ problem }, i) => {
    if (settings.lambda) return settings.lambda;
    const mapping = new BandMapping(sums, targets[i].bands, problem.origin);
    const { rows } = demixingRows(problem, startingMetric(problem, problem.nu));
    const duals = await spooledCandidates(engine, pools[i].spools, mapping, countOf(sums)).duals(rows, problem.penalty);
    return Math.max(upperQuantile(duals.sort(), countOf(sums), ACTIVE_SHARE), 1e-30);
  });
  return Promise.all(lambdas);
}

/** A tile may take a minute, so progress and the wish to stop pass through shared memory while the workers work. */
async function runTiles(
  engine: Engine,
  region: TiledRegion,
  spec: Omit<ApgSpec, "corner" | "progress" | "stop">,
): Promise<ApgResult[]> {
  const { signal, onProgress } = engine.watcher;
  const { window } = region;
  const progress = new Float64Array(new SharedArrayBuffer(8 * engine.workers.length));
  const stop = new Int32Array(new SharedArrayBuffer(4));
  const report = (): void =>
    onProgress?.({
      stage: STAGE,
      fraction: Math.min(1, progress.reduce((a, b) => a + b) / (window.width * window.height)),
    });
  const halt = (): void => void Atomics.store(stop, 0, 1);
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

async function solve({ engine, budget }: RunContext, input: SolverInput): Promise<Solution> {
  const { model, settings: asked } = input;
  const given = input.prepared.region;
  const { scene, window, reading } = given;
  const detectors = model.detectors as DemixingDetector[];
  const lambdas = await sceneLambdas(engine, input);
  const wishes = { tile: asked.tile ? given.tile : undefined, isMemoryGiven: asked.memory !== undefined };
  const targets = detectors.map(({ problem }, i) => ({ bands: model.targets[i].bands, spectra: problem.spectra }));
  const layers = createLayers(engine.scratch, scene.info, window, reading.preprocessing, targets, input.layers);
  const values = tileValues(
    reading.preprocessing.bands.length,
    targets.map(({ spectra }) => spectra.rows),
  );
  const pixelBytes = 4 * (values + new LayerWriter(layers, reading.preprocessing, reading.width).depth);
  const plan = planTiles(given, engine.backend, budget, engine.workers.length, pixelBytes, wishes);
  const region = { ...given, tile: plan.tile };
  const {
    iterations = APG_DEFAULTS.iterations,
    tolerance = APG_DEFAULTS.tolerance,
    decay = APG_DEFAULTS.decay,
  } = model.settings;
  const inputs = { sums: model.sums, settings: model.settings, targets: model.targets };
  const spec = { model: inputs, lambdas, layers, arenaValues: values * plan.pixels, iterations, tolerance, decay };
  const results = await runTiles({ ...engine, workers: engine.workers.slice(0, plan.workers) }, region, spec);

  const [valid, filled, tiles, thinTiles] = (["valid", "filled", "tiles", "thinTiles"] as const).map((key) =>
    sumOf(results, key),
  );
  if (valid === 0) throw noValidPixels(scene.info);
  const solved = detectors.map(({ problem, scorer }, i) => {
    const { gram, size, active, gap, iterations, unconverged } = results
      .map(({ tallies }) => tallies[i])
      .reduce(addTallies);
    // The objective is the whole scene's at the stitched S, to set beside the scene solver's.
    const { sumOver } = metricOfGram(problem, gram, problem.nu);
    const objective = objectiveOf({ sumOver, nu: problem.nu, lambda: lambdas[i], size });
    const fit = { lambda: lambdas[i], objective, gap, active, sweeps: iterations, converged: unconverged === 0 };
    const { calibration } = scorer(startingMetric(problem, problem.nu));
    return { calibration, details: solverDetails(fit, problem.nu) };
  });
  const peaks = results.flatMap((result) => result.peaks);
  const thin =
    `${thinTiles} of ${tiles} tiles have no more valid pixels than bands: too few to learn a background from, ` +
    "so their scores mean little. Use a larger --tile, or --solver scene.";
  const warnings = [...wildWarnings(results, reading), ...(thinTiles > 0 && tiles > 1 ? [thin] : [])];
  return { model, region, targets: solved, layers, peaks, valid, filled, reads: 1, warnings };
}

export const apgSolver: Solver = {
  takesAnyMethod: false,
  bytesPerThread: USUAL_TILE_BYTES,
  isHeavy: true,
  // Only to choose lambda.
  needsCandidates: ({ lambda }) => !lambda,
  solve,
};
