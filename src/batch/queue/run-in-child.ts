import { fork } from "node:child_process";
import { packagePath } from "../../common/package.js";
import { connect, serve } from "../../common/rpc.js";
import type { Observer } from "../events.js";
import type { Outcome } from "../outcome.js";
import type { ChildTasks, Order } from "./child.js";
import { type ParentTasks, processPort } from "./process-port.js";

/** Shorter than the 30 s that Kubernetes allows the worker itself. */
const GRACE_MS = 20_000;

/**
 * Does a task in a process of its own: the worker's thread stays free to renew its locks, a crash costs one try,
 * and all memory goes back after each scene. Null if the task was stopped.
 */
export async function runInChild(order: Order, { signal, onEvent }: Observer): Promise<Outcome[] | null> {
  if (signal?.aborted) return null;
  const child = fork(packagePath("dist/batch/queue/child.js"), {
    execArgv: [],
    stdio: ["ignore", "inherit", "inherit", "ipc"],
  });
  const port = processPort(child);
  const tasks = connect<ChildTasks>(port);
  serve<ParentTasks>(port, { onEvent: (event) => onEvent?.(event) });
  const exited = new Promise<Error>((resolve) => {
    child.on("error", resolve);
    child.on("exit", (code, killer) => resolve(new Error(`its process ended with ${killer ?? `exit code ${code}`}`)));
  }).then(tasks.end);
  const stop = (): void => {
    if (child.connected) child.disconnect();
    setTimeout(() => child.kill("SIGKILL"), GRACE_MS).unref();
  };
  signal?.addEventListener("abort", stop);
  try {
    return await tasks.call("run", order);
  } catch (error) {
    if (signal?.aborted) return null;
    throw error;
  } finally {
    signal?.removeEventListener("abort", stop);
    stop();
    await exited;
  }
}
