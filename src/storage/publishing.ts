// What publishing a folder at once means, on a disk and in a bucket alike.

import { basename } from "node:path";
import { tidyLocks, withLock } from "./lock.js";
import { joinPath } from "./paths.js";
import { currentSession } from "./session.js";

export interface Folders {
  /** The files in here go to `out` if the work succeeds. It is on this machine's disk. */
  readonly staging: string;
  /** For anything else. */
  readonly scratch: string;
}

export interface Rules {
  /** The file that says that the folder is whole. The old one goes first and the new one comes last. */
  readonly record: string;
  /** The names in `out` that go when the `names` in `staging` come. It may refuse: no other run can move meanwhile. */
  outgoing(staging: string, names: readonly string[]): Promise<string[]>;
}

/** How one kind of storage publishes. */
export interface Publisher {
  publish<T>(out: string, rules: Rules, work: (folders: Folders) => Promise<T>): Promise<T>;
  /** Whether a move into `out` has begun and not ended. */
  isMoving(out: string): Promise<boolean>;
  /** Leaves `out` with one run's files, whole. The caller has the turn. */
  recover(out: string, record: string): Promise<void>;
  /** Removes every run's unpublished work. */
  clear(out: string): Promise<void>;
}

export const LOCK = ".hsdemix-lock";
const LOCK_SECONDS = 60;

/** Runs `change` while no other run changes `out`. */
export function inTurn<T>(out: string, change: () => Promise<T>): Promise<T> {
  return withLock(joinPath(out, LOCK), { seconds: LOCK_SECONDS, signal: currentSession().signal }, async () => {
    await tidyLocks(out, LOCK_SECONDS);
    return change();
  });
}

export function recordLast(names: readonly string[], record: string): string[] {
  return names.toSorted((a, b) => Number(a === record) - Number(b === record));
}

/** A journal that was edited must not move a file outside the folder. */
export function isOwnName(name: string): boolean {
  return basename(name) === name && /^[^.]/.test(name);
}
