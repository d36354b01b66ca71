import { countOf } from "../../../demix/background/sums.js";
import type { DemixingDetector } from "../../../demix/detectors/detector.js";
import { APG_DEFAULTS } from "../../../demix/solvers/apg.js";
import { metricOfGram, startingMetric } from "../../../demix/solvers/metric.js";
import { objectiveOf } from "../../../demix/solvers/optimality.js";
import { ACTIVE_SHARE, demixingRows, upperQuantile } from "../../../demix/solvers/scene-solver.js";
import { BandMapping } from "../../../engine/band-mapping.js";
import type { Budget } from "../../../engine/budget.js";
import { runPass, type TiledRegion } from "../../../engine/pass.js";
import { wholeWindow } from "../../../geo/window.js";
import { spooledCandidates } from "../../fit/candidates.js";
import { detectorOf, type Model } from "../../fit/model.js";
import { noValidPixels } from "../../prepare/preprocessing.js";
import type { CandidatePool } from "../../survey/survey.js";
import type { Engine } from "../../tasks.js";
import { createLayers, type LayerName, LayerWriter } from "../layers.js";
import type { Outcome, Scores } from "../score.js";
import { type ApgResult, type ApgSpec, addTallies, tileValues } from "./pass.js";
import { planTiles, type TileWishes } from "./tile-plan.js";

const PROGRESS_INTERVAL_MS = 100;
const STAGE = "demix";

type Unfitted = Omit<Model, "fits">;

function detectorsOf({ sums, targets, settings }: Unfitted): DemixingDetector[] {
  return targets.map((target) => detectorOf(sums, target, settings) as DemixingDetector);
}

/** For each target the lambda that was given, or the one that the scene solver would choose from its pool. */
export function sceneLambdas(engine: Engine, model: Unfitted, pools: readonly CandidatePool[]): Promise<number[]> {
  const { sums, targets, settings } = model;
  const lambdas = detectorsOf(model).map(async ({ problem }, i) => {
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

/** Scores the region into layers, with each tile demixed on its own. The region that comes back has the tile used. */
export async function demixTiles(
  engine: Engine,
  given: TiledRegion,
  model: Unfitted,
  lambdas: readonly number[],
  options: TileWishes & { readonly budget: Budget; readonly names: readonly LayerName[] },
): Promise<{ region: TiledRegion; scores: Scores; warnings: string[] }> {
  const { scene, window, reading } = given;
  const detectors = detectorsOf(model);
  const targets = detectors.map(({ problem }, i) => ({ bands: model.targets[i].bands, spectra: problem.spectra }));
  const layers = createLayers(engine.scratch, scene.info, window, reading.preprocessing, targets, options.names);
  const values = tileValues(
    reading.preprocessing.bands.length,
    targets.map(({ spectra }) => spectra.rows),
  );
  const pixelBytes = 4 * (values + new LayerWriter(layers, reading.preprocessing, reading.width).depth);
  const plan = planTiles(given, engine.backend, options.budget, engine.workers.length, pixelBytes, options);
  const region = { ...given, tile: plan.tile };
  const {
    iterations = APG_DEFAULTS.iterations,
    tolerance = APG_DEFAULTS.tolerance,
    decay = APG_DEFAULTS.decay,
  } = model.settings;
  const spec = { model, lambdas, layers, arenaValues: values * plan.pixels, iterations, tolerance, decay };
  const results = await runTiles({ ...engine, workers: engine.workers.slice(0, plan.workers) }, region, spec);

  const [valid, filled, tiles, thinTiles] = (["valid", "filled", "tiles", "thinTiles"] as const).map((key) =>
    results.reduce((sum, result) => sum + result[key], 0),
  );
  if (valid === 0) throw noValidPixels(scene.info);
  const fits = detectors.map(({ problem }, i): Outcome => {
    const { gram, size, active, gap, iterations, unconverged } = results
      .map(({ tallies }) => tallies[i])
      .reduce(addTallies);
    // The objective is the whole scene's at the stitched S, to set beside the scene solver's.
    const { sumOver } = metricOfGram(problem, gram, problem.nu);
    const objective = objectiveOf({ sumOver, nu: problem.nu, lambda: lambdas[i], size });
    return { lambda: lambdas[i], objective, gap, active, sweeps: iterations, converged: unconverged === 0 };
  });
  const compiled = detectors.map(({ problem, scorer }) => {
    return { nu: problem.nu, calibration: scorer(startingMetric(problem, problem.nu)).calibration };
  });
  const peaks = results.flatMap((result) => result.peaks);
  const thin =
    `${thinTiles} of ${tiles} tiles have no more valid pixels than bands: too few to learn a background from, ` +
    "so their scores mean little. Use a larger --tile, or --solver scene.";
  return {
    region,
    scores: { model: { ...model, fits }, compiled, layers, peaks, valid, filled, reads: 1 },
    warnings: thinTiles > 0 && tiles > 1 ? [thin] : [],
  };
}
