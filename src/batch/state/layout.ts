import type { LockOptions } from "../../storage/lock.js";
import { joinPath } from "../../storage/paths.js";
import type { Pipeline } from "../pipeline.js";
import { digestOf } from "./inputs.js";

export type InOut = Pick<Pipeline, "out">;

const STATE = ".hsdemix";

/** What is locked and has a work folder besides the scenes, whose names never start with a dot. */
export const CAMPAIGN = ".campaign";
export const REPORTS = ".reports";
export const NAMES = ".names";

/** The lock on a scene's folder, receipt and work. Without a name, the folder of all locks. */
export function lockPath({ out }: InOut, name: string = ""): string {
  return joinPath(out, STATE, "locks", name);
}

/** The name of the lock that a survey holds around the scene's own. It is short, however long the scene's name. */
export function surveyLock(name: string): string {
  return `.survey-${digestOf(name)}`;
}

/** What unfinished work keeps for the next run. Without a name, the folder of all such folders. */
export function workPath({ out }: InOut, name: string = ""): string {
  return joinPath(out, STATE, "work", name);
}

/** The folder of the records of what is done. Without a name, the folder of all such folders. */
export function donePath({ out }: InOut, name: string = ""): string {
  return joinPath(out, STATE, "done", name);
}

/** The register of which scene has which folder. */
export function namesPath({ out }: InOut): string {
  return joinPath(out, STATE, "names.json");
}

export function lockOptions(
  { lockSeconds }: Pick<Pipeline, "lockSeconds">,
  signal: AbortSignal | undefined,
): LockOptions {
  return { seconds: lockSeconds, signal };
}
