import type { Share } from "./budget.js";
import type { Observer } from "./events.js";
import type { Outcome } from "./outcome.js";
import type { BatchScene, Pipeline } from "./pipeline.js";

/** A read of one scene for a round of the campaign's fit. It has an outcome only if it fails. */
export interface ScreenTask extends Required<Pick<Outcome, "survey" | "awaited">> {
  readonly step: "screen";
  readonly scene: BatchScene;
}

/** A piece of work that any machine may do, more than once, with the same result. Plain data. */
export type Task =
  | { readonly step: "survey" | "score"; readonly scene: BatchScene }
  | ScreenTask
  | { readonly step: "merge" | "fit"; readonly scenes: readonly BatchScene[] };

/** A task, after those whose outcomes it needs. */
export interface Flow {
  readonly task: Task;
  readonly needs: readonly Flow[];
}

export interface Context extends Observer {
  readonly pipeline: Pipeline;
  readonly share: Share;
}

/** The steps that fit a campaign's model. */
export function fittingFlow(scenes: readonly BatchScene[]): Flow {
  const surveys = scenes.map((scene): Flow => ({ task: { step: "survey", scene }, needs: [] }));
  return { task: { step: "fit", scenes }, needs: [{ task: { step: "merge", scenes }, needs: surveys }] };
}

/** How many rounds a fit takes shows only as it goes. So it may end by asking for reads, and is done again after them. */
export function awaitedBy(task: Task, outcomes: readonly Outcome[]): ScreenTask[] {
  const byName = new Map(outcomes.map((outcome) => [outcome.name, outcome]));
  return ("scenes" in task ? task.scenes : []).flatMap((scene): ScreenTask[] => {
    const { survey, awaited } = byName.get(scene.name) ?? {};
    return survey && awaited ? [{ step: "screen", scene, survey, awaited }] : [];
  });
}

/** Of a fit's outcomes, those that are the last word on a scene. Every other scene goes on to be scored. */
export function settledBy(fitted: readonly Outcome[]): Outcome[] {
  return fitted.filter(({ status }) => status === "failed" || status === "waiting");
}
