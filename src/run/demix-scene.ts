// From an open scene to its scores: with a model of its own, or with a campaign's.

import { join } from "node:path";
import { InputError } from "../common/errors.js";
import type { Sums } from "../demix/background/sums.js";
import type { Fit } from "../demix/solvers/scene-solver.js";
import type { RunContext } from "../stages/context.js";
import { fitModel } from "../stages/fit/fit.js";
import type { Model } from "../stages/fit/model.js";
import { sampleSums } from "../stages/prepare/pixel-sample.js";
import type { Prepared } from "../stages/prepare/prepare.js";
import { prepare } from "../stages/prepare/prepare.js";
import type { TargetRequest } from "../stages/prepare/request.js";
import { bandsFor, requestFor, withoutFill } from "../stages/prepare/request.js";
import { prepareTargets } from "../stages/prepare/targets.js";
import { demixTiles, sceneLambdas } from "../stages/score/apg/tiles.js";
import type { LayerName } from "../stages/score/layers.js";
import { type Scores, scoreRegion } from "../stages/score/score.js";
import type { ScreeningRule } from "../stages/survey/screening.js";
import { SMALL_SCENE, screeningRule, survey } from "../stages/survey/survey.js";
import type { Engine } from "../stages/tasks.js";
import { readStored } from "../storage/stored-format.js";
import { checkpointed, type Surveyed } from "./checkpoint.js";
import type { Job } from "./job.js";
import { isSameSensor, MODEL_FILE } from "./model-file.js";

export interface Demixed extends Prepared {
  readonly scores: Scores;
}

function layerNames({ method, settings }: Job): LayerName[] {
  return [...(method.takesNoTarget ? [] : ["abundance" as const]), ...new Set(settings.write)];
}

/** Under --solver apg. `lambdas` are the scene's, or the campaign's. */
async function demixByTiles(
  context: RunContext,
  job: Job,
  prepared: Prepared,
  model: Omit<Model, "fits">,
  lambdas: number[],
): Promise<Demixed> {
  const { tile, memory } = job.settings;
  const wishes = { tile: tile ? prepared.region.tile : undefined, isMemoryGiven: memory !== undefined };
  const options = { ...wishes, budget: context.budget, names: layerNames(job) };
  const { region, scores, warnings } = await demixTiles(context.engine, prepared.region, model, lambdas, options);
  return { ...prepared, region, scores, warnings: [...prepared.warnings, ...warnings] };
}

async function screeningRules(
  engine: Engine,
  { region, pilot }: Prepared,
  request: TargetRequest,
): Promise<(ScreeningRule | null)[]> {
  if (pilot.scenePixels <= SMALL_SCENE) return request.targets.map(() => null);
  const sums = sampleSums(engine.backend.machine, pilot, region.reading.preprocessing);
  return Promise.all(
    prepareTargets(sums, request).map((target) => screeningRule(engine, pilot, sums, target, request.settings)),
  );
}

export async function demixAlone(context: RunContext, job: Job, checkpoint?: string): Promise<Demixed> {
  const { engine, scene } = context;
  const asked = await requestFor(scene, job);
  const prepared = await prepare(context, job.settings, bandsFor(asked));
  const { region, pilot } = prepared;
  const request = withoutFill(asked, region.reading.preprocessing);
  const isApg = job.settings.solver === "apg";
  const needsCandidates = job.method.demixes && !(isApg && job.settings.lambda);
  const firstRead = async (prefix: string): Promise<Surveyed> => {
    const rules = needsCandidates ? await screeningRules(engine, prepared, request) : [];
    const { sums, pools } = await survey(engine, region, rules, prefix);
    return { sums: sums as Sums, pools };
  };
  const { sums, pools } = await (checkpoint
    ? checkpointed(checkpoint, region.reading.preprocessing, firstRead)
    : firstRead(join(engine.scratch, "candidates")));
  const unfitted = { sums, settings: job.settings, targets: prepareTargets(sums, request) };
  const files = [...prepared.files, ...[...request.targets, ...request.rejected].flatMap((target) => target.files)];
  if (isApg)
    return demixByTiles(context, job, { ...prepared, files }, unfitted, await sceneLambdas(engine, unfitted, pools));
  const model = await fitModel(
    engine,
    unfitted,
    pools.map(({ spools }) => spools),
  );
  const scores = await scoreRegion(engine, region, pilot, { model, pools }, layerNames(job));
  return { ...prepared, scores, files };
}

export async function demixWithModel(context: RunContext, job: Job, path: string): Promise<Demixed> {
  const { info } = context.scene;
  const model = await readStored(path, MODEL_FILE);
  if (!isSameSensor(model.sensor, info)) {
    throw new InputError(
      `${info.path}: its bands are not those of the campaign in ${path}. Give it a pipeline of its own.`,
    );
  }
  const prepared = await prepare(context, job.settings, model.sums.bands, model.sums);
  const files = [...prepared.files, path];
  if (job.settings.solver === "apg") {
    const lambdas = model.fits.map((fit) => (fit as Fit).lambda);
    return demixByTiles(context, job, { ...prepared, files }, model, lambdas);
  }
  const scores = await scoreRegion(
    context.engine,
    prepared.region,
    prepared.pilot,
    { model, pools: [] },
    layerNames(job),
  );
  return { ...prepared, scores, files };
}
