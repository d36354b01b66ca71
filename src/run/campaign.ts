// One normalization and background for many scenes. Each step reads and writes files, so each may run on another machine.

import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { InputError } from "../common/errors.js";
import { loadBackend } from "../compute/load-backend.js";
import { countOf, mergeSums, type Sums } from "../demix/background/sums.js";
import { runPass } from "../engine/pass.js";
import { selectBands } from "../spectra/bands.js";
import type { Target } from "../spectra/target.js";
import type { RunContext } from "../stages/context.js";
import { compileDetectors, fitModel, ViolatorSearch } from "../stages/fit/fit.js";
import type { Model } from "../stages/fit/model.js";
import { sampleSums } from "../stages/prepare/pixel-sample.js";
import type { Prepared } from "../stages/prepare/prepare.js";
import { prepare } from "../stages/prepare/prepare.js";
import type { TargetRequest } from "../stages/prepare/request.js";
import { requestFor, withoutFill } from "../stages/prepare/request.js";
import { prepareTargets } from "../stages/prepare/targets.js";
import { type CandidatePool, SMALL_SCENE, screeningRule, survey } from "../stages/survey/survey.js";
import type { Engine } from "../stages/tasks.js";
import { startWorkers } from "../stages/tasks.js";
import { readStored, writeStored } from "../storage/stored-format.js";
import { withContext } from "./context.js";
import { explicit } from "./detect.js";
import { checkJob, type Job, type JobOptions } from "./job.js";
import { isSameSensor, MODEL_FILE, modelSettings, SURVEY_FILE, sensorOf } from "./model-file.js";

/** Each round reads every scene to look for active pixels that the fit lacked. */
const MOST_ROUNDS = 5;

/** A hidden folder beside `file`, named after it, so that the next try clears what a killed one left. */
async function withScratch<T>(file: string, work: (scratch: string) => Promise<T>): Promise<T> {
  const parent = join(dirname(file), `.${basename(file)}.scratch`);
  const clear = (): Promise<void> => rm(parent, { recursive: true, force: true });
  await clear();
  await mkdir(parent, { recursive: true });
  return work(await mkdtemp(join(parent, "run-"))).finally(clear);
}

/** Reads a scene once, and saves its sums. */
export async function surveyScene(path: string, options: JobOptions, surveyFile: string): Promise<void> {
  const job = checkJob(options);
  await withScratch(surveyFile, (scratch) =>
    withContext(path, job, scratch, async (context) => {
      const { info } = context.scene;
      const { region } = await prepare(context, job.settings, selectBands(info, job.settings.bands));
      const { sums } = await survey(context.engine, region, [], scratch);
      await writeStored(surveyFile, SURVEY_FILE, { sensor: sensorOf(info), sums: sums as Sums });
    }),
  );
}

/** Whether two surveys are of the same bands, and so can be merged. */
export async function surveysAgree(first: string, second: string): Promise<boolean> {
  return isSameSensor((await readStored(first, SURVEY_FILE)).sensor, (await readStored(second, SURVEY_FILE)).sensor);
}

export async function mergeSurveys(surveyFiles: readonly string[], mergedFile: string): Promise<void> {
  let { sensor, sums } = await readStored(surveyFiles[0], SURVEY_FILE);
  for (const file of surveyFiles.slice(1)) {
    const next = await readStored(file, SURVEY_FILE);
    if (!isSameSensor(sensor, next.sensor))
      throw new InputError(`${file}: its bands are not those of ${surveyFiles[0]}. Give it a campaign of its own.`);
    sums = mergeSums(sums, next.sums);
  }
  await writeStored(mergedFile, SURVEY_FILE, { sensor, sums });
}

/** Examples marked in a GIS may lie in any of the scenes. A library's spectra are the same for all. */
function pooled(targets: readonly Target[]): Target {
  const found = targets.filter(({ spectra }) => spectra.length > 0);
  return found[0]?.fromScene
    ? { ...found[0], spectra: found.flatMap(({ spectra }) => spectra) }
    : (found[0] ?? targets[0]);
}

