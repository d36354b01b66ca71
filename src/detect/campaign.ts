// One normalization and background for many scenes. Each step reads and writes files, so each may run on another machine.
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { InputError } from "../common/errors.js";
import { loadBackend } from "../compute/load-backend.js";
import { countOf, mergeSums, type Sums } from "../demix/sums.js";
import { fitModel, readyTargets, StraySearch } from "../pipeline/fitting.js";
import { type Brief, type Model, soughtTargets } from "../pipeline/model.js";
import { runPass } from "../pipeline/pass.js";
import { pilotSums } from "../pipeline/pilot.js";
import { foresee, type Pool, SMALL_SCENE, survey } from "../pipeline/survey.js";
import type { Engine } from "../pipeline/tasks.js";
import { startWorkers } from "../pipeline/tasks.js";
import { selectBands } from "../spectra/bands.js";
import type { Target } from "../spectra/target.js";
import { explicit } from "./detect.js";
import { checkJob, type Job, type JobOptions } from "./job.js";
import { isSameSensor, MODEL_FILE, modelSettings, SURVEY_FILE, sensorOf } from "./model-file.js";
import { briefFor, type Prepared, prepare, type Site, withoutFill, withSite } from "./site.js";
import { readStored, writeStored } from "./stored.js";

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
    withSite(path, job, scratch, async (site) => {
      const { info } = site.scene;
      const { swath } = await prepare(site, job, selectBands(info, job.settings.bands));
      const { sums } = await survey(site.engine, swath, [], scratch);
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

async function sceneBrief(site: Site, job: Job, inFrame: (site: Site) => Promise<Prepared>): Promise<Brief> {
  const options = { allowEmpty: true };
  const brief = await briefFor(site.scene, job, options);
  const hasExamples = [...brief.targets, ...brief.rejected].some(
    ({ fromScene, spectra }) => fromScene && spectra.length > 0,
  );
  return hasExamples ? withoutFill(brief, (await inFrame(site)).swath.reading.recipe, options) : brief;
}

function poolBriefs(briefs: readonly Brief[], { method }: Job): Brief {
  const [targets, rejected] = (["targets", "rejected"] as const).map((key) =>
    briefs[0][key].map((_, i) => pooled(briefs.map((brief) => brief[key][i]))),
  );
  const empty = [...(method.takesNoTarget ? [] : targets), ...rejected].find(({ spectra }) => spectra.length === 0);
  if (empty)
    throw new InputError(`${empty.name}: its examples lie in none of the campaign's scenes. Check their position.`);
  return { ...briefs[0], targets, rejected };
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
    async function eachScene<T>(work: (site: Site, index: number) => Promise<T>): Promise<T[]> {
      const results: T[] = [];
      for (const [i, path] of scenes.entries()) {
        const own = await mkdtemp(join(scratch, "scene-"));
        results.push(await withSite(path, job, own, (site) => work(site, i)));
        await rm(own, { recursive: true });
      }
      return results;
    }
    const inFrame = (site: Site): Promise<Prepared> => prepare(site, job, sums.bands, sums);
    const brief = poolBriefs(await eachScene((site) => sceneBrief(site, job, inFrame)), job);
    const settings = explicit(job.settings);
    const targets = soughtTargets(sums, brief);
    let model: Model = { sums, settings, targets, fits: targets.map(() => null) };
    const save = (): Promise<void> =>
      writeStored(modelFile, MODEL_FILE, { sensor, ...model, settings: modelSettings(settings) });
    if (!job.method.demixes) return save();

    let pools: Pool[][] = await eachScene(async (site, i) => {
      const { swath, pilot } = await inFrame(site);
      const own = pilotSums(site.engine.backend.machine, pilot, swath.reading.recipe);
      const standingForAll = { ...pilot, scenePixels: countOf(sums) };
      const tests = await Promise.all(
        targets.map((target) =>
          pilot.scenePixels <= SMALL_SCENE ? null : foresee(site.engine, standingForAll, own, target, settings),
        ),
      );
      return (await survey(site.engine, swath, tests, join(scratch, `candidates-${i}`), false)).pools;
    });
    const engine: Engine = {
      backend: await loadBackend(job.settings.backend),
      lanes: startWorkers(0),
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
      const ready = readyTargets(model, sums);
      const outcomes = await eachScene(async (site, i) => {
        const search = new StraySearch(ready, pools[i], join(scratch, `strays-${round}-${i}`));
        const { swath } = await inFrame(site);
        return search.outcome(
          await runPass(site.engine, swath, "check", "survey", { runs: null, gatherings: search.gatherings }),
        );
      });
      if (outcomes.every(({ strays }) => strays === 0)) return save();
      pools = outcomes.map((outcome) => outcome.pools);
    }
  });
}
