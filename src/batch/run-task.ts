import { withGranules } from "../raster/stac/locate.js";
import { fitStep, mergeStep, screenStep, surveyStep } from "./campaign/fit.js";
import { failureOf, judge, type Outcome } from "./outcome.js";
import { scoreScene } from "./score.js";
import type { Context, Task } from "./task.js";

async function attempt(task: Task, earlier: readonly Outcome[], context: Context): Promise<Outcome[]> {
  try {
    context.signal?.throwIfAborted();
    switch (task.step) {
      case "survey":
        return [await surveyStep(task.scene, context)];
      case "merge":
        return await mergeStep(earlier, context);
      case "screen":
        return await screenStep(task, context);
      case "fit":
        return await fitStep(task.scenes, earlier, context);
      case "score":
        return [await scoreScene(task.scene, context)];
    }
  } catch (error) {
    context.signal?.throwIfAborted();
    if ("scene" in task) return [await judge(context.pipeline, task.scene, error)];
    const own = new Map(earlier.filter(({ status }) => status !== "pending").map((outcome) => [outcome.name, outcome]));
    return task.scenes.map((scene) => own.get(scene.name) ?? failureOf(scene, error));
  }
}

/** Does a task, given the outcomes of those that it needs. A failure is an outcome too: only an abort throws. */
export function runTask(task: Task, earlier: readonly Outcome[], context: Context): Promise<Outcome[]> {
  const scenes = "scene" in task ? [task.scene] : task.scenes;
  return withGranules(scenes, () => attempt(task, earlier, context));
}
