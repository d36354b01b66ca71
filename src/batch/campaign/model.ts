import * as v from "valibot";
import { InputError } from "../../common/errors.js";
import type { DetectorSettings } from "../../demix/detectors/detector.js";
import type { Settings } from "../../run/settings.js";
import { move, replaceFile, statIfPresent, writeLocalFile } from "../../storage/files.js";
import { fingerprint } from "../../storage/fingerprint.js";
import { readWhole } from "../../storage/location.js";
import { joinPath } from "../../storage/paths.js";
import { readStored } from "../../storage/stored-format.js";
import type { Pipeline } from "../pipeline.js";
import { readState, writeState } from "../state/files.js";
import { digestOf, type Inputs } from "../state/inputs.js";
import { CAMPAIGN, donePath } from "../state/layout.js";
import { scoringStamps } from "../state/receipt.js";

const FITTED: readonly (keyof Settings)[] = ["method", "preset", "sparsity", "lambda", "nu"];
const AFTER_THE_FIT: readonly (keyof Settings)[] = [
  "threshold",
  "falseAlarmRate",
  "minPixels",
  "write",
  "verify",
  "library",
  "backend",
  "tile",
];

/** How the model that this batch fitted came to be. */
const ORIGIN = v.object({ fingerprint: v.string(), recipe: v.string(), scenes: v.array(v.string()) });

function originPath({ pipeline }: Inputs): string {
  return joinPath(donePath(pipeline, CAMPAIGN), "model.json");
}

/** Changes with all that a model depends on, but for the scenes: new ones are scored with the model as it is. */
export async function modelRecipe(inputs: Inputs): Promise<string> {
  return digestOf([inputs.targets(), inputs.settings(AFTER_THE_FIT), await scoringStamps(inputs)]);
}

/** A model holds its targets and its detector, and scoring with it would silently ignore others. */
async function checkAgrees({ file, targets, settings }: Pipeline, path: string): Promise<void> {
  const [{ methodOf }, { MODEL_FILE }, { explicit }] = await Promise.all([
    import("../../demix/detectors/methods.js"),
    import("../../run/model-file.js"),
    import("../../run/settings.js"),
  ]);
  const model = await readStored(path, MODEL_FILE);
  const describe = (names: string[], given: DetectorSettings & { [key in keyof Settings]?: unknown }): string => {
    const terms = FITTED.flatMap((key) => (given[key] === undefined ? [] : `${key} ${given[key]}`));
    return [...(methodOf(given).takesNoTarget ? [] : names.sort().map((name) => `target "${name}"`)), ...terms].join(
      ", ",
    );
  };
  const has = describe(
    model.targets.map(({ name }) => name),
    model.settings,
  );
  const wanted = describe(Object.keys(targets), explicit(settings));
  if (has === wanted) return;
  throw new InputError(
    `${path}: this model has ${has}, and ${file} has ${wanted}. Make them agree, or give another model.`,
  );
}

/** The fingerprint of the campaign's model; null if one must be fitted. One from elsewhere is never replaced. */
export async function currentModel(inputs: Inputs): Promise<string | null> {
  const { model } = inputs.pipeline;
  if (!model || !(await statIfPresent(model))) return null;
  const found = (await fingerprint(model)).fingerprint;
  const origin = await readState(originPath(inputs), ORIGIN);
  if (origin?.fingerprint === found) return origin.recipe === (await modelRecipe(inputs)) ? found : null;
  await checkAgrees(inputs.pipeline, model);
  return found;
}

/** Makes the file `fitted` the campaign's `model`. An outdated one is kept beside it. The caller holds the lock. */
export async function adoptModel(inputs: Inputs, fitted: string, model: string, scenes: string[]): Promise<void> {
  const origin = { fingerprint: (await fingerprint(fitted)).fingerprint, recipe: await modelRecipe(inputs), scenes };
  await replaceFile(model, async (temporary) => {
    await writeLocalFile(temporary, await readWhole(fitted));
    // In this order, a kill never leaves the old model without its origin, where it would pass for another's.
    if (await statIfPresent(model)) await move(model, `${model}.previous`);
    await writeState(originPath(inputs), origin);
  });
}
