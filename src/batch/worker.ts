import { once } from "node:events";
import { optionError } from "../common/errors.js";
import { checkSettings } from "../run/settings.js";
import type { Budget } from "./budget.js";
import { type Observer, report } from "./events.js";
import type { Outcome } from "./outcome.js";
import type { JobData } from "./queue/jobs.js";

export const STALL_SECONDS = 15;
/** A job whose worker died this often is likely what kills them. */
const MOST_STALLS = 3;
const CLOSING_MS = 25_000;

/** `threads` and `memory` are for the whole worker, and replace the pipeline file's. */
export interface WorkerOptions extends Observer, Budget {
  /** The URL of a Redis server. */
  readonly queue: string;
  /** After how long a silent worker's job goes to another. */
  readonly stallSeconds?: number;
}

function checkWhole(flag: string, value: number, most: number): void {
  if (Number.isInteger(value) && value >= 1 && value <= most) return;
  throw optionError(flag, `a whole number from 1 to ${most}`, value);
}

/** Takes jobs from a queue until `signal` aborts, and then hands back those that it has not finished. */
export async function runWorker(options: WorkerOptions): Promise<void> {
  const { queue: url, threads, memory, concurrency = 1, stallSeconds = STALL_SECONDS, onEvent } = options;
  const signal = options.signal ?? new AbortController().signal;
  checkSettings({ threads, memory });
  checkWhole("concurrency", concurrency, 256);
  checkWhole("stall-seconds", stallSeconds, 86_400);
  const server = await (await import("./queue/server.js")).findServer(url, options);
  const { connect, errorLog, unlessAborted } = await import("./queue/connection.js");
  const [{ Queue, Worker }, { QUEUE }, { processJob }] = await Promise.all([
    import("bullmq"),
    import("./queue/jobs.js"),
    import("./queue/process-job.js"),
  ]);

  const onError = errorLog(options);
  const access = connect(server, onError);
  const { connection } = access;
  const queue = new Queue<JobData>(QUEUE, access).on("error", onError);
  const workplace = { queue, signal, onEvent, budget: { threads, memory, concurrency } };
  const worker = new Worker<JobData, Outcome[]>(QUEUE, (job, token = "") => processJob(job, token, workplace), {
    ...access,
    concurrency,
    lockDuration: stallSeconds * 1000,
    stalledInterval: (stallSeconds * 1000) / 2,
    maxStalledCount: MOST_STALLS,
    runRetryDelay: 1000,
  });
  worker.on("error", onError);
  worker.on("stalled", (id) =>
    report(options, { level: "warning", event: "stalled", message: `Job ${id} lost its worker, and is queued again.` }),
  );
  worker.on("failed", (job, { message }) => {
    report(options, {
      level: "warning",
      event: "attempt",
      message: `Try ${job?.attemptsMade} at ${job?.name} failed: ${message}`,
    });
  });
  report(options, { level: "info", event: "listening", message: `taking jobs from ${url}` });
  if (!signal.aborted) await once(signal, "abort");
  // Without Redis there is no handing back: the jobs stall, and go to another worker that way.
  await unlessAborted(worker.close(connection.status !== "ready"), AbortSignal.timeout(CLOSING_MS)).catch(onError);
  connection.disconnect();
  report(options, { level: "info", event: "stopped", message: "stopped" });
}
