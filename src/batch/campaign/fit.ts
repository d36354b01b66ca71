// The steps that make a campaign's model. Each does nothing once the model is there, so shards and overlapping runs
// can all take them: they share the reads of the scenes, and whoever comes after a round's last read solves.

import { basename } from "node:path";
import { mergeSurveys, surveyScene, surveysAgree } from "../../run/campaign.js";
import { advanceFit, modelPath, readScreened, screenScene } from "../../run/campaign-fit.js";
import type { JobOptions } from "../../run/job.js";
import { flush, listFolder, makeFolder, remove, statIfPresent } from "../../storage/files.js";
import { BUSY, tryWithLock, withLock } from "../../storage/lock.js";
import { beside, folderOf, joinPath, withoutExtension } from "../../storage/paths.js";
import { report, watcherOf } from "../events.js";
import { failureOf, type Outcome, outcomeOf } from "../outcome.js";
import type { BatchScene } from "../pipeline.js";
import { digestOf, Inputs } from "../state/inputs.js";
import { CAMPAIGN, lockOptions, lockPath, surveyLock, workPath } from "../state/layout.js";
import { sceneStamps } from "../state/receipt.js";
import { clearFitting, keepOnly } from "../state/work.js";
import type { Context, ScreenTask } from "../task.js";
import { adoptModel, currentModel, modelRecipe } from "./model.js";

interface Wait {
  /** The lock's name, where it is not the step's own. */
  readonly lock?: string;
  /** Whether another run has done the step. That run may keep the lock for its next one, which is no cause to wait. */
  readonly isDone?: () => Promise<unknown>;
}

/** Runs `step` under the lock on `name`, unless the model is there by then. */
function unlessFitted<T>(
  name: string,
  context: Context,
  step: (inputs: Inputs, job: JobOptions) => Promise<T>,
  { lock = name, isDone }: Wait = {},
): Promise<T | null> {
  const { pipeline, share } = context;
  const work = async (signal: AbortSignal): Promise<T | null> => {
    const inputs = new Inputs(pipeline);
    const watcher = watcherOf(context, signal, name === CAMPAIGN ? undefined : name);
    return (await currentModel(inputs))
      ? null
      : step(inputs, { ...pipeline.settings, ...share, ...watcher, targets: pipeline.targets });
  };
  return withLock(lockPath(pipeline, lock), lockOptions(pipeline, context.signal), work, async () =>
    (await isDone?.()) ? null : BUSY,
  );
}

async function surveyName(inputs: Inputs, scene: BatchScene): Promise<string> {
  return `${digestOf([await modelRecipe(inputs), await sceneStamps(inputs, scene)])}.survey`;
}

export async function surveyStep(scene: BatchScene, context: Context): Promise<Outcome> {
  const { name, path } = scene;
  const read = async (inputs: Inputs, job: JobOptions): Promise<string> => {
    const file = await keepOnly(context.pipeline, name, await surveyName(inputs, scene));
    if (await statIfPresent(file)) return file;
    report(context, { level: "info", event: "surveying", scene: name, message: "surveying for the campaign's model" });
    await surveyScene(path, job, file);
    await flush(file);
    return file;
  };
  const isDone = (): Promise<unknown> => currentModel(new Inputs(context.pipeline));
  const underSceneLock = (_: Inputs, { signal }: JobOptions): Promise<string | null> =>
    unlessFitted(name, { ...context, signal }, read, { isDone });
  // A run that has begun to score waits at the outer lock, where it would call the scene busy. Looking for the model
  // there too keeps later surveys from taking the scene's lock again.
  const survey = await unlessFitted(name, context, underSceneLock, { lock: surveyLock(name), isDone });
  return { ...outcomeOf(scene, "pending"), survey: survey ?? undefined };
}

