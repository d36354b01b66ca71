import { DelayedError, type Job, type Queue, UnrecoverableError, WaitingChildrenError, WaitingError } from "bullmq";
import { mayExist } from "../../storage/location.js";
import { type Budget, divideBudget } from "../budget.js";
import { type Observer, reportOutcome } from "../events.js";
import type { Outcome } from "../outcome.js";
import { awaitedBy, settledBy } from "../task.js";
import {
  childOutcomes,
  fitId,
  JOB_VERSIONS,
  type JobData,
  type RootData,
  scoreId,
  type TaskData,
  taskJob,
  unfinished,
} from "./jobs.js";
import { runInChild } from "./run-in-child.js";

const BUSY_DELAY_MS = 2000;

export interface Workplace extends Observer {
  readonly queue: Queue<JobData>;
  /** What the worker's flags give, in place of the pipeline's. */
  readonly budget: Budget & { readonly concurrency: number };
}

function addChildren(
  job: Job<JobData>,
  jobs: readonly ReturnType<typeof taskJob>[],
  { queue }: Workplace,
): Promise<unknown> {
  const parent = { id: job.id ?? "", queue: job.queueQualifiedName };
  return queue.addBulk(jobs.map((child) => ({ ...child, opts: { ...child.opts, parent } })));
}

async function fanOut(
  job: Job<JobData>,
  { pipeline, toScore }: RootData,
  token: string,
  workplace: Workplace,
): Promise<Outcome[]> {
  const id = job.id ?? "";
  const settled = new Set(settledBy((await childOutcomes(job)).get(fitId(id)) ?? []).map(({ name }) => name));
  const jobs = toScore.flatMap((scene, i) =>
    settled.has(scene.name) ? [] : [taskJob(pipeline, { step: "score", scene }, scoreId(id, i))],
  );
  if (jobs.length > 0) {
    await addChildren(job, jobs, workplace);
    await job.updateData({ ...job.data, toScore: [] });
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
  const children = await childOutcomes(job);
  const earlier = [...children.values()].flat();
  const outcomes = await runInChild({ pipeline, task, earlier, share }, workplace);
  if (outcomes === null) {
    await job.moveToWait(token);
    throw new WaitingError();
  }
  if (outcomes[0]?.status === "busy") {
    await job.moveToDelayed(Date.now() + BUSY_DELAY_MS, token);
    throw new DelayedError();
  }
  const reads = awaitedBy(task, outcomes);
  if (reads.length > 0) {
    // A read that could not return would be asked for without end.
    const [lost] = Object.values(await job.getIgnoredChildrenFailures());
    if (lost !== undefined) return outcomes.map((own) => (own.status === "pending" ? unfinished(own, lost) : own));
    const jobs = reads.map((read, i) => taskJob(pipeline, read, `${job.id}-after-${children.size}-${i}`));
    await addChildren(job, jobs, workplace);
    if (await job.moveToWaitingChildren(token)) throw new WaitingChildrenError();
    return doTask(job, { ...job.data, task }, token, workplace);
  }
  if (task.step === "score") reportOutcome(workplace, outcomes[0]);
  // Trying again cannot mend bad input, nor what an earlier step reported.
  const isNew = ({ name, reason }: Outcome): boolean =>
    !earlier.some((other) => (other.name === name || other.reason === reason) && other.status === "failed");
  const passing = outcomes.find((outcome) => outcome.fault && outcome.fault !== "input" && isNew(outcome));
  if (passing && job.attemptsMade + 1 < pipeline.attempts) throw new Error(passing.reason);
  return outcomes;
}

/** What a worker does with a job. An error that it throws makes BullMQ try again, after a pause. */
export function processJob(job: Job<JobData>, token: string, workplace: Workplace): Promise<Outcome[]> {
  const { data } = job;
  if (!JOB_VERSIONS.includes(data.version)) {
    throw new UnrecoverableError(
      `a worker reads jobs of version ${JOB_VERSIONS.join(" or ")}, not ${data.version}: run one hsdemix everywhere`,
    );
  }
  return "task" in data ? doTask(job, data, token, workplace) : fanOut(job, data, token, workplace);
}
