import type { Progress, Watcher } from "../common/progress.js";

const QUIET_START_MS = 500;
const TERMINAL_INTERVAL_MS = 100;
const LOG_INTERVAL_MS = 5000;
const CLEAR_LINE = "\r\x1b[K";

/** Aborts at the first SIGINT or SIGTERM, so that work can clear up. A second one kills. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"])
    process.once(name, () => controller.abort(new Error(`Stopped by ${name}.`)));
  return controller.signal;
}

function describe({ stage, fraction }: Progress, elapsedMs: number): string {
  const seconds = Math.ceil((elapsedMs * (1 - fraction)) / fraction / 1000);
  const left = seconds < 90 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  return `${stage} ${Math.floor(fraction * 100)}%${fraction > 0 ? `, ${left} left` : ""}`;
}

/** Runs `work` with its progress and warnings on standard error: one live line on a terminal, plain lines elsewhere. */
export async function watched<T>(work: (watcher: Watcher) => Promise<T>): Promise<T> {
  const live = process.stderr.isTTY;
  // A program that draws a progress bar from the lines asks for them more often than a log wants.
  const asked = 1000 * Number(process.env.HSDEMIX_PROGRESS_SECONDS);
  const interval = asked > 0 ? asked : live ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS;
  let due = performance.now() + Math.max(QUIET_START_MS, interval);
  let stage = { name: "", start: 0 };
  const onProgress = (progress: Progress): void => {
    const now = performance.now();
    if (progress.stage !== stage.name) stage = { name: progress.stage, start: now };
    // A stage's first report tells nothing of its pace, and its last is no news.
    if (now < due || now === stage.start || progress.fraction >= 1) return;
    due = now + interval;
    const line = describe(progress, now - stage.start);
    process.stderr.write(live ? CLEAR_LINE + line : `${line}\n`);
  };
  const onWarning = (warning: string): void => console.error(`${live ? CLEAR_LINE : ""}warning: ${warning}`);
  try {
    return await work({ signal: stopSignal(), onProgress, onWarning });
  } finally {
    if (live) process.stderr.write(CLEAR_LINE);
  }
}
