// A campaign's fit, in rounds whose reads may each run on another machine. In round 0 each scene's read gathers its
// candidates. In each later one it checks the model that was solved on all candidates so far, and adds what they lacked.
// The fit's folder holds ROUND.model, and for each scene a folder with ROUND.json and the spools that it names.

import { join } from "node:path";
import * as v from "valibot";
import { parseBytes } from "../common/allowance.js";
import { InputError } from "../common/errors.js";
import { sumOf } from "../common/numbers.js";
import { withKernelsOf } from "../compute/kernels/machine.js";
import { loadBackend } from "../compute/load-backend.js";
import { planBudget } from "../engine/budget.js";
import { KEPT_PIXELS } from "../engine/panel-spool.js";
import type { RunContext } from "../stages/context.js";
import { compileDetectors } from "../stages/fit/compile.js";
import { fitToCandidates, MOST_ROUNDS, screenRegion } from "../stages/fit/fit.js";
import { buildModel } from "../stages/fit/model.js";
import { ViolatorSearch } from "../stages/fit/violators.js";
import { prepare } from "../stages/prepare/prepare.js";
import { screeningRules } from "../stages/survey/screening-rules.js";
import { type CandidatePool, survey } from "../stages/survey/survey.js";
import { startWorkers } from "../stages/tasks.js";
import { flush, move, replaceFile, statIfPresent } from "../storage/files.js";
import { localFile } from "../storage/local-copy.js";
import { sizeOfFile } from "../storage/location.js";
import { fileName, isInside, joinPath } from "../storage/paths.js";
import { readStored, type StoredFormat, writeStored } from "../storage/stored-format.js";
import { withScratchBeside } from "../storage/temporary.js";
import { unfittedModel } from "./campaign.js";
import { withContext } from "./context.js";
import { checkJob, type Job, type JobOptions } from "./job.js";
import { MODEL_FILE, type ModelFile, storedModel } from "./model-file.js";
import { explicit } from "./settings.js";
import { restorePools, STORED_POOLS, type StoredPools, storePools } from "./stored-pools.js";

/** Below this many bytes of candidates, starting a thread takes longer than the work that it would share. */
const THREADED_BYTES = 2 ** 24;

export interface FitScene {
  readonly path: string;
  /** Names its folder within the fit's. */
  readonly key: string;
}

export interface Round {
  readonly folder: string;
  readonly round: number;
}

/** What a scene's read in one round leaves. */
interface Screened {
  /** For each target, with those of the earlier rounds. */
  readonly pools: readonly CandidatePool[];
  readonly violators: number;
}

const CANDIDATES_FILE: StoredFormat<StoredPools & Pick<Screened, "violators">> = {
  name: "hsdemix-candidates",
  version: 1,
  schema: v.intersect([v.object({ violators: v.number() }), STORED_POOLS]),
};

export function modelPath({ folder, round }: Round): string {
  return joinPath(folder, `${round}.model`);
}

/** With all the job's settings, of which a model's file keeps only some. */
async function readModel(round: Round, { settings }: Job): Promise<ModelFile> {
  return { ...(await readStored(modelPath(round), MODEL_FILE)), settings: explicit(settings) };
}

function spoolsOf(pools: readonly CandidatePool[]): string[] {
  return [...new Set(pools.flatMap(({ spools }) => spools))];
}

/** Null if the read is still to do, or what it left is damaged. */
export async function readScreened({ key }: FitScene, { folder, round }: Round): Promise<Screened | null> {
  const stored = await readStored(joinPath(folder, key, `${round}.json`), CANDIDATES_FILE).catch((error: unknown) =>
    error instanceof InputError ? null : Promise.reject(error),
  );
  const pools = stored && (await restorePools(joinPath(folder, key), stored));
  return pools && { pools, violators: stored.violators };
}

/** Gathers a scene's candidates, or checks the model against the pixels that are none `before`. */
async function screen(
  context: RunContext,
  job: Job,
  model: ModelFile,
  before: Screened | null,
  prefix: string,
): Promise<Screened> {
  const { engine } = context;
  const prepared = await prepare(context, job.settings, model.sums.bands, model.sums);
  if (before) {
    const search = new ViolatorSearch(
      compileDetectors({ ...buildModel(model), fits: model.fits }),
      before.pools,
      prefix,
    );
    return search.outcome(await screenRegion(engine, prepared.region, search.screenings));
  }
  const rules = await screeningRules(prepared, model);
  return { pools: (await survey(engine, prepared.region, rules, prefix, { summing: false })).pools, violators: 0 };
}

