import { RECORD_FILE } from "../outputs/names.js";
import { detect } from "../run/detect.js";
import { flush, remove, statIfPresent } from "../storage/files.js";
import { BUSY, tryWithLock, withLock } from "../storage/lock.js";
import { joinPath, localOnly, survivesStoring } from "../storage/paths.js";
import { currentModel } from "./campaign/model.js";
import { report, watcherOf } from "./events.js";
import { type Outcome, outcomeOf } from "./outcome.js";
import type { BatchScene } from "./pipeline.js";
import { digestOf, Inputs } from "./state/inputs.js";
import { lockOptions, lockPath, surveyLock, workPath } from "./state/layout.js";
import { readReceipt, reasonToDo, recipeOf, removeReceipt, sceneStamps, writeReceipt } from "./state/receipt.js";
import { clearScene, keepOnly } from "./state/work.js";
import type { Context } from "./task.js";

async function scoreLocked(scene: BatchScene, context: Context, signal: AbortSignal): Promise<Outcome> {
  const start = performance.now();
  const { pipeline, share } = context;
  const { name } = scene;
  const inputs = new Inputs(pipeline);
  const recipe = await recipeOf(inputs, await currentModel(inputs));
  if (pipeline.model && !recipe.model)
    throw new Error(`${pipeline.model}: the campaign's model was not fitted. Run again.`);
  // Another run may have finished it since this one made its plan.
  const reason = await reasonToDo(inputs, scene, recipe);
  if (reason === null) return outcomeOf(scene, "skipped");

  // Taken first, so that a file that changes during the work is seen to have changed.
  const before = await sceneStamps(inputs, scene);
  const out = joinPath(pipeline.out, name);
  const earlier = await readReceipt(pipeline, name);
  await removeReceipt(pipeline, name);
  await clearScene(pipeline, name);
  const checkpoint = await keepOnly(pipeline, name, `${digestOf([recipe, before])}.checkpoint`);
  const canResume = async (): Promise<boolean> => (await statIfPresent(joinPath(checkpoint, "survey.json"))) !== null;
  const message = (await canResume()) ? "resuming from the last finished pass" : `started (${reason})`;
  report(context, { level: "info", event: "started", scene: name, message });

  const record = await detect({
    ...pipeline.settings,
    ...share,
    ...watcherOf(context, signal, name),
    // A checkpoint is many small writes, and so is kept only on a disk.
    ...(pipeline.model ? { model: pipeline.model } : { checkpoint: localOnly([checkpoint])[0] }),
    scene: scene.path,
    targets: pipeline.targets,
    out,
  }).catch(async (error: unknown) => {
    // Half a pass is of no use, and may be what fills the disk.
    if (!(await canResume())) await remove(workPath(pipeline, name));
    // The earlier layers are untouched, so undoing a bad change to the pipeline need not redo them.
    if (earlier) await writeReceipt(pipeline, name, earlier).catch(() => {});
    throw error;
  });

  const outputs = [...record.files, RECORD_FILE];
  for (const file of outputs) await flush(joinPath(out, file));
  const shared = await inputs.sharedStamps();
  const others = record.inputs
    .map(({ path }) => path)
    .filter((path) => survivesStoring(path) && path !== pipeline.model && !(inputs.keyOf(path) in shared));
  signal.throwIfAborted();
  await writeReceipt(pipeline, name, { ...recipe, inputs: { ...(await inputs.stamps(others)), ...before }, outputs });
  await remove(workPath(pipeline, name));
  return {
    ...outcomeOf(scene, "done", reason),
    seconds: Math.round(performance.now() - start) / 1000,
    detections: Object.fromEntries(
      Object.entries(record.targets).map(([target, { detections }]) => [target, detections]),
    ),
    verdicts: Object.fromEntries(Object.entries(record.targets).map(([target, { verdicts }]) => [target, verdicts])),
    warnings: record.warnings,
  };
}

/** Writes a scene's layers, unless they are there already or another run is at it. */
export async function scoreScene(scene: BatchScene, context: Context): Promise<Outcome> {
  const { pipeline, signal } = context;
  const options = lockOptions(pipeline, signal);
  const attempt = (): Promise<Outcome | typeof BUSY> =>
    tryWithLock(lockPath(pipeline, scene.name), options, (held) => scoreLocked(scene, context, held));
  let outcome = await attempt();
  if (outcome === BUSY && pipeline.model) {
    // The holder may be a late shard, which only surveys the scene. No survey begins once the model is there.
    await withLock(lockPath(pipeline, surveyLock(scene.name)), options, async () => {});
    outcome = await attempt();
  }
  return outcome === BUSY ? outcomeOf(scene, "busy", "another run is working on it") : outcome;
}
