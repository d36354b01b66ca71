// From an open scene to its scores: with a model of its own, or with a campaign's.
import { join } from "node:path";
import { InputError } from "../common/errors.js";
import type { Fit } from "../demix/scene-solver.js";
import type { Sums } from "../demix/sums.js";
import { demixTiles, sceneLambdas } from "../pipeline/apg.js";
import { fitModel } from "../pipeline/fitting.js";
import type { Test } from "../pipeline/gatherer.js";
import type { LayerName } from "../pipeline/layers.js";
import { type Brief, type Model, soughtTargets } from "../pipeline/model.js";
import { pilotSums } from "../pipeline/pilot.js";
import { type Scores, scoreSwath } from "../pipeline/score.js";
import { foresee, SMALL_SCENE, survey } from "../pipeline/survey.js";
import type { Engine } from "../pipeline/tasks.js";
import { checkpointed, type Surveyed } from "./checkpoint.js";
import type { Job } from "./job.js";
import { isSameSensor, MODEL_FILE } from "./model-file.js";
import { bandsFor, briefFor, type Prepared, prepare, type Site, withoutFill } from "./site.js";
import { readStored } from "./stored.js";

export interface Demixed extends Prepared {
  readonly scores: Scores;
}

function layerNames({ method, settings }: Job): LayerName[] {
  return [...(method.takesNoTarget ? [] : ["abundance" as const]), ...new Set(settings.write)];
}

/** Under --solver apg. `lambdas` are the scene's, or the campaign's. */
async function demixByTiles(
  site: Site,
  job: Job,
  prepared: Prepared,
  model: Omit<Model, "fits">,
  lambdas: number[],
): Promise<Demixed> {
  const { tile, memory } = job.settings;
  const wishes = { tile: tile ? prepared.swath.tile : undefined, isMemoryGiven: memory !== undefined };
  const options = { ...wishes, budget: site.budget, names: layerNames(job) };
  const { swath, scores, warnings } = await demixTiles(site.engine, prepared.swath, model, lambdas, options);
  return { ...prepared, swath, scores, warnings: [...prepared.warnings, ...warnings] };
}

async function candidateTests(engine: Engine, { swath, pilot }: Prepared, brief: Brief): Promise<(Test | null)[]> {
  if (pilot.scenePixels <= SMALL_SCENE) return brief.targets.map(() => null);
  const sums = pilotSums(engine.backend.machine, pilot, swath.reading.recipe);
  return Promise.all(soughtTargets(sums, brief).map((target) => foresee(engine, pilot, sums, target, brief.settings)));
}

export async function demixAlone(site: Site, job: Job, checkpoint?: string): Promise<Demixed> {
  const { engine, scene } = site;
  const asked = await briefFor(scene, job);
  const prepared = await prepare(site, job, bandsFor(asked, job));
  const { swath, pilot } = prepared;
  const brief = withoutFill(asked, swath.reading.recipe);
  const isApg = job.settings.solver === "apg";
  const needsCandidates = job.method.demixes && !(isApg && job.settings.lambda);
  const firstRead = async (prefix: string): Promise<Surveyed> => {
    const tests = needsCandidates ? await candidateTests(engine, prepared, brief) : [];
    const { sums, pools } = await survey(engine, swath, tests, prefix);
    return { sums: sums as Sums, pools };
  };
  const { sums, pools } = await (checkpoint
    ? checkpointed(checkpoint, swath.reading.recipe, firstRead)
    : firstRead(join(engine.scratch, "candidates")));
  const unfitted = { sums, settings: job.settings, targets: soughtTargets(sums, brief) };
  const files = [...prepared.files, ...[...brief.targets, ...brief.rejected].flatMap((target) => target.files)];
  if (isApg)
    return demixByTiles(site, job, { ...prepared, files }, unfitted, await sceneLambdas(engine, unfitted, pools));
  const model = await fitModel(
    engine,
    unfitted,
    pools.map(({ spools }) => spools),
  );
  const scores = await scoreSwath(engine, swath, pilot, { model, pools }, layerNames(job));
  return { ...prepared, scores, files };
}

export async function demixWithModel(site: Site, job: Job, path: string): Promise<Demixed> {
  const { info } = site.scene;
  const model = await readStored(path, MODEL_FILE);
  if (!isSameSensor(model.sensor, info)) {
    throw new InputError(
      `${info.path}: its bands are not those of the campaign in ${path}. Give it a pipeline of its own.`,
    );
  }
  const prepared = await prepare(site, job, model.sums.bands, model.sums);
  const files = [...prepared.files, path];
  if (job.settings.solver === "apg") {
    const lambdas = model.fits.map((fit) => (fit as Fit).lambda);
    return demixByTiles(site, job, { ...prepared, files }, model, lambdas);
  }
  const scores = await scoreSwath(site.engine, prepared.swath, prepared.pilot, { model, pools: [] }, layerNames(job));
  return { ...prepared, scores, files };
}