/** Does a scene's read for a round, and for any before it, unless it is done. The caller holds a lock on the scene. */
export async function screenScene(
  scene: FitScene,
  options: JobOptions,
  { folder, round }: Round,
  beforeRead?: (round: number) => Promise<void>,
): Promise<Screened> {
  const kept = await readScreened(scene, { folder, round });
  if (kept) return kept;
  const before = round > 0 ? await screenScene(scene, options, { folder, round: round - 1 }, beforeRead) : null;
  const job = checkJob(options);
  const model = await readModel({ folder, round }, job);
  const file = joinPath(folder, scene.key, `${round}.json`);
  await beforeRead?.(round);
  await withScratchBeside(file, async (scratch) => {
    const { pools, violators } = await withContext(scene.path, job, scratch, (context) =>
      screen(context, job, model, before, join(scratch, `round${round}`)),
    );
    const stored = await storePools(pools);
    for (const spool of spoolsOf(pools).filter((path) => isInside(path, scratch)))
      await replaceFile(joinPath(folder, scene.key, fileName(spool)), (temporary) => move(spool, temporary));
    await writeStored(file, CANDIDATES_FILE, { violators, ...stored });
  });
  return (
    (await readScreened(scene, { folder, round })) ?? Promise.reject(new Error(`${file}: it was not stored whole.`))
  );
}

/** The same pools, with their spools on this machine's disk. */
async function fetched(pools: readonly CandidatePool[], prefix: string): Promise<CandidatePool[]> {
  const local = new Map<CandidatePool, CandidatePool>();
  for (const pool of new Set(pools)) {
    const spools: string[] = [];
    for (const spool of pool.spools) spools.push(await localFile(spool, `${prefix}-${fileName(spool)}`));
    local.set(pool, { ...pool, spools });
  }
  return pools.map((pool) => local.get(pool) as CandidatePool);
}

async function solve(model: ModelFile, screened: readonly Screened[], job: Job, scratch: string): Promise<ModelFile> {
  const pools: CandidatePool[][] = [];
  for (const [i, scene] of screened.entries()) pools.push(await fetched(scene.pools, join(scratch, `scene${i}`)));
  const sizes = await Promise.all(spoolsOf(pools.flat()).map(async (spool) => (await sizeOfFile(spool)) ?? 0));
  const { threads, memory } = job.settings;
  const chunk = { width: KEPT_PIXELS, height: 1 };
  const budget = planBudget(
    {
      ...chunk,
      chunk,
      bands: model.sensor.bands,
      dtype: "float32",
      format: "ENVI",
      path: "The campaign",
    },
    { threads, targets: model.targets.length, memory: memory === undefined ? undefined : parseBytes(memory) },
  );
  const isShared = budget.threads > 1 && (threads !== undefined || sizes.reduce((a, b) => a + b, 0) >= THREADED_BYTES);
  const backend = await loadBackend(job.settings.backend);
  const workers = startWorkers(isShared ? budget.threads : 0);
  try {
    const engine = { backend, workers, scratch, watcher: job.watcher };
    return { ...model, fits: (await fitToCandidates(engine, buildModel(model), pools)).fits };
  } finally {
    await Promise.all(workers.map((worker) => worker.close()));
  }
}

/** Either the file of the finished model, or the reads that the fit waits for. */
export type FitState = { readonly model: string } | (Round & { readonly unread: readonly FitScene[] });

/**
 * Fits the targets to all the scenes as if they were one, given their merged survey, as far as the reads that are
 * stored in `folder` allow. `onModel` is told before a round's model is made. The caller holds a lock on the fit.
 */
export async function advanceFit(
  scenes: readonly FitScene[],
  mergedFile: string,
  options: JobOptions,
  folder: string,
  onModel?: (round: number) => void,
): Promise<FitState> {
  const job = checkJob(options);
  const fileOf = (round: number): string => modelPath({ folder, round });
  const make = (file: string, work: (scratch: string) => Promise<ModelFile>): Promise<void> =>
    withScratchBeside(file, async (scratch) => {
      const model = await withKernelsOf(job.settings.backend, () => work(scratch));
      await writeStored(file, MODEL_FILE, storedModel(model.sensor, model));
      await flush(file);
    });
  const paths = scenes.map(({ path }) => path);
  if (!(await statIfPresent(fileOf(0)))) {
    onModel?.(0);
    await make(fileOf(0), (scratch) => unfittedModel(paths, mergedFile, job, scratch));
  }
  if (!job.method.demixes) return { model: fileOf(0) };

  for (let round = 0; ; round++) {
    if (await statIfPresent(fileOf(round + 1))) continue;
    const found: (Screened | null)[] = [];
    for (const scene of scenes) {
      const gathered = await readScreened(scene, { folder, round: 0 });
      // Where every pixel is a candidate, there is none to check.
      const isChecked = round > 0 && gathered?.pools.some(({ members }) => members) !== false;
      found.push(isChecked ? await readScreened(scene, { folder, round }) : gathered);
    }
    const screened = found.filter((scene) => scene !== null);
    if (screened.length < scenes.length) return { folder, round, unread: scenes.filter((_, i) => !found[i]) };
    if (round > 0 && sumOf(screened, "violators") === 0) return { model: fileOf(round) };
    const model = await readModel({ folder, round }, job);
    if (round === MOST_ROUNDS) {
      const last = joinPath(folder, "unconverged.model");
      await make(last, async () => ({ ...model, fits: model.fits.map((fit) => fit && { ...fit, converged: false }) }));
      return { model: last };
    }
    onModel?.(round + 1);
    await make(fileOf(round + 1), (scratch) => solve(model, screened, job, scratch));
  }
}
