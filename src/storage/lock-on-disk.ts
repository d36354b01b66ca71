// On a disk a lock is a folder that holds its owner's claim, an empty file. It is taken by renaming a ready folder to its name,
// which fails while it holds anything; that is atomic on NFS too. A dead owner's claim is removed by its own unique
// name, so two runs that both find it dead cannot remove each other's. Lock libraries know only a lock's age, and
// would make the run after a crash wait for it.

import { mkdir, rename, rm, rmdir, stat, utimes, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../common/errors.js";
import { isRunning } from "./claim.js";
import { listFolder } from "./files.js";
import { BID, type Lease, type LockOptions, POLL_MS } from "./lease.js";
import { nullIfAbsent } from "./source.js";

async function renewedAt(path: string): Promise<number | null> {
  return (await stat(path).catch(nullIfAbsent))?.ctimeMs ?? null;
}

/** Returns the time of the storage's clock, which sets ctime: the machines' clocks need not agree. */
async function touch(path: string): Promise<number> {
  await utimes(path, new Date(), new Date());
  return (await stat(path)).ctimeMs;
}

/** A claim from another machine is watched until it is either renewed or too old. */
async function isLive(lock: string, claim: string, ownFile: string, options: LockOptions): Promise<boolean> {
  const running = isRunning(claim);
  if (running !== null) return running;
  const first = await renewedAt(join(lock, claim));
  for (let latest = first; latest; latest = await renewedAt(join(lock, claim))) {
    if (latest !== first) return true;
    if ((await touch(ownFile)) - latest > options.seconds * 1000) break;
    await sleep(POLL_MS, null, { signal: options.signal });
  }
  return false;
}

async function release(lock: string, claim: string): Promise<void> {
  await rm(join(lock, claim), { force: true });
  // This fails, rightly, if the next owner is in already.
  await rmdir(lock).catch(() => {});
}

async function acquire(lock: string, claim: string, options: LockOptions): Promise<boolean> {
  const bid = join(dirname(lock), BID + claim);
  try {
    await mkdir(bid, { recursive: true });
    await writeFile(join(bid, claim), "");
    for (let refusals = 0; ; refusals++) {
      try {
        await rename(bid, lock);
        return true;
      } catch (error) {
        // Windows says EPERM for a folder that exists, and Linux for one that will never be ours.
        const code = codeOf(error);
        if (code !== "ENOTEMPTY" && code !== "EEXIST" && (code !== "EPERM" || refusals > 10)) throw error;
      }
      const [holder = claim] = await listFolder(lock);
      if (holder !== claim && (await isLive(lock, holder, join(bid, claim), options))) return false;
      await release(lock, holder);
    }
  } finally {
    await rm(bid, { recursive: true, force: true });
  }
}

/** Null if a live run holds the lock. */
export async function leaseOnDisk(lock: string, claim: string, options: LockOptions): Promise<Lease | null> {
  if (!(await acquire(lock, claim, options))) return null;
  return {
    renew: async () => (await touch(join(lock, claim)).catch(nullIfAbsent)) !== null,
    release: () => release(lock, claim),
  };
}
