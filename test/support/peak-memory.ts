import { join } from "node:path";

/** The variables with which a Node process prints its peak memory. */
export function reportingPeak() {
  return { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, "peak-memory.cjs"))}` };
}

/** In MB. */
export function peakIn(stdout: string) {
  return Number([...stdout.matchAll(/peak (\d+)/g)].at(-1)[1]) / 1024;
}