/** In the order of their names, so that the sums are the same whichever shard adds them. */
function surveyed(outcomes: readonly Outcome[]): (Outcome & { survey: string })[] {
  return outcomes
    .filter((outcome): outcome is Outcome & { survey: string } => outcome.survey !== undefined)
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

function mergedPath(outcomes: readonly Outcome[], { pipeline }: Context): string {
  return joinPath(
    workPath(pipeline, CAMPAIGN),
    `${digestOf(surveyed(outcomes).map(({ survey }) => basename(survey)))}.merged`,
  );
}

/** Takes the survey from each scene whose bands are not those of most. Scoring it will then name the cause. */
async function withoutOddOnes(outcomes: readonly Outcome[]): Promise<Outcome[]> {
  const groups: string[][] = [];
  for (const { survey } of surveyed(outcomes)) {
    let i = 0;
    while (i < groups.length && !(await surveysAgree(groups[i][0], survey))) i++;
    groups[i] = [...(groups[i] ?? []), survey];
  }
  const most = new Set(groups.reduce((a, b) => (b.length > a.length ? b : a)));
  return outcomes.map((outcome) => (most.has(outcome.survey ?? "") ? outcome : { ...outcome, survey: undefined }));
}

function allFailing(outcomes: readonly Outcome[], failure: Outcome): Outcome[] {
  return outcomes.map((own) => (own.status === "pending" ? { ...failure, name: own.name, path: own.path } : own));
}

export async function mergeStep(earlier: readonly Outcome[], context: Context): Promise<Outcome[]> {
  const merged = await unlessFitted(CAMPAIGN, context, async (inputs) => {
    // A model is kept for good, so it is not fitted to whichever scenes the disk had room for.
    const noRoom = earlier.find(({ fault }) => fault === "disk");
    if (noRoom) return allFailing(earlier, noRoom);
    if (surveyed(earlier).length === 0) return null;
    const alike = await withoutOddOnes(earlier);
    await removeOtherFits(await fitFolder(alike, inputs), context);
    await makeFolder(workPath(context.pipeline, CAMPAIGN));
    await mergeSurveys(
      surveyed(alike).map(({ survey }) => survey),
      mergedPath(alike, context),
    );
    return alike;
  });
  return merged ?? [...earlier];
}

/** Runs that see other scenes have other fits, side by side until one is finished. */
async function fitFolder(outcomes: readonly Outcome[], inputs: Inputs): Promise<string> {
  const surveys = surveyed(outcomes).map(({ survey }) => basename(survey));
  return joinPath(workPath(inputs.pipeline, CAMPAIGN), `${digestOf([await modelRecipe(inputs), surveys])}.fit`);
}

/** Whether a run is reading a scene for the fit in `folder`, or has just been asked to. */
async function isUnderWay(folder: string, { pipeline, signal }: Context): Promise<boolean> {
  for (const lock of await listFolder(lockPath(pipeline))) {
    if (!lock.startsWith(`.${basename(folder)}`)) continue;
    if ((await tryWithLock(lockPath(pipeline, lock), lockOptions(pipeline, signal), async () => {})) === BUSY)
      return true;
  }
  const models = (await listFolder(folder)).filter((name) => name.endsWith(".model"));
  const latest = models.length > 0 ? await statIfPresent(joinPath(folder, models[models.length - 1])) : null;
  return Date.now() - (latest?.modified ?? 0) < pipeline.lockSeconds * 1000;
}

/** The candidates of fits that were given up, for other scenes or by another recipe, may be what fills the disk. */
async function removeOtherFits(own: string, context: Context): Promise<void> {
  for (const name of await listFolder(folderOf(own))) {
    const other = beside(own, name);
    if (name.endsWith(".fit") && other !== own && !(await isUnderWay(other, context))) await remove(other);
  }
}

/** A scene's candidates go by its survey's digest, and so by its data. */
function keyOf(survey: string = ""): string {
  return withoutExtension(basename(survey));
}

export async function screenStep({ scene, survey, awaited }: ScreenTask, context: Context): Promise<Outcome[]> {
  const { name, path } = scene;
  const key = keyOf(survey);
  const read = (inputs: Inputs, job: JobOptions): Promise<unknown> =>
    screenScene({ path, key }, job, awaited, async (round) => {
      if ((await surveyName(inputs, scene)) !== basename(survey))
        throw new Error(`${name}, or a file that the pipeline names, changed during the campaign's fit. Run again.`);
      const [event, doing] = round === 0 ? ["gathering", "gathering candidates for"] : ["checking", "checking"];
      report(context, { level: "info", event, scene: name, message: `${doing} the campaign's model` });
    });
  try {
    // Not under the scene's own lock, at which a run that has begun to score would call the scene busy.
    await unlessFitted(name, context, read, {
      lock: `.${basename(awaited.folder)}-${key}`,
      isDone: () => readScreened({ path, key }, awaited),
    });
    return [];
  } catch (error) {
    context.signal?.throwIfAborted();
    // Another run has removed the fit's folder. The next step sees why.
    return (await statIfPresent(modelPath(awaited))) ? [failureOf(scene, error)] : [];
  }
}

/** `reported` has the merge's outcomes, and those of any reads that have failed since. */
export async function fitStep(
  scenes: readonly BatchScene[],
  reported: readonly Outcome[],
  context: Context,
): Promise<Outcome[]> {
  const { pipeline } = context;
  const { model } = pipeline;
  const surveys = new Map(surveyed(reported).map(({ name, survey }) => [name, survey]));
  const isFailedRead = ({ name, status }: Outcome): boolean => status === "failed" && surveys.has(name);
  const earlier = reported.filter((outcome) => !isFailedRead(outcome));
  if (!model || surveys.size === 0) return earlier;
  const outcomes = await unlessFitted(CAMPAIGN, context, async (inputs, job) => {
    // The sums hold every scene, so the fit cannot go on without one.
    const failed = reported.find(isFailedRead);
    if (failed) return allFailing(earlier, failed);
    const paths = new Map(scenes.map(({ name, path }) => [name, path]));
    const toFit = [...surveys].map(([name, survey]) => ({ path: paths.get(name) ?? "", key: keyOf(survey) }));
    const onModel = (round: number): void => {
      const [event, message] =
        round === 0
          ? ["fitting", `fitting ${model} to ${surveys.size} scene(s)`]
          : ["solving", `solving on the scenes' candidates, round ${round}`];
      report(context, { level: "info", event, message });
    };
    const state = await advanceFit(toFit, mergedPath(earlier, context), job, await fitFolder(earlier, inputs), onModel);
    if ("unread" in state) {
      const { unread, ...awaited } = state;
      const keys = new Set(unread.map(({ key }) => key));
      return earlier.map((outcome) => (keys.has(keyOf(outcome.survey)) ? { ...outcome, awaited } : outcome));
    }
    await adoptModel(inputs, state.model, model, [...surveys.keys()]);
    await clearFitting(pipeline);
    return earlier;
  });
  return outcomes ?? earlier;
}
