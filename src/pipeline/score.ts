import { join } from "node:path";
import { kernelBackend } from "../compute/kernel-backend.js";
import type { Fit } from "../demix/scene-solver.js";
import { fitModel, type Ready, readyTargets, StraySearch } from "./fitting.js";
import { createLayers, type LayerName, type Layers } from "./layers.js";
import type { Model } from "./model.js";
import { runPass, type Swath } from "./pass.js";
import type { Peak } from "./peaks.js";
import type { Pilot } from "./pilot.js";
import { noValidPixels } from "./recipe.js";
import { PanelScorer } from "./scoring.js";
import { forKeptPanels } from "./spool.js";
import type { Pool } from "./survey.js";
import type { Engine } from "./tasks.js";

/** A better fit that moves no score of the pilot by this much is not worth another read. */
const NEGLIGIBLE = 2e-4;
const MOST_READS = 5;

/** What either solver reports of a target. */
export type Outcome = Pick<Fit, "lambda" | "objective" | "gap" | "active" | "sweeps" | "converged">;

/** What scoring a scene leaves. */
export interface Scores {
  readonly model: Omit<Model, "fits"> & { readonly fits: readonly (Outcome | null)[] };
  readonly ready: readonly Pick<Ready, "calibration" | "nu">[];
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
  { panels }: Pilot,
  before: readonly Ready[],
  after: readonly Ready[],
): number {
  const [old, next] = [before, after].map(
    (ready) =>
      new PanelScorer(
        forKeptPanels(kernelBackend(backend.machine)),
        ready.map(({ scoring }) => scoring),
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
 * Scores the swath into layers. Given the `pools` that the model was fitted on, it checks on the way that no other
 * pixel is active; if some are, it fits again with them, and reads again if that changes the scores.
 */
export async function scoreSwath(
  engine: Engine,
  swath: Swath,
  pilot: Pilot,
  start: { readonly model: Model; readonly pools: readonly Pool[] },
  names: readonly LayerName[],
): Promise<Scores> {
  const { scene, window, reading } = swath;
  let { model, pools } = start;
  let ready = readyTargets(model, reading.recipe);
  const targets = model.targets.map(({ bands }, i) => ({ bands, spectra: ready[i].spectra }));
  const layers = createLayers(engine.scratch, scene.info, window, reading.recipe, targets, names);
  for (let reads = 1; ; reads++) {
    const search = new StraySearch(ready, pools, join(engine.scratch, `strays-${reads}`));
    const spec = { scorings: ready.map(({ scoring }) => scoring), layers, gatherings: search.gatherings };
    const results = await runPass(engine, swath, "score", "score", spec);
    const [valid, filled] = (["valid", "filled"] as const).map((key) =>
      results.reduce((sum, result) => sum + result[key], 0),
    );
    if (valid === 0) throw noValidPixels(scene.info);
    const scores = { ready, layers, valid, filled, reads, peaks: results.flatMap(({ peaks }) => peaks) };
    const outcome = search.outcome(results);
    if (outcome.strays === 0) return { ...scores, model };
    if (reads === MOST_READS) {
      return { ...scores, model: { ...model, fits: model.fits.map((fit) => fit && { ...fit, converged: false }) } };
    }
    pools = outcome.pools;
    model = await fitModel(
      engine,
      model,
      pools.map(({ spools }) => spools),
    );
    ready = readyTargets(model, reading.recipe);
    if (largestChange(engine, pilot, scores.ready, ready) < NEGLIGIBLE) return { ...scores, model };
  }
}
