// In a bucket a lock is a small object that holds its owner's claim and a count of renewals. It is made, renewed and
// taken over only by conditional writes, so of two runs that find it free or dead just one succeeds.

import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../common/errors.js";
import { isRunning, newClaim } from "./claim.js";
import { BID, type Lease, type LockOptions, POLL_MS } from "./lease.js";
import { joinPath } from "./paths.js";
import { writerOf } from "./schemes.js";
import type { Note, Writer } from "./store.js";

/** A server tells the time in whole seconds. */
const CLOCK_STEP_MS = 1000;

function claimIn({ text }: Note): string {
  return text.split(" ")[0];
}

/** A claim from another machine is watched until it is either renewed or too old. */
async function isLive(writer: Writer, lock: string, first: Note, { seconds, signal }: LockOptions): Promise<boolean> {
  const running = isRunning(claimIn(first));
  if (running !== null) return running;
  for (let latest: Note | null = first; latest; latest = await writer.readNote(lock)) {
    if (latest.version !== first.version) return true;
    if (latest.age > seconds * 1000 + CLOCK_STEP_MS) break;
    await sleep(5 * POLL_MS, null, { signal });
  }
  return false;
}

/** Null if a live run holds the lock. */
export async function leaseInBucket(
  writer: Writer,
  lock: string,
  claim: string,
  options: LockOptions,
): Promise<Lease | null> {
  let renewals = 0;
  const write = (expected: string | null): Promise<string | null> =>
    writer.swapNote(lock, `${claim} ${renewals++}`, expected);
  // A write may have been made though its answer was lost, so the lock itself says whose it is.
  const ownVersion = async (): Promise<string | null> => {
    const note = await writer.readNote(lock);
    return note && claimIn(note) === claim ? note.version : null;
  };
  for (;;) {
    const note = await writer.readNote(lock);
    if (note && claimIn(note) === claim) break;
    if (note && (await isLive(writer, lock, note, options))) return null;
    if (await write(note?.version ?? null)) break;
  }
  return {
    async renew(): Promise<boolean> {
      const version = await ownVersion();
      return version !== null && ((await write(version)) ?? (await ownVersion())) !== null;
    },
    async release(): Promise<void> {
      // A lock that cannot be freed now runs out by itself.
      const version = await ownVersion().catch(() => null);
      if (version) await writer.delete(lock, version).catch(() => {});
    },
  };
}

/** Refuses a bucket whose server ignores the conditions of a write, since its locks would lock nothing. */
export async function checkConditionalWrites(folder: string): Promise<void> {
  const writer = await writerOf(folder);
  if (!writer) return;
  // Named as a bid, so that one that a killed run leaves is tidied away.
  const probe = joinPath(folder, BID + newClaim());
  await writer.swapNote(probe, "first", null);
  const ignored =
    (await writer.swapNote(probe, "second", null)) ?? (await writer.swapNote(probe, "third", `"${"0".repeat(32)}"`));
  await writer.delete(probe);
  if (ignored)
    throw new InputError(
      `${folder}: the server ignores conditional writes (If-None-Match, If-Match), which a batch's locks need. Give a folder as out, and copy it to the bucket afterwards.`,
    );
}
