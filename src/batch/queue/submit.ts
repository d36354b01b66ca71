import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { FlowProducer, type Job, Queue } from "bullmq";
import { redact } from "../../common/redact.js";
import { type Observer, report, warn } from "../events.js";
import type { Outcome } from "../outcome.js";
import type { Plan } from "../plan.js";
import { settledBy } from "../task.js";
import { connect, errorLog, unlessAborted } from "./connection.js";
import { childOutcomes, fitId, flowOf, type JobData, QUEUE, scoreId, unfinished } from "./jobs.js";
import type { QueueServer } from "./server.js";

const FIRST_POLL_MS = 100;
const LONGEST_POLL_MS = 2000;
const OUTAGE_MINUTES = 10;
const NO_WORKER_MS = 10_000;

/** Passes on the outcomes so far, and returns whether the run has ended. */
async function collect(root: Job<JobData>, plan: Plan, onOutcome: (outcome: Outcome) => void): Promise<boolean> {
  const id = root.id ?? "";
  const outcomes = await childOutcomes(root);
  for (const [child, values] of outcomes) (child === fitId(id) ? settledBy(values) : values).forEach(onOutcome);
  if (!root.finishedOn) return false;
  // Only a job that could not return has no outcome.
  const reasons = await root.getIgnoredChildrenFailures();
  // Unless Redis lost everything between these questions.
  if ((await root.getState()) === "unknown") return false;
  for (const [i, scene] of plan.toScore.entries()) {
    const reason = reasons[`${root.queueQualifiedName}:${scoreId(id, i)}`] ?? root.failedReason;
    onOutcome(unfinished(scene, reason));
  }
  return true;
}

/**
 * Submits a plan and waits for it; `onOutcome` may hear of a scene again, and the first word counts.
 * It asks rather than listens, since events are lost when Redis restarts.
 */
export async function runOnQueue(
  server: QueueServer,
  plan: Plan,
  observer: Observer,
  onOutcome: (outcome: Outcome) => void,
): Promise<void> {
  const onError = errorLog(observer);
  const { url } = server;
  const access = connect(server, onError);
  const queue = new Queue<JobData>(QUEUE, access).on("error", onError);
  const producer = new FlowProducer(access).on("error", onError);
  const outage = new AbortController();
  const silence = new Error(
    redact(`${url}: Redis has not answered for ${OUTAGE_MINUTES} minutes. Start it, and run again.`),
  );
  const watchdog = setTimeout(() => outage.abort(silence), OUTAGE_MINUTES * 60_000);
  const signal = observer.signal ? AbortSignal.any([observer.signal, outage.signal]) : outage.signal;
  let id: string | null = null;
  let workerCheck = performance.now() + NO_WORKER_MS;

  const poll = async (): Promise<boolean> => {
    const root = id === null ? undefined : await queue.getJob(id);
    if (!root) {
      if (id !== null)
        warn(observer, "Redis has lost this run's jobs, as it does when it restarts without persistence.");
      id = `run-${randomUUID()}`;
      await producer.add(flowOf(plan, id));
      report(observer, {
        level: "info",
        event: "submitted",
        message: `submitted ${plan.toScore.length} scene(s) to ${url}`,
      });
      return false;
    }
    if (await collect(root, plan, onOutcome))
      return root.remove().then(
        () => true,
        () => true,
      );
    if (performance.now() > workerCheck) {
      workerCheck = performance.now() + 30 * NO_WORKER_MS;
      // Counting workers takes CLIENT LIST, which a user may be denied.
      if ((await queue.getWorkersCount().catch(() => null)) === 0)
        warn(observer, `No worker is listening. Start one: hsdemix worker --queue ${url}`);
    }
    return false;
  };

  try {
    for (let pause = FIRST_POLL_MS; ; pause = Math.min(pause * 1.05, LONGEST_POLL_MS)) {
      if (await unlessAborted(poll(), signal)) return;
      watchdog.refresh();
      await unlessAborted(sleep(pause), signal);
    }
  } finally {
    clearTimeout(watchdog);
    access.connection.disconnect();
  }
}
