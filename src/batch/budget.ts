import { parseBytes } from "../common/allowance.js";
import { DEFAULT_MEMORY, defaultMemory, processorsAtHand } from "../engine/budget.js";
import type { Settings } from "../run/settings.js";

const MEGABYTE = 2 ** 20;
/** One scene keeps this many threads busy; beyond that, more scenes overlap each other's serial parts. */
const THREADS_A_SCENE = 4;
/** What one thread needs for a scene of some hundreds of bands. */
const LEAST_MEGABYTES = 256;

export interface Budget {
  readonly threads?: number;
  readonly memory?: string;
  readonly concurrency?: number;
}

/** What one scene may use. */
export type Share = Pick<Settings, "threads" | "memory">;

/** Divides one budget among as many of `scenes` as should run at once. */
export function divideBudget(budget: Budget, scenes: number): { concurrency: number; share: Share } {
  const threads = budget.threads ?? Math.min(processorsAtHand(), 256);
  const bytes = budget.memory === undefined ? defaultMemory() : parseBytes(budget.memory);
  const wanted = budget.concurrency ?? Math.min(threads / THREADS_A_SCENE, bytes / DEFAULT_MEMORY);
  const concurrency = Math.max(1, Math.floor(Math.min(wanted, scenes, threads, bytes / MEGABYTE / LEAST_MEGABYTES)));
  if (concurrency === 1) return { concurrency, share: { threads: budget.threads, memory: budget.memory } };
  const memory = `${Math.floor(bytes / MEGABYTE / concurrency)}MB`;
  return { concurrency, share: { threads: Math.floor(threads / concurrency), memory } };
}
