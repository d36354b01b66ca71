import * as v from "valibot";
import { allPresent, remove } from "../../storage/files.js";
import { fileName, joinPath, survivesStoring } from "../../storage/paths.js";
import type { BatchScene, Pipeline } from "../pipeline.js";
import { readState, writeState } from "./files.js";
import type { Stamps } from "./inputs.js";
import { digestOf, Inputs } from "./inputs.js";
import type { InOut } from "./layout.js";
import { donePath } from "./layout.js";

const RECIPE = v.object({
  targets: v.string(),
  settings: v.string(),
  /** The fingerprint of the campaign's model. */
  model: v.nullable(v.string()),
});

const RECEIPT = v.object({
  ...RECIPE.entries,
  /** The scene's files, and any other that the run read and the pipeline file does not name. */
  inputs: v.record(v.string(), v.string()),
  outputs: v.array(v.string()),
});

/** What all scenes of a run are made with. */
export type Recipe = v.InferOutput<typeof RECIPE>;

/** Says that a scene is finished, and from what. It is written last, and removed before the scene is touched again. */
export type Receipt = v.InferOutput<typeof RECEIPT>;

/** Of the shared files that shape the scores. A library only names what was found, so no model depends on it. */
export function scoringStamps(inputs: Inputs): Promise<Stamps> {
  const { library, ...settings } = inputs.pipeline.settings;
  return (library ? new Inputs({ ...inputs.pipeline, settings }) : inputs).sharedStamps();
}

export async function recipeOf(inputs: Inputs, model: string | null): Promise<Recipe> {
  const settings = inputs.settings();
  return {
    targets: digestOf([inputs.targets(), await scoringStamps(inputs)]),
    // So a campaign keeps the scenes that have left its inbox when its library changes.
    settings: digestOf(inputs.pipeline.settings.library ? [settings, await inputs.sharedStamps()] : settings),
    model,
  };
}

function receiptPath(pipeline: InOut, name: string): string {
  return joinPath(donePath(pipeline, name), "receipt.json");
}

export function readReceipt(pipeline: InOut, name: string): Promise<Receipt | null> {
  return readState(receiptPath(pipeline, name), RECEIPT);
}

export function writeReceipt(pipeline: Pipeline, name: string, receipt: Receipt): Promise<void> {
  return writeState(receiptPath(pipeline, name), receipt);
}

export function removeReceipt(pipeline: Pipeline, name: string): Promise<void> {
  return remove(donePath(pipeline, name));
}

/** Of a scene's own files. A granule is known by their names, so that a night with nothing new asks only the catalogue. */
export async function sceneStamps(inputs: Inputs, { path, granule }: BatchScene): Promise<Stamps> {
  if (!granule) return inputs.sceneStamps(path);
  const { data, mask } = granule;
  const bands = mask?.split("#").slice(1);
  return { [inputs.keyOf(path)]: digestOf([fileName(data), mask && fileName(mask), bands]) };
}

async function hasChanged(inputs: Inputs, scene: BatchScene, receipt: Receipt): Promise<boolean> {
  // A receipt keeps no URL's password, so only the scene's own can be asked again.
  const recorded = Object.keys(receipt.inputs)
    .filter(survivesStoring)
    .map((key) => inputs.pathOf(key));
  const now = await sceneStamps(inputs, scene);
  return Object.entries(scene.granule ? now : { ...now, ...(await inputs.stamps(recorded)) }).some(
    ([key, stamp]) => receipt.inputs[key] !== stamp,
  );
}

/** Why a scene must be done, or null if it is finished. Its cube is not opened. */
export async function reasonToDo(inputs: Inputs, scene: BatchScene, recipe: Recipe): Promise<string | null> {
  const receipt = await readReceipt(inputs.pipeline, scene.name);
  if (!receipt) return "not done yet";
  if (receipt.settings !== recipe.settings)
    return inputs.pipeline.settings.library ? "the settings, or files that they name, changed" : "the settings changed";
  if (receipt.targets !== recipe.targets) return "the targets, or files that the settings name, changed";
  if (receipt.model !== recipe.model) return "the campaign's model changed";
  if (await hasChanged(inputs, scene, receipt)) return "its data changed";
  return (await allPresent(joinPath(inputs.pipeline.out, scene.name), receipt.outputs))
    ? null
    : "some of its layers are gone";
}
