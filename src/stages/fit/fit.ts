// The fit. In: a model's sums and targets, and each scene's candidate pixels. Out: for each target, the optimum of
//
//     minimise  |L|_* + lambda |S| + |M - L - D S|_F^2 / (2 nu)
//
// over all the scenes as if they were one (Rambhatla, Li, Ren and Haupt, arXiv 1902.10238). It is solved on the
// candidates alone, and is the scenes' optimum once a read finds that no other pixel should be active.

import { join } from "node:path";
import { solveScene } from "../../demix/solvers/scene-solver.js";
import { runPass, type TiledRegion } from "../../engine/pass.js";
import type { Screened, Screening } from "../survey/screening.js";
import type { Engine } from "../tasks.js";
import type { ScenePools } from "./candidates.js";
import { withCandidates } from "./candidates.js";
import { type CompiledDetector, compileDetectors } from "./compile.js";
import type { Model, UnfittedModel } from "./model.js";
import { ViolatorSearch } from "./violators.js";

/** Each round reads the scenes once. */
export const MOST_ROUNDS = 5;

/** How a fit is checked against every pixel. */
export interface FitCheck {
  /** Reads one scene, and returns what each worker screened. A lone scene is scored during this same read. */
  read(
    scene: number,
    screenings: readonly Screening[],
    compiled: readonly CompiledDetector[],
  ): Promise<(readonly Screened[])[]>;
  /** Whether a new fit is so like the one last read with that another read would not pay. */
  isNegligible?(before: readonly CompiledDetector[], after: readonly CompiledDetector[]): boolean;
}

/** A FitCheck's read that does nothing else. */
export async function screenRegion(
  engine: Engine,
  region: TiledRegion,
  screenings: readonly Screening[],
): Promise<(readonly Screened[])[]> {
  const results = await runPass(engine, region, "check", "survey", { runs: null, screenings });
  return results.map(({ screened }) => screened);
}

/** The optimum if no other pixel were active. */
export async function fitToCandidates(engine: Engine, model: UnfittedModel, pools: ScenePools): Promise<Model> {
  const { settings, detectors, settled } = model;
  const { onProgress } = engine.watcher;
  const progress = detectors.map(() => 0);
  const unsettled = [...detectors.keys()].filter((i) => detectors[i].problem && !settled?.[i]);
  onProgress?.({ stage: "fit", fraction: 0 });
  const fits = await withCandidates(engine, model, pools, unsettled, (problem, candidates, i) =>
    solveScene(problem, candidates, settings, (fraction) => {
      progress[i] = Math.max(progress[i], fraction / detectors.length);
      const done = progress.reduce((a, b) => a + b);
      onProgress?.({ stage: "fit", fraction: Math.min(1, done) });
    }),
  );
  return { ...model, fits: detectors.map((_, i) => fits.get(i) ?? settled?.[i] ?? null) };
}

/** Fits one scene or many, adding the pixels that the candidates lacked until a check finds none. */
export async function fitScenes(
  engine: Engine,
  unfitted: UnfittedModel,
  candidates: ScenePools,
  check: FitCheck,
): Promise<Model> {
  const pools = [...candidates];
  let model = await fitToCandidates(engine, unfitted, pools);
  let compiled = compileDetectors(model);
  for (let round = 1; ; round++) {
    const violated = new Set<number>();
    for (const scene of pools.keys()) {
      const search = new ViolatorSearch(compiled, pools[scene], join(engine.scratch, `violators-${round}-${scene}`));
      const outcome = search.outcome(await check.read(scene, search.screenings, compiled));
      for (const target of outcome.targets) violated.add(target);
      pools[scene] = outcome.pools;
    }
    if (violated.size === 0) return model;
    if (round === MOST_ROUNDS)
      return {
        ...model,
        fits: model.fits.map((fit, i) => (fit && violated.has(i) ? { ...fit, converged: false } : fit)),
      };
    const checked = compiled;
    // The new candidates leave the optimum of every other target where it is.
    const settled = model.fits.map((fit, i) => (violated.has(i) ? null : fit));
    model = { ...unfitted, fits: (await fitToCandidates(engine, { ...unfitted, settled }, pools)).fits };
    compiled = compileDetectors(model);
    const [before, after] = [checked, compiled].map((all) => all.filter((_, i) => violated.has(i)));
    if (check.isNegligible?.(before, after)) return model;
  }
}
