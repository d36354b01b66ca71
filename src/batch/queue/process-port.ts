import type { ChildProcess } from "node:child_process";
import type { Port } from "../../common/rpc.js";
import type { BatchEvent } from "../events.js";

/** What the child may call. */
export interface ParentTasks {
  onEvent(event: BatchEvent): void;
}

/** A message to an end that has gone is dropped: its exit says what happened. */
export function processPort(end: ChildProcess | NodeJS.Process): Port {
  return {
    send: (message) => void end.send?.(message, undefined, undefined, () => {}),
    onMessage: (listener) => void end.on("message", listener),
  };
}
