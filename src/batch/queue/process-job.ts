import { DelayedError, type Job, type Queue, UnrecoverableError, WaitingChildrenError, WaitingError } from "bullmq";
import { mayExist } from "../../storage/location.js";
import { type Budget, divideBudget } from "../budget.js";
import { type Observer, reportOutcome } from "../events.js";
import type { Outcome } from "../outcome.js";
import { settledBy } from "../task.js";
import {
  childOutcomes,
  fitId,
  JOB_VERSION,
  type JobData,
  type RootData,
  scoreId,
  type TaskData,
  taskJob,
} from "./jobs.js";
import { runInChild } from "./run-in-child.js";

const BUSY_DELAY_MS = 2000;

export interface Workplace extends Observer {
  readonly queue: Queue<JobData>;
  /** What the worker's flags give, in place of the pipeline's. */
  readonly budget: Budget & { readonly concurrency: number };
}

async function fanOut(
  job: Job<JobData>,
  { pipeline, toScore }: RootData,
  token: string,
  { queue }: Workplace,
): Promise<Outcome[]> {
  const id = job.id ?? "";
  const settled = new Set(settledBy((await childOutcomes(job)).get(fitId(id)) ?? []).map(({ name }) => name));
  const parent = { id, queue: job.queueQualifiedName };
  const jobs = toScore.flatMap((scene, i) =>
    settled.has(scene.name) ? [] : [taskJob(pipeline, { step: "score", scene }, scoreId(id, i))],
  );
  if (jobs.length > 0) {
    await queue.addBulk(jobs.map((child) => ({ ...child, opts: { ...child.opts, parent } })));
    await job.updateData({ version: JOB_VERSION, pipeline, toScore: [] });
  }
  if (await job.moveToWaitingChildren(token)) throw new WaitingChildrenError();
  return [];
}

async function doTask(
  job: Job<JobData>,
  { pipeline, task }: TaskData,
  token: string,
  workplace: Workplace,
): Promise<Outcome[]> {
  // Without the shared storage, a worker would call every scene bad.
  if (!mayExist(pipeline.out))
    throw new Error(`a worker cannot see ${pipeline.out}, which all must mount at that path`);
  const { threads = pipeline.settings.threads, memory = pipeline.settings.memory, concurrency } = workplace.budget;
  const { share } = divideBudget({ threads, memory, concurrency }, concurrency);
  const earlier = [...(await childOutcomes(job)).values()].flat();
  const outcomes = await runInChild({ pipeline, task, earlier, share }, workplace);
  if (outcomes === null) {
    await job.moveToWait(token);
    throw new WaitingError();
  }
  if (outcomes[0]?.status === "busy") {
    await job.moveToDelayed(Date.now() + BUSY_DELAY_MS, token);
    throw new DelayedError();
  }
  if (task.step === "score") reportOutcome(workplace, outcomes[0]);
  // Trying again cannot mend bad input, nor what an earlier step reported.
  const isNew = ({ name }: Outcome): boolean =>
    !earlier.some((other) => other.name === name && other.status === "failed");
  const passing = outcomes.find((outcome) => outcome.fault && outcome.fault !== "input" && isNew(outcome));
  if (passing && job.attemptsMade + 1 < pipeline.attempts) throw new Error(passing.reason);
  return outcomes;
}

/** What a worker does with a job. An error that it throws makes BullMQ try again, after a pause. */
export function processJob(job: Job<JobData>, token: string, workplace: Workplace): Promise<Outcome[]> {
  const { data } = job;
  if (data.version !== JOB_VERSION) {
    throw new UnrecoverableError(
      `a worker reads jobs of version ${JOB_VERSION}, not ${data.version}: run one hsdemix everywhere`,
    );
  }
  return "task" in data ? doTask(job, data, token, workplace) : fanOut(job, data, token, workplace);
}
