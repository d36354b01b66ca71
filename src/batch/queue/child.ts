// The process in which a queue's worker does one task.
import { connect, serve } from "../../common/rpc.js";
import type { Share } from "../budget.js";
import type { BatchEvent } from "../events.js";
import type { Outcome } from "../outcome.js";
import type { Pipeline } from "../pipeline.js";
import { runTask } from "../run-task.js";
import type { Task } from "../task.js";
import { type ParentTasks, processPort } from "./process-port.js";

export interface Order {
  readonly pipeline: Pipeline;
  readonly task: Task;
  readonly earlier: readonly Outcome[];
  readonly share: Share;
}

const port = processPort(process);
const parent = connect<ParentTasks>(port);
const stop = new AbortController();
let running: Promise<unknown> = Promise.resolve();

/** Null if the task was stopped. */
function run({ pipeline, task, earlier, share }: Order): Promise<Outcome[] | null> {
  const onEvent = (event: BatchEvent): void => void parent.call("onEvent", event);
  const outcomes = runTask(task, earlier, { pipeline, share, signal: stop.signal, onEvent }).catch(() => null);
  running = outcomes;
  return outcomes;
}

const TASKS = { run };
export type ChildTasks = typeof TASKS;

// "disconnect" is how a worker says stop, and also all that one killed outright can say.
for (const name of ["disconnect", "SIGTERM", "SIGINT"])
  process.on(name, () => stop.abort(new Error("The worker stopped.")));
process.on("disconnect", () => running.then(() => process.exit(0)));
serve(port, TASKS);
