// The candidates as the solver sees them: one target's. Behind that, the targets of a pool share each pass over it.

import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { groupBy } from "../../common/group.js";
import { sumOf } from "../../common/numbers.js";
import { allFinished, batched } from "../../common/promises.js";
import { dualNorms } from "../../compute/kernels/pixel-norms.js";
import type { Penalty } from "../../compute/kernels/sparse-code.js";
import type { Matrix } from "../../compute/linalg/matrix.js";
import { add } from "../../compute/linalg/matrix.js";
import { createPanel, type Panel } from "../../compute/panel.js";
import type { Frame } from "../../demix/background/sums.js";
import { countOf } from "../../demix/background/sums.js";
import type { Problem } from "../../demix/solvers/problem.js";
import type { Candidates, Sweep } from "../../demix/solvers/scene-solver.js";
import { BandMapping } from "../../engine/band-mapping.js";
import { KEPT_PIXELS } from "../../engine/panel-spool.js";
import { runPass } from "../../engine/pass.js";
import { withDescriptor } from "../../storage/descriptor.js";
import { makeFolder, remove } from "../../storage/files.js";
import { readFloats } from "../../storage/floats.js";
import type { CandidatePool } from "../survey/survey.js";
import type { Engine } from "../tasks.js";
import type { UnfittedModel } from "./model.js";
import {
  type Batch,
  bankOf,
  type DualsRequest,
  dualsPath,
  type SweepBatch,
  Sweeper,
  type SweepRequest,
} from "./sweeps.js";

/** For each scene, each target's candidates. */
export type ScenePools = readonly (readonly CandidatePool[])[];

/** One target's request for duals, with what it wants of them. */
interface DualsAsked {
  readonly request: DualsRequest;
  use(duals: Float32Array): unknown;
}

/** Some candidates, wherever they are kept. Each call goes over them once, and gives an answer for each request. */
interface Store {
  readonly scenePixels: number;
  duals(asked: readonly DualsAsked[]): Promise<unknown[]>;
  /** `atoms` counts those of all the targets, whether or not they ask now. */
  sweep(requests: readonly SweepRequest[], atoms: number): Promise<Sweep[]>;
}

/** Has the workers go over some candidates side by side, and gives the result of each part. */
interface Parts {
  duals(batch: Batch<DualsRequest>): Promise<number[]>;
  sweep(batch: SweepBatch): Promise<Sweep[][]>;
}

function partsOf(engine: Engine, pools: readonly CandidatePool[]): Parts {
  const [{ region }] = pools;
  if (region) {
    // The solver reports the fit's progress.
    const quiet = { ...engine, watcher: { signal: engine.watcher.signal } };
    return {
      duals: (batch) => runPass(quiet, region, "fit", "duals", batch),
      sweep: (batch) => runPass(quiet, region, "fit", "sweep", batch),
    };
  }
  const { workers } = engine;
  const spools = pools.flatMap((pool) => pool.spools);
  return {
    duals: (batch) =>
      allFinished(spools.map((spool, i) => workers[i % workers.length].call("spoolDuals", spool, batch, i))),
    sweep: (batch) =>
      allFinished(spools.map((spool, i) => workers[i % workers.length].call("spoolSweep", spool, batch, i))),
  };
}

function addSweeps(a: Sweep, b: Sweep): Sweep {
  return {
    cross: add(a.cross, b.cross),
    products: add(a.products, b.products),
    active: a.active + b.active,
    size: a.size + b.size,
    violation: Math.max(a.violation, b.violation),
  };
}

/** Its files are named from `prefix`. */
function storeOnDisk(engine: Engine, pools: readonly CandidatePool[], scenePixels: number, prefix: string): Store {
  const parts = partsOf(engine, pools);
  return {
    scenePixels,
    async duals(asked) {
      const batch = { requests: asked.map(({ request }) => request), prefix: `${prefix}-duals` };
      const counts = await parts.duals(batch);
      const duals = new Float32Array(counts.reduce((a, b) => a + b, 0));
      return asked.map(({ use }, request) => {
        let filled = 0;
        for (const [part, count] of counts.entries()) {
          const values = duals.subarray(filled, filled + count);
          withDescriptor(dualsPath(batch.prefix, part, request), "read", (file) => readFloats(file, values, 0));
          filled += count;
        }
        return use(duals);
      });
    },
    async sweep(requests, atoms) {
      engine.watcher.signal?.throwIfAborted();
      const byPart = await parts.sweep({ requests, prefix: `${prefix}-codes`, atoms });
      return requests.map((_, i) => byPart.map((sweeps) => sweeps[i]).reduce(addSweeps));
    },
  };
}

