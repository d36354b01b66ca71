import pLimit from "p-limit";
import { allFinished } from "../common/promises.js";
import { divideBudget } from "./budget.js";
import type { Observer } from "./events.js";
import type { Outcome } from "./outcome.js";
import type { Plan } from "./plan.js";
import { runTask } from "./run-task.js";
import { awaitedBy, type Flow, fittingFlow, settledBy } from "./task.js";

/** Carries out a plan in this process. */
export async function runLocally(plan: Plan, observer: Observer, onOutcome: (outcome: Outcome) => void): Promise<void> {
  const { pipeline, toFit, toScore } = plan;
  const budget = { ...pipeline.settings, concurrency: pipeline.concurrency };
  const { concurrency, share } = divideBudget(budget, Math.max(toFit.length, toScore.length));
  const limit = pLimit(concurrency);
  const runFlow = async ({ task, needs }: Flow, known: readonly Outcome[] = []): Promise<Outcome[]> => {
    const earlier = [...known, ...(await allFinished(needs.map((flow) => runFlow(flow)))).flat()];
    // A merge or a fit runs alone, and has the whole budget.
    const outcomes = await limit(() =>
      runTask(task, earlier, { ...observer, pipeline, share: "scene" in task ? share : {} }),
    );
    const reads = awaitedBy(task, outcomes).map((read) => ({ task: read, needs: [] }));
    return reads.length > 0 ? runFlow({ task, needs: reads }, earlier) : outcomes;
  };

  const settled = toFit.length > 0 ? settledBy(await runFlow(fittingFlow(toFit))) : [];
  settled.forEach(onOutcome);
  const left = toScore.filter((scene) => !settled.some(({ name }) => name === scene.name));
  await allFinished(
    left.map(async (scene) => (await runFlow({ task: { step: "score", scene }, needs: [] })).forEach(onOutcome)),
  );
}
