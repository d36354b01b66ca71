// One normalization and background for many scenes, up to their fit. Each step reads and writes files, so each may run
// on another machine.

import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { InputError } from "../common/errors.js";
import { mergeSums, type Sums } from "../demix/background/sums.js";
import { selectBands } from "../spectra/bands.js";
import type { Target } from "../spectra/target.js";
import type { RunContext } from "../stages/context.js";
import { buildModel } from "../stages/fit/model.js";
import type { Search } from "../stages/prepare/correction/choose.js";
import { correctTarget } from "../stages/prepare/correction/correction.js";
import type { Prepared } from "../stages/prepare/prepare.js";
import { prepare } from "../stages/prepare/prepare.js";
import type { TargetRequest } from "../stages/prepare/request.js";
import { allSources, requestFor, searchOf, withoutFill } from "../stages/prepare/request.js";
import { prepareTargets } from "../stages/prepare/targets.js";
import type { EachScene } from "../stages/review/examples.js";
import { withMarks } from "../stages/review/examples.js";
import { survey } from "../stages/survey/survey.js";
import { makeFolder, remove } from "../storage/files.js";
import { readStored, writeStored } from "../storage/stored-format.js";
import { withScratchBeside } from "../storage/temporary.js";
import { withContext } from "./context.js";
import { checkJob, type Job, type JobOptions } from "./job.js";
import type { ModelFile, SurveyFile } from "./model-file.js";
import { isSameSensor, SURVEY_FILE, sensorOf } from "./model-file.js";
import { explicit } from "./settings.js";
import { readLibraries } from "./verification.js";

/** Reads a scene once, and saves its sums. */
export async function surveyScene(path: string, options: JobOptions, surveyFile: string): Promise<void> {
  const job = checkJob(options);
  await withScratchBeside(surveyFile, (scratch) =>
    withContext(path, job, scratch, async (context) => {
      const { info } = context.scene;
      const search: Search = {
        targets: async () => searchOf(await requestFor(context.scene, job, { allowEmpty: true })).targets(),
        libraries: await readLibraries(job.settings, info),
        isCampaign: true,
      };
      const { region } = await prepare(context, job.settings, selectBands(info, job.settings.bands), search);
      const { sums } = await survey(context.engine, region, [], scratch);
      await writeStored(surveyFile, SURVEY_FILE, { sensor: sensorOf(info), sums: sums as Sums });
    }),
  );
}

function canMerge(a: SurveyFile, b: SurveyFile): boolean {
  return isSameSensor(a.sensor, b.sensor) && a.sums.isCorrected === b.sums.isCorrected;
}

/** Whether two surveys are of the same bands and units, and so can be merged. */
export async function surveysAgree(first: string, second: string): Promise<boolean> {
  return canMerge(await readStored(first, SURVEY_FILE), await readStored(second, SURVEY_FILE));
}

export async function mergeSurveys(surveyFiles: readonly string[], mergedFile: string): Promise<void> {
  let { sensor, sums } = await readStored(surveyFiles[0], SURVEY_FILE);
  for (const file of surveyFiles.slice(1)) {
    const next = await readStored(file, SURVEY_FILE);
    if (!canMerge({ sensor, sums }, next))
      throw new InputError(
        `${file}: its bands are not those of ${surveyFiles[0]}, or only one is radiance. Give it a campaign of its own.`,
      );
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
  isCorrected: boolean = false,
): Promise<TargetRequest> {
  const options = { allowEmpty: true };
  const request = await requestFor(context.scene, job, options);
  const hasExamples = allSources(request).some(({ fromScene, spectra }) => fromScene && spectra.length > 0);
  return hasExamples || isCorrected
    ? withoutFill(request, (await inFrame(context)).region.reading.preprocessing, options)
    : request;
}

function poolRequests(requests: readonly TargetRequest[], { method }: Job): TargetRequest {
  const [targets, joined, rejected] = (["targets", "joined", "rejected"] as const).map((key) =>
    requests[0][key].map((_, i) => pooled(requests.map((request) => request[key][i]))),
  );
  const empty = [...(method.takesNoTarget ? [] : targets), ...joined, ...rejected].find(
    ({ spectra }) => spectra.length === 0,
  );
  if (empty)
    throw new InputError(`${empty.name}: its examples lie in none of the campaign's scenes. Check their position.`);
  return { ...requests[0], targets, joined, rejected };
}

/** The merged survey and the targets on its bands. Only examples that are marked in the scenes take more than the first. */
export async function unfittedModel(
  scenes: readonly string[],
  mergedFile: string,
  job: Job,
  scratch: string,
): Promise<ModelFile> {
  const { sensor, sums } = await readStored(mergedFile, SURVEY_FILE);
  async function inScene<T>(scene: number, work: (context: RunContext) => Promise<T>): Promise<T> {
    const own = join(scratch, `scene-${randomUUID()}`);
    await makeFolder(own);
    return withContext(scenes[scene], job, own, work).finally(() => remove(own));
  }
  const inFrame = (context: RunContext): Promise<Prepared> => prepare(context, job.settings, sums.bands, sums);
  const requests: TargetRequest[] = [];
  for (const scene of scenes.keys()) {
    requests.push(await inScene(scene, (context) => sceneRequest(context, job, inFrame, sums.isCorrected)));
    if (job.method.takesNoTarget || !allSources(requests[0]).some(({ fromScene }) => fromScene)) break;
  }
  const eachScene: EachScene = async (use) => {
    for (const scene of scenes.keys())
      await inScene(scene, async (context) => {
        const preprocessing = sums.isCorrected ? (await inFrame(context)).region.reading.preprocessing : null;
        await use(context.scene, (target) =>
          preprocessing ? correctTarget(target, context.scene.info, preprocessing) : target,
        );
      });
  };
  const asked = poolRequests(requests, job);
  const request = job.settings.review === undefined ? asked : await withMarks(asked, job.settings.review, eachScene);
  const model = buildModel({ sums, settings: explicit(job.settings), targets: prepareTargets(sums, request) });
  return { ...model, sensor, fits: model.targets.map(() => null) };
}