function storeInMemory(panels: readonly Panel[]): Store {
  const scenePixels = sumOf(panels, "count");
  let codes: Panel[] | undefined;
  return {
    scenePixels,
    async duals(asked) {
      const requests = asked.map(({ request }) => request);
      const [bank, duals] = [bankOf(requests, KEPT_PIXELS), asked.map(() => new Float32Array(scenePixels))];
      let filled = 0;
      for (const x of panels) {
        bank.apply(x);
        for (const [i, { rows, penalty }] of requests.entries())
          duals[i].set(dualNorms(penalty, bank.productOf(rows)), filled);
        filled += x.count;
      }
      return asked.map(({ use }, i) => use(duals[i]));
    },
    async sweep(requests, atoms) {
      const sweeper = new Sweeper(requests, KEPT_PIXELS);
      codes ??= panels.map(() => createPanel(atoms, KEPT_PIXELS));
      for (const [i, x] of panels.entries()) sweeper.add(x, codes[i]);
      return sweeper.totals;
    },
  };
}

/** A target's problem, and the frame's bands that it is on. */
export interface Posed {
  readonly problem: Problem;
  readonly bands: readonly number[];
}

export function posedIn({ targets, detectors }: UnfittedModel, target: number): Posed {
  return { problem: detectors[target].problem as Problem, bands: targets[target].bands };
}

/** For each of the targets that share a store. What they ask in the same turn is done in one pass. */
function sharing(store: Store, frame: Frame, targets: readonly Posed[]): Candidates[] {
  const atoms = targets.map(({ problem }) => problem.atoms);
  const duals = batched(store.duals);
  const sweep = batched((requests: SweepRequest[]) => store.sweep(requests, sumOf(atoms, "rows")));
  return targets.map(({ problem, bands }, i) => {
    const [mapping, firstAtom] = [new BandMapping(frame, bands, problem.origin), sumOf(atoms.slice(0, i), "rows")];
    return {
      scenePixels: store.scenePixels,
      duals: <T>(rows: Matrix, penalty: Penalty, use: (duals: Float32Array) => T) =>
        duals({ request: { rows: mapping.toPanel(rows), penalty }, use }) as Promise<T>,
      async sweep(rows, coding) {
        const total = await sweep({ rows: mapping.toPanel(rows), coding, firstAtom });
        return { ...total, cross: mapping.fromPanel(total.cross) };
      },
    };
  });
}

/** Runs `work` for all of `targets` at once, each with its problem and its candidates in all the scenes. */
export async function withCandidates<T>(
  engine: Engine,
  model: UnfittedModel,
  pools: ScenePools,
  targets: readonly number[],
  work: (problem: Problem, candidates: Candidates, target: number) => Promise<T>,
): Promise<Map<number, T>> {
  const folder = join(engine.scratch, `fit-${randomUUID()}`);
  const groups = groupBy(targets, (target) => pools.map((scene) => scene.indexOf(scene[target])).join());
  await makeFolder(folder);
  const results = [...groups.values()].flatMap((group, g) => {
    const shared = pools.map((scene) => scene[group[0]]);
    const posed = group.map((target) => posedIn(model, target));
    const store = storeOnDisk(engine, shared, countOf(model.sums), join(folder, String(g)));
    const candidates = sharing(store, model.sums, posed);
    return group.map(async (target, i) => [target, await work(posed[i].problem, candidates[i], target)] as const);
  });
  return new Map(await allFinished(results).finally(() => remove(folder)));
}

/**
 * For each target, panels of KEPT_PIXELS that are taken for a whole scene. The coefficients last from one solve to the
 * next, as a warm start.
 */
export function heldCandidates(panels: readonly Panel[], frame: Frame, targets: readonly Posed[]): Candidates[] {
  return sharing(storeInMemory(panels), frame, targets);
}
