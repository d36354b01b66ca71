import { join } from "node:path";
import { kernelBackend } from "../../compute/kernels/backend.js";
import type { Fit } from "../../demix/solvers/scene-solver.js";
import { forKeptPanels } from "../../engine/panel-spool.js";
import { runPass, type TiledRegion } from "../../engine/pass.js";
import { type CompiledDetector, compileDetectors, fitModel, ViolatorSearch } from "../fit/fit.js";
import type { Model } from "../fit/model.js";
import type { PixelSample } from "../prepare/pixel-sample.js";
import { noValidPixels } from "../prepare/preprocessing.js";
import type { CandidatePool } from "../survey/survey.js";
import type { Engine } from "../tasks.js";
import { createLayers, type LayerName, type Layers } from "./layers.js";
import { PanelScorer } from "./panel-scorer.js";
import type { Peak } from "./peaks.js";

/** A better fit that moves no score of the pilot by this much is not worth another read. */
const NEGLIGIBLE = 2e-4;
const MOST_READS = 5;

/** What either solver reports of a target. */
export type Outcome = Pick<Fit, "lambda" | "objective" | "gap" | "active" | "sweeps" | "converged">;

/** What scoring a scene leaves. */
export interface Scores {
  readonly model: Omit<Model, "fits"> & { readonly fits: readonly (Outcome | null)[] };
  readonly compiled: readonly Pick<CompiledDetector, "calibration" | "nu">[];
  readonly layers: Layers;
  readonly peaks: readonly Peak[];
  readonly valid: number;
  /** How many pixels were fill that the file does not declare. */
  readonly filled: number;
  /** How many times the scene was read to score it. */
  readonly reads: number;
}

function largestChange(
  { backend }: Engine,
  { panels }: PixelSample,
  before: readonly CompiledDetector[],
  after: readonly CompiledDetector[],
): number {
  const [old, next] = [before, after].map(
    (compiled) =>
      new PanelScorer(
        forKeptPanels(kernelBackend(backend.machine)),
        compiled.map(({ onPanels }) => onPanels),
      ),
  );
  let largest = 0;
  for (const panel of panels) {
    const earlier: Float32Array[] = [];
    old.score(panel, (_, { scores }) => earlier.push(scores.slice()));
    next.score(panel, (target, { scores }) => {
      for (let i = 0; i < panel.count; i++) largest = Math.max(largest, Math.abs(scores[i] - earlier[target][i]));
    });
  }
  return largest;
}

/**
 * Scores the region into layers. Given the `pools` that the model was fitted on, it checks on the way that no other
 * pixel is active; if some are, it fits again with them, and reads again if that changes the scores.
 */
export async function scoreRegion(
  engine: Engine,
  region: TiledRegion,
  pilot: PixelSample,
  start: { readonly model: Model; readonly pools: readonly CandidatePool[] },
  names: readonly LayerName[],
): Promise<Scores> {
  const { scene, window, reading } = region;
  let { model, pools } = start;
  let compiled = compileDetectors(model, reading.preprocessing);
  const targets = model.targets.map(({ bands }, i) => ({ bands, spectra: compiled[i].spectra }));
  const layers = createLayers(engine.scratch, scene.info, window, reading.preprocessing, targets, names);
  for (let reads = 1; ; reads++) {
    const search = new ViolatorSearch(compiled, pools, join(engine.scratch, `violators-${reads}`));
    const spec = { detectors: compiled.map(({ onPanels }) => onPanels), layers, screenings: search.screenings };
    const results = await runPass(engine, region, "score", "score", spec);
    const [valid, filled] = (["valid", "filled"] as const).map((key) =>
      results.reduce((sum, result) => sum + result[key], 0),
    );
    if (valid === 0) throw noValidPixels(scene.info);
    const scores = { compiled, layers, valid, filled, reads, peaks: results.flatMap(({ peaks }) => peaks) };
    const outcome = search.outcome(results);
    if (outcome.violators === 0) return { ...scores, model };
    if (reads === MOST_READS) {
      return { ...scores, model: { ...model, fits: model.fits.map((fit) => fit && { ...fit, converged: false }) } };
    }
    pools = outcome.pools;
    model = await fitModel(
      engine,
      model,
      pools.map(({ spools }) => spools),
    );
    compiled = compileDetectors(model, reading.preprocessing);
    if (largestChange(engine, pilot, scores.compiled, compiled) < NEGLIGIBLE) return { ...scores, model };
  }
}
