// The candidates as the solver sees them: one target's. Behind that, the targets of a pool share each pass over it.
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { groupBy } from "../../common/group.js";
import { sumOf } from "../../common/numbers.js";
import { allFinished, batched } from "../../common/promises.js";
import { dualNorms } from "../../compute/kernels/pixel-norms.js";
import { add } from "../../compute/linalg/matrix.js";
import { createPanel, type Panel } from "../../compute/panel.js";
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

/** Each request's duals in turn, in one array. */
function lendDuals<T>(prefix: string, counts: readonly number[], uses: readonly ((duals: Float32Array) => T)[]): T[] {
  const duals = new Float32Array(counts.reduce((a, b) => a + b, 0));
  return uses.map((use, request) => {
    let filled = 0;
    for (const [part, count] of counts.entries()) {
      const values = duals.subarray(filled, filled + count);
      withDescriptor(dualsPath(prefix, part, request), "read", (file) => readFloats(file, values, 0));
      filled += count;
    }
    return use(duals);
  });
}

interface Sharer {
  readonly mapping: BandMapping;
  readonly atoms: number;
}

/** For each of the targets that share these parts. What they ask in the same turn is done in one pass. */
function sharing(
  engine: Engine,
  parts: Parts,
  sharers: readonly Sharer[],
  scenePixels: number,
  prefix: string,
): Candidates[] {
  const duals = batched(async (asked: { request: DualsRequest; use: (duals: Float32Array) => unknown }[]) => {
    const batch = { requests: asked.map(({ request }) => request), prefix: `${prefix}-duals` };
    return lendDuals(
      batch.prefix,
      await parts.duals(batch),
      asked.map(({ use }) => use),
    );
  });
  const sweep = batched(async (requests: SweepRequest[]) => {
    engine.watcher.signal?.throwIfAborted();
    const byPart = await parts.sweep({ requests, prefix: `${prefix}-codes`, atoms: sumOf(sharers, "atoms") });
    return requests.map((_, i) => byPart.map((sweeps) => sweeps[i]).reduce(addSweeps));
  });
  return sharers.map(({ mapping }, i) => ({
    scenePixels,
    duals: (rows, penalty, use) => duals({ request: { rows: mapping.toPanel(rows), penalty }, use }) as never,
    async sweep(rows, coding) {
      const firstAtom = sumOf(sharers.slice(0, i), "atoms");
      const total = await sweep({ rows: mapping.toPanel(rows), coding, firstAtom });
      return { ...total, cross: mapping.fromPanel(total.cross) };
    },
  }));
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
  const problemOf = (target: number): Problem => model.detectors[target].problem as Problem;
  const sharerOf = (target: number): Sharer => {
    const { origin, atoms } = problemOf(target);
    return { mapping: new BandMapping(model.sums, model.targets[target].bands, origin), atoms: atoms.rows };
  };
  const groups = groupBy(targets, (target) => pools.map((scene) => scene.indexOf(scene[target])).join());
  await makeFolder(folder);
  const results = [...groups.values()].flatMap((group, g) => {
    const parts = partsOf(
      engine,
      pools.map((scene) => scene[group[0]]),
    );
    const candidates = sharing(engine, parts, group.map(sharerOf), countOf(model.sums), join(folder, String(g)));
    return group.map(async (target, i) => [target, await work(problemOf(target), candidates[i], target)] as const);
  });
  return new Map(await allFinished(results).finally(() => remove(folder)));
}

/** A Collector's panels, taken for a whole scene. The coefficients last from one solve to the next, as a warm start. */
export function heldCandidates(panels: readonly Panel[], mapping: BandMapping): Candidates {
  const scenePixels = sumOf(panels, "count");
  let codes: Panel[] | undefined;
  return {
    scenePixels,
    async duals(given, penalty, use) {
      const rows = mapping.toPanel(given);
      const [bank, duals] = [bankOf([{ rows }], KEPT_PIXELS), new Float32Array(scenePixels)];
      let filled = 0;
      for (const x of panels) {
        bank.apply(x);
        duals.set(dualNorms(penalty, bank.productOf(rows)), filled);
        filled += x.count;
      }
      return use(duals);
    },
    async sweep(rows, coding) {
      const sweeper = new Sweeper([{ rows: mapping.toPanel(rows), coding, firstAtom: 0 }], KEPT_PIXELS);
      codes ??= panels.map(() => createPanel(rows.rows, KEPT_PIXELS));
      for (const [i, x] of panels.entries()) sweeper.add(x, codes[i]);
      const [total] = sweeper.totals;
      return { ...total, cross: mapping.fromPanel(total.cross) };
    },
  };
}
