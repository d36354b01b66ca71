/** Asks other threads to give up their tasks. It is shared memory, since a thread takes no messages while it works. */
export type StopFlag = Int32Array;

export function createStopFlag(): StopFlag {
  return new Int32Array(new SharedArrayBuffer(4));
}

export function requestStop(flag: StopFlag): void {
  Atomics.store(flag, 0, 1);
}

/** For a task to call now and then. Whoever requested the stop knows the reason, and reports that. */
export function throwIfStopped(flag: StopFlag): void {
  if (Atomics.load(flag, 0)) throw new Error("Stopped.");
}
