import type { Watcher } from "../common/progress.js";
import { redact } from "../common/redact.js";
import { VERDICTS } from "../demix/identify/verification.js";
import type { TargetRecord } from "../run/record.js";
import type { Outcome } from "./outcome.js";

const PROGRESS_INTERVAL_MS = 10_000;

/** A line of the log. */
export interface BatchEvent {
  readonly level: "info" | "warning" | "error";
  /** Such as "started", "progress", or the status with which a scene ended. */
  readonly event: string;
  readonly scene?: string;
  readonly message: string;
}

/** How a caller follows and stops a batch or a worker. */
export interface Observer {
  readonly signal?: AbortSignal;
  readonly onEvent?: (event: BatchEvent) => void;
}

export function report({ onEvent }: Observer, event: BatchEvent): void {
  onEvent?.({ ...event, message: redact(event.message) });
}

export function warn(observer: Observer, message: string, scene?: string): void {
  report(observer, { level: "warning", event: "warning", scene, message });
}

/** Turns the progress and warnings of work on a scene into events. */
export function watcherOf(observer: Observer, signal: AbortSignal, scene?: string): Watcher {
  let due = performance.now() + PROGRESS_INTERVAL_MS;
  return {
    signal,
    onWarning: (message) => warn(observer, message, scene),
    onProgress({ stage, fraction }): void {
      if (performance.now() < due) return;
      due = performance.now() + PROGRESS_INTERVAL_MS;
      report(observer, { level: "info", event: "progress", scene, message: `${stage} ${Math.floor(fraction * 100)}%` });
    },
  };
}

/** Such as " (2 confirmed, 1 possible)"; empty where nothing was verified. */
export function verdictText(counts: TargetRecord["verdicts"]): string {
  if (!counts || counts.confirmed + counts.possible + counts.rejected === 0) return "";
  const told = VERDICTS.filter((verdict) => verdict === "confirmed" || counts[verdict] > 0);
  return ` (${told.map((verdict) => `${counts[verdict]} ${verdict}`).join(", ")})`;
}

export function reportOutcome(observer: Observer, outcome: Outcome): void {
  const { name, status, reason, seconds, detections = {}, verdicts } = outcome;
  const found = Object.entries(detections).map(
    ([target, count]) => `${count} of ${target}${verdictText(verdicts?.[target])}`,
  );
  const message =
    status === "done"
      ? `done in ${seconds?.toFixed(1)} s; detections: ${found.join(", ")}`
      : (reason ?? "it is up to date");
  report(observer, { level: status === "failed" ? "error" : "info", event: status, scene: name, message });
}
