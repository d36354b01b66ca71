// The one lock. Its holder's claim names a process: on the same machine a dead holder is known at once, and on any
// other by a claim that is no longer renewed.

import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { isClaim, isRunning, newClaim } from "./claim.js";
import { listFolder, remove, statIfPresent } from "./files.js";
import { BID, type LockOptions, POLL_MS } from "./lease.js";
import { leaseInBucket } from "./lock-in-bucket.js";
import { leaseOnDisk } from "./lock-on-disk.js";
import { joinPath } from "./paths.js";
import { writerOf } from "./schemes.js";
import { inSession } from "./session.js";

export type { LockOptions } from "./lease.js";

const RENEWALS_IN_A_TERM = 12;
/** A run that is stopped still frees its lock, but does not wait long for a server to let it. */
const RELEASE_MS = 5000;

export const BUSY: unique symbol = Symbol("busy");

/** `signal` aborts with the caller's, and when the lock is lost. That ends the work's requests to servers too. */
type Work<T> = (signal: AbortSignal) => Promise<T>;

/** Does `work` under the lock, or returns BUSY if a live run holds it. */
export async function tryWithLock<T>(lock: string, options: LockOptions, work: Work<T>): Promise<T | typeof BUSY> {
  options.signal?.throwIfAborted();
  const writer = await writerOf(lock);
  const lease = await inSession({ signal: options.signal }, () =>
    writer ? leaseInBucket(writer, lock, newClaim(), options) : leaseOnDisk(lock, newClaim(), options),
  );
  if (!lease) return BUSY;
  const [lost, ended] = [new AbortController(), new AbortController()];
  const lose = (): void =>
    lost.abort(new Error(`${lock}: another run took this lock for dead. If runs stall, raise lock-seconds.`));
  const renewals = inSession({ signal: ended.signal }, async () => {
    const pause = (options.seconds * 1000) / RENEWALS_IN_A_TERM;
    while (await sleep(pause, true, { signal: ended.signal }).catch(() => false))
      if (!(await lease.renew().catch(() => true))) return lose();
  });
  const signal = options.signal ? AbortSignal.any([options.signal, lost.signal]) : lost.signal;
  setMaxListeners(0, signal);
  try {
    return await inSession({ signal }, () => work(signal));
  } finally {
    ended.abort();
    await renewals;
    await inSession({ signal: AbortSignal.timeout(RELEASE_MS) }, () => lease.release());
  }
}

/** Does `work` under the lock, as soon as it is free. While it is held, an answer from `instead` ends the wait. */
export async function withLock<T>(
  lock: string,
  options: LockOptions,
  work: Work<T>,
  instead: () => Promise<T | typeof BUSY> = async () => BUSY,
): Promise<T> {
  for (;;) {
    let result = await tryWithLock(lock, options, work);
    if (result === BUSY) result = await inSession({ signal: options.signal }, instead);
    if (result !== BUSY) return result;
    await sleep(POLL_MS, null, { signal: options.signal });
  }
}

/** The names of the locks in a folder, after removing what runs left that died while they asked for one. */
export async function tidyLocks(folder: string, seconds: number): Promise<string[]> {
  const names = await listFolder(folder);
  for (const name of names.filter((entry) => entry.startsWith(BID) && isClaim(entry.slice(BID.length)))) {
    const ageMs = Date.now() - ((await statIfPresent(joinPath(folder, name)))?.modified ?? 0);
    const isAlive = isRunning(name.slice(BID.length)) ?? ageMs < 10 * seconds * 1000;
    if (!isAlive) await remove(joinPath(folder, name));
  }
  return names.filter((name) => !name.startsWith(BID));
}
