// The steps that make a campaign's model. Each does nothing once the model is there, so shards and overlapping runs
// can all take them: they share the surveys, and the first to have them all fits.

import { basename } from "node:path";
import { fitCampaign, mergeSurveys, surveyScene, surveysAgree } from "../../run/campaign.js";
import type { JobOptions } from "../../run/job.js";
import { flush, makeFolder, remove, statIfPresent } from "../../storage/files.js";
import { withLock } from "../../storage/lock.js";
import { joinPath } from "../../storage/paths.js";
import { report, watcherOf } from "../events.js";
import { type Outcome, outcomeOf } from "../outcome.js";
import type { BatchScene } from "../pipeline.js";
import { digestOf, Inputs } from "../state/inputs.js";
import { CAMPAIGN, lockOptions, lockPath, workPath } from "../state/layout.js";
import { sceneStamps } from "../state/receipt.js";
import { keepOnly } from "../state/work.js";
import type { Context } from "../task.js";
import { adoptModel, currentModel, modelRecipe } from "./model.js";

/** Runs `step` under the lock on `name`, unless the model is there by then. */
function unlessFitted<T>(
  name: string,
  context: Context,
  step: (inputs: Inputs, job: JobOptions) => Promise<T>,
): Promise<T | null> {
  const { pipeline, share } = context;
  return withLock(lockPath(pipeline, name), lockOptions(pipeline, context.signal), async (signal) => {
    const inputs = new Inputs(pipeline);
    const watcher = watcherOf(context, signal, name === CAMPAIGN ? undefined : name);
    return (await currentModel(inputs))
      ? null
      : step(inputs, { ...pipeline.settings, ...share, ...watcher, targets: pipeline.targets });
  });
}

export async function surveyStep(scene: BatchScene, context: Context): Promise<Outcome> {
  const { name, path } = scene;
  const survey = await unlessFitted(name, context, async (inputs, job) => {
    const digest = digestOf([await modelRecipe(inputs), await sceneStamps(inputs, scene)]);
    const file = await keepOnly(context.pipeline, name, `${digest}.survey`);
    if (await statIfPresent(file)) return file;
    report(context, { level: "info", event: "surveying", scene: name, message: "surveying for the campaign's model" });
    await surveyScene(path, job, file);
    await flush(file);
    return file;
  });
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

export async function mergeStep(earlier: readonly Outcome[], context: Context): Promise<Outcome[]> {
  const merged = await unlessFitted(CAMPAIGN, context, async () => {
    // A model is kept for good, so it is not fitted to whichever scenes the disk had room for.
    const noRoom = earlier.find(({ fault }) => fault === "disk");
    if (noRoom)
      return earlier.map((own) => (own.status === "pending" ? { ...noRoom, name: own.name, path: own.path } : own));
    if (surveyed(earlier).length === 0) return null;
    const alike = await withoutOddOnes(earlier);
    await makeFolder(workPath(context.pipeline, CAMPAIGN));
    await mergeSurveys(
      surveyed(alike).map(({ survey }) => survey),
      mergedPath(alike, context),
    );
    return alike;
  });
  return merged ?? [...earlier];
}

export async function fitStep(
  scenes: readonly BatchScene[],
  earlier: readonly Outcome[],
  context: Context,
): Promise<Outcome[]> {
  const { pipeline } = context;
  const { model } = pipeline;
  const names = surveyed(earlier).map(({ name }) => name);
  if (model && names.length > 0) {
    await unlessFitted(CAMPAIGN, context, async (inputs, job) => {
      const paths = names.flatMap((name) => scenes.find((scene) => scene.name === name)?.path ?? []);
      const fitted = joinPath(workPath(pipeline, CAMPAIGN), "model");
      report(context, { level: "info", event: "fitting", message: `fitting ${model} to ${names.length} scene(s)` });
      await fitCampaign(paths, mergedPath(earlier, context), job, fitted);
      await adoptModel(inputs, fitted, model, names);
      await remove(workPath(pipeline, CAMPAIGN));
    });
  }
  return [...earlier];
}
