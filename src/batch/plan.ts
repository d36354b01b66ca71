import pLimit from "p-limit";
import { codeOf, InputError } from "../common/errors.js";
import { statIfPresent } from "../storage/files.js";
import { RefusedError, RemoteError } from "../storage/source.js";
import { currentModel } from "./campaign/model.js";
import { type Observer, warn } from "./events.js";
import { failureOf, type Outcome, outcomeOf } from "./outcome.js";
import type { BatchScene, Pipeline } from "./pipeline.js";
import { inShard, type Shard } from "./shard.js";
import { Inputs } from "./state/inputs.js";
import { reasonToDo, recipeOf } from "./state/receipt.js";

const CHECKS_AT_ONCE = 8;

export interface Plan {
  readonly pipeline: Pipeline;
  /** The scenes to fit the campaign's model to, this shard's first; none if there is no need. */
  readonly toFit: readonly BatchScene[];
  readonly toScore: readonly BatchScene[];
  /** For each scene of this shard: skipped, or pending with the reason. */
  readonly outcomes: readonly Outcome[];
}

/** Finds what there is to do with `all` the pipeline's scenes, and changes nothing. */
export async function makePlan(
  pipeline: Pipeline,
  all: readonly BatchScene[],
  shard: Shard,
  force: boolean,
  observer: Observer,
): Promise<Plan> {
  const own = all.filter(({ name }) => inShard(name, shard));
  const inputs = new Inputs(pipeline);
  const recipe = await recipeOf(inputs, await currentModel(inputs));
  const needsFit = pipeline.model !== null && recipe.model === null && own.length > 0;
  if (needsFit && (await statIfPresent(pipeline.model))) {
    warn(
      observer,
      `${pipeline.model} is from other targets or settings. It is fitted again, and the old one kept as .previous.`,
    );
  }
  const outcomes = await pLimit(CHECKS_AT_ONCE).map(own, async (scene) => {
    if (scene.fault) return failureOf(scene, new InputError(scene.fault));
    try {
      const reason =
        (await reasonToDo(inputs, scene, recipe)) ?? (force ? "forced" : needsFit ? "the campaign has no model" : null);
      return reason === null ? outcomeOf(scene, "skipped") : outcomeOf(scene, "pending", reason);
    } catch (error) {
      // One server that is down, or one file that cannot be read, must not stop the other scenes.
      if (error instanceof RemoteError || error instanceof RefusedError || codeOf(error))
        return failureOf(scene, error);
      throw error;
    }
  });
  return {
    pipeline,
    toFit: needsFit ? [...own, ...all.filter(({ name }) => !inShard(name, shard))].filter(({ fault }) => !fault) : [],
    toScore: own.filter((_, i) => outcomes[i].status === "pending"),
    outcomes,
  };
}
