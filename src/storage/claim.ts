import { createHash, randomBytes } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { codeOf } from "../common/errors.js";

/** Process numbers mean the same only within one boot of one kernel, and one container on it. */
function processSpace(): string {
  try {
    return readFileSync("/proc/sys/kernel/random/boot_id", "utf8") + readlinkSync("/proc/self/ns/pid");
  } catch {
    return "";
  }
}

const MACHINE: string = createHash("sha256")
  .update(hostname() + processSpace())
  .digest("hex")
  .slice(0, 16);

/** When a process started, which tells it from a later one with its number. Null where the system does not say. */
function startOf(pid: number): string | null {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, "utf8")
      .replace(/^.*\) /s, "")
      .split(" ");
    return fields[0] === "Z" ? "ended" : fields[19];
  } catch {
    return null;
  }
}

/** A name that no other claim ever has, and that says who made it. */
export function newClaim(): string {
  return [MACHINE, process.pid, startOf(process.pid) ?? "unknown", randomBytes(6).toString("hex")].join("-");
}

export function isClaim(text: string): boolean {
  return /^\w+-\d+-\w+-[\da-f]+$/.test(text);
}

/** Whether a claim's process still runs: null where this machine cannot tell. */
export function isRunning(claim: string): boolean | null {
  const [machine, pid, start] = claim.split("-");
  if (machine !== MACHINE) return null;
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (codeOf(error) === "ESRCH") return false;
  }
  const now = startOf(Number(pid));
  return now === null ? null : now === start;
}
