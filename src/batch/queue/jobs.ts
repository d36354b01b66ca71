// One run is one BullMQ flow. Its root waits for the campaign's fit, if there is one (surveys, then merge, then fit);
// then it adds a child for each scene to score, and waits again. A flow is a tree, so the scores cannot all name
// the fit as their child from the start. The fit likewise adds a child for each read that it needs, round by round.

import type { FlowJob, FlowJobNode, Job, JobsOptions } from "bullmq";
import type { Outcome } from "../outcome.js";
import { failureOf } from "../outcome.js";
import type { BatchScene, Pipeline } from "../pipeline.js";
import type { Plan } from "../plan.js";
import { type Flow, fittingFlow, type Task } from "../task.js";

export const QUEUE = "hsdemix";
/** Each job has the oldest version that can do it, so that workers can be upgraded one by one. The second has `screen`. */
export const JOB_VERSIONS: readonly number[] = [1, 2];

const FIRST_BACKOFF_MS = 2000;
/** Jobs outlive a run only if it died, and then for this long. */
const KEPT = { age: 86_400 };

interface Envelope {
  readonly version: number;
  readonly pipeline: Pipeline;
}

export interface TaskData extends Envelope {
  readonly task: Task;
}

export interface RootData extends Envelope {
  readonly toScore: readonly BatchScene[];
}

export type JobData = TaskData | RootData;

export function jobOptions({ attempts }: Pipeline, jobId: string): JobsOptions {
  const backoff = { type: "exponential", delay: FIRST_BACKOFF_MS };
  return { jobId, attempts, backoff, removeOnComplete: KEPT, removeOnFail: KEPT };
}

/** A child that fails for good does not hold up its parent. */
export function taskJob(
  pipeline: Pipeline,
  task: Task,
  jobId: string,
): { name: string; data: TaskData; opts: JobsOptions } {
  // Each job carries the pipeline, and none needs its list of scenes.
  const data = { version: task.step === "screen" ? 2 : 1, pipeline: { ...pipeline, scenes: [] }, task };
  const name = "scene" in task ? `${task.step} ${task.scene.name}` : task.step;
  return { name, data, opts: { ...jobOptions(pipeline, jobId), ignoreDependencyOnFailure: true } };
}

export function scoreId(rootId: string, index: number): string {
  return `${rootId}-score-${index}`;
}

function nodeOf(pipeline: Pipeline, { task, needs }: Flow, id: string): FlowJobNode {
  const children = needs.map((flow, i) => nodeOf(pipeline, flow, `${id}-${i}`));
  return { ...taskJob(pipeline, task, id), queueName: QUEUE, children };
}

export function flowOf({ pipeline, toFit, toScore }: Plan, id: string): FlowJob {
  const data: RootData = { version: 1, pipeline, toScore };
  const children = toFit.length > 0 ? [nodeOf(pipeline, fittingFlow(toFit), fitId(id))] : [];
  return { name: "run", queueName: QUEUE, data, opts: jobOptions(pipeline, id), children };
}

export function fitId(rootId: string): string {
  return `${rootId}-fit`;
}

/** What a job's finished children returned, by their ids. */
export async function childOutcomes(job: Job<JobData>): Promise<Map<string, Outcome[]>> {
  const values = Object.entries(await job.getChildrenValues<Outcome[]>());
  return new Map(values.map(([key, outcomes]) => [key.slice(key.lastIndexOf(":") + 1), outcomes]));
}

/** The outcome of a scene whose job could not return: its workers kept dying, or are too old. */
export function unfinished(scene: BatchScene, reason: string): Outcome {
  return failureOf(scene, `No worker finished it: ${reason}. See the workers' logs, and their memory.`);
}
