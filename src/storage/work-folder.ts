// The hidden folder in which one run works. Its name says whose it is, so that a killed run's can be told from a live one's.
import { createHash, randomBytes } from "node:crypto";
import { readdirSync, readlinkSync, rmSync, statSync, utimes, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { basename, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../common/errors.js";

const NAME = /^\.hsdemix-([0-9a-f]{8})-(\d+)-[0-9a-f]{8}$/;
const HEARTBEAT_MS = 10_000;
/** A run on another machine is known to be dead only by its silence. */
const SILENCE_MS = 30 * 60_000;
/** Some file systems keep times to two seconds. */
const CLOCK_SLACK_MS = 2000;
const TURN = "turn";
const LONGEST_TURN_MS = 60_000;

/** Names the set of processes whose ids this one can check. Containers may share a host name, but not this. */
function machineId(): string {
  const hash = createHash("sha256").update(hostname());
  try {
    hash.update(readlinkSync("/proc/self/ns/pid"));
  } catch {
    // Only Linux has process namespaces.
  }
  return hash.digest("hex").slice(0, 8);
}

export function newWorkFolder(out: string): string {
  return resolve(out, `.hsdemix-${machineId()}-${process.pid}-${randomBytes(4).toString("hex")}`);
}

/** Shows other machines that the folder is in use, until the result is called. */
export function keepAlive(folder: string): () => void {
  const timer = setInterval(() => utimes(folder, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref();
  return () => clearInterval(timer);
}

function ageOf(path: string): number {
  return Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Number.NEGATIVE_INFINITY);
}

export function isAbandoned(folder: string): boolean {
  const [, machine, pid] = NAME.exec(basename(folder)) ?? [];
  if (machine !== machineId()) return ageOf(folder) > SILENCE_MS;
  // A restarted container gives its process the id that the killed one had.
  if (Number(pid) === process.pid) return ageOf(folder) > 1000 * process.uptime() + CLOCK_SLACK_MS;
  try {
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return codeOf(error) === "ESRCH";
  }
}

export function workFolders(out: string): string[] {
  return readdirSync(out)
    .filter((name) => NAME.test(name))
    .map((name) => resolve(out, name));
}

/**
 * Runs `change` while no other run changes `out`. Each raises a flag in its own folder and gives way if it sees
 * another's, so there is no shared lock that a killed run could leave held.
 */
export async function inTurn(out: string, own: string, change: () => Promise<void>): Promise<void> {
  const hasTurn = (folder: string): boolean =>
    folder !== own && ageOf(join(folder, TURN)) < LONGEST_TURN_MS && !isAbandoned(folder);
  for (;;) {
    writeFileSync(join(own, TURN), "");
    try {
      if (!workFolders(out).some(hasTurn)) return await change();
    } finally {
      rmSync(join(own, TURN), { force: true });
    }
    await sleep(5 + 50 * Math.random());
  }
}
