import { InputError, messageOf } from "../common/errors.js";
import { redact } from "../common/redact.js";
import type { TargetRecord } from "../run/record.js";
import { isFullDisk } from "../storage/disk-errors.js";
import { statIfPresent } from "../storage/files.js";
import { publicName } from "../storage/location.js";
import { TruncatedError } from "../storage/source.js";
import { ChangedError } from "../storage/unchanged.js";
import type { BatchScene, Pipeline } from "./pipeline.js";
import { RAW_EXTENSION, withPartner } from "./state/inputs.js";

export const STATUSES = ["done", "skipped", "waiting", "busy", "failed", "pending"] as const;

/** What became of a scene in one run. */
export interface Outcome {
  readonly name: string;
  /** Less any password. */
  readonly path: string;
  /** Skipped: finished earlier. Waiting: still being copied. Busy: another run has it. Pending: not reached. */
  readonly status: (typeof STATUSES)[number];
  readonly reason?: string;
  /** Whose fault a failure is: the input's, a full disk's, or neither. */
  readonly fault?: "input" | "disk" | "other";
  readonly seconds?: number;
  /** How many, for each target. */
  readonly detections?: Readonly<Record<string, number>>;
  /** For each target, how many have each verdict. The rejected ones may have left the mask, and so `detections`. */
  readonly verdicts?: Readonly<Record<string, TargetRecord["verdicts"]>>;
  readonly warnings?: readonly string[];
  /** Between the steps of a fit only: the file of the scene's survey. */
  readonly survey?: string;
  /** Between the steps of a fit only: the round that waits for a read of the scene. */
  readonly awaited?: { readonly folder: string; readonly round: number };
}

export function outcomeOf({ name, path }: BatchScene, status: Outcome["status"], reason?: string): Outcome {
  return { name, path: publicName(path), status, reason: reason && redact(reason) };
}

export function failureOf(scene: BatchScene, error: unknown): Outcome {
  const failed = outcomeOf(scene, "failed", messageOf(error));
  if (isFullDisk(error))
    return { ...failed, fault: "disk", reason: `The disk is full. Free some space and run again. (${failed.reason})` };
  return { ...failed, fault: error instanceof InputError ? "input" : "other" };
}

/** Whether a scene that failed is short, lacks its header or was written during the run, and changed too recently to be called bad. */
async function isBeingCopied({ settleSeconds }: Pipeline, { path }: BatchScene, error: unknown): Promise<boolean> {
  if (!(error instanceof InputError)) return false;
  const files = (await Promise.all((await withPartner(path)).map(statIfPresent))).filter((stats) => stats !== null);
  const lacksHeader = files.length === 1 && RAW_EXTENSION.test(path);
  const isShort = error instanceof TruncatedError || error instanceof ChangedError || lacksHeader;
  // The storage's clock may run a little ahead of this one.
  return isShort && files.some(({ modified }) => Math.abs(Date.now() - modified) < settleSeconds * 1000);
}

/** The outcome of a scene on which work threw `error`. */
export async function judge(pipeline: Pipeline, scene: BatchScene, error: unknown): Promise<Outcome> {
  const isWaiting = await isBeingCopied(pipeline, scene, error).catch(() => false);
  return isWaiting ? outcomeOf(scene, "waiting", "it is still being copied") : failureOf(scene, error);
}