async function sceneRequest(
  context: RunContext,
  job: Job,
  inFrame: (context: RunContext) => Promise<Prepared>,
): Promise<TargetRequest> {
  const options = { allowEmpty: true };
  const request = await requestFor(context.scene, job, options);
  const hasExamples = [...request.targets, ...request.rejected].some(
    ({ fromScene, spectra }) => fromScene && spectra.length > 0,
  );
  return hasExamples ? withoutFill(request, (await inFrame(context)).region.reading.preprocessing, options) : request;
}

function poolRequests(requests: readonly TargetRequest[], { method }: Job): TargetRequest {
  const [targets, rejected] = (["targets", "rejected"] as const).map((key) =>
    requests[0][key].map((_, i) => pooled(requests.map((request) => request[key][i]))),
  );
  const empty = [...(method.takesNoTarget ? [] : targets), ...rejected].find(({ spectra }) => spectra.length === 0);
  if (empty)
    throw new InputError(`${empty.name}: its examples lie in none of the campaign's scenes. Check their position.`);
  return { ...requests[0], targets, rejected };
}

/** Fits the targets to all the scenes as if they were one, given their merged survey, and saves the model. */
export async function fitCampaign(
  scenes: readonly string[],
  mergedFile: string,
  options: JobOptions,
  modelFile: string,
): Promise<void> {
  const job = checkJob(options);
  const { sensor, sums } = await readStored(mergedFile, SURVEY_FILE);
  await withScratch(modelFile, async (scratch) => {
    async function eachScene<T>(work: (context: RunContext, index: number) => Promise<T>): Promise<T[]> {
      const results: T[] = [];
      for (const [i, path] of scenes.entries()) {
        const own = await mkdtemp(join(scratch, "scene-"));
        results.push(await withContext(path, job, own, (context) => work(context, i)));
        await rm(own, { recursive: true });
      }
      return results;
    }
    const inFrame = (context: RunContext): Promise<Prepared> => prepare(context, job.settings, sums.bands, sums);
    const request = poolRequests(await eachScene((context) => sceneRequest(context, job, inFrame)), job);
    const settings = explicit(job.settings);
    const targets = prepareTargets(sums, request);
    let model: Model = { sums, settings, targets, fits: targets.map(() => null) };
    const save = (): Promise<void> =>
      writeStored(modelFile, MODEL_FILE, { sensor, ...model, settings: modelSettings(settings) });
    if (!job.method.demixes) return save();

    let pools: CandidatePool[][] = await eachScene(async (context, i) => {
      const { region, pilot } = await inFrame(context);
      const own = sampleSums(context.engine.backend.machine, pilot, region.reading.preprocessing);
      const standingForAll = { ...pilot, scenePixels: countOf(sums) };
      const rules = await Promise.all(
        targets.map((target) =>
          pilot.scenePixels <= SMALL_SCENE
            ? null
            : screeningRule(context.engine, standingForAll, own, target, settings),
        ),
      );
      return (await survey(context.engine, region, rules, join(scratch, `candidates-${i}`), false)).pools;
    });
    const engine: Engine = {
      backend: await loadBackend(job.settings.backend),
      workers: startWorkers(0),
      scratch,
      watcher: job.watcher,
    };
    for (let round = 1; ; round++) {
      model = await fitModel(
        engine,
        model,
        targets.map((_, target) => pools.flatMap((scene) => scene[target].spools)),
      );
      if (round === MOST_ROUNDS || pools.flat().every(({ members }) => !members)) return save();
      const compiled = compileDetectors(model, sums);
      const outcomes = await eachScene(async (context, i) => {
        const search = new ViolatorSearch(compiled, pools[i], join(scratch, `violators-${round}-${i}`));
        const { region } = await inFrame(context);
        return search.outcome(
          await runPass(context.engine, region, "check", "survey", { runs: null, screenings: search.screenings }),
        );
      });
      if (outcomes.every(({ violators }) => violators === 0)) return save();
      pools = outcomes.map((outcome) => outcome.pools);
    }
  });
}
