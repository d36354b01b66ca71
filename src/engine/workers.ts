import { setImmediate } from "node:timers/promises";
import { Worker as Thread } from "node:worker_threads";
import { type Caller, callInTurn, connect, type Port, type Procedures } from "../common/rpc.js";
import { currentMachine } from "../compute/kernels/machine.js";

/** A thread that runs the tasks of a table one at a time, in the order of the calls. */
export interface Worker<Tasks extends Procedures<Tasks>> extends Caller<Tasks> {
  /** Whether it is the caller's own thread, to which arguments need not be plain data. */
  readonly isLocal: boolean;
  /** When this resolves, the worker has stopped touching files. */
  close(): Promise<void>;
}

/** A thread or its parent's port. Spelt out, since the package's declarations must compile without Node's types. */
interface ThreadEnd {
  postMessage(message: object): void;
  on(event: "message", listener: (message: object) => void): unknown;
}

export function threadPort(end: ThreadEnd): Port {
  return { send: (message) => end.postMessage(message), onMessage: (listener) => void end.on("message", listener) };
}

export function localWorker<Tasks extends Procedures<Tasks>>(tasks: Tasks): Worker<Tasks> {
  // Each task waits a turn of the event loop, so that signals and timers are served.
  const { call, idle } = callInTurn(tasks, () => setImmediate());
  return { isLocal: true, call, close: idle };
}

/** `script` must serve `Tasks` on its parent's port. It runs the same kind of kernels as the caller. */
export function threadWorker<Tasks extends Procedures<Tasks>>(script: string): Worker<Tasks> {
  const env = currentMachine().kind === "wasm" ? { ...process.env, HSDEMIX_INSTRUCTIONS: "none" } : process.env;
  // The tasks make little garbage, and V8's default nursery would grow to 48 MB in each thread.
  // Its default room for code is 512 MB of addresses, which count against ulimit -v.
  const resourceLimits = { maxYoungGenerationSizeMb: 6, codeRangeSizeMb: 64 };
  const thread = new Thread(script, { execArgv: [], env, resourceLimits });
  const { call, end } = connect<Tasks>(threadPort(thread));
  thread.on("error", end).on("exit", () => end(new Error("A worker thread stopped.")));
  return { isLocal: false, call, close: async () => void (await thread.terminate()) };
}
