import { clearStaging } from "../../run/staging.js";
import { listFolder, makeFolder, remove, removeIfEmpty } from "../../storage/files.js";
import { tidyLocks, tryWithLock } from "../../storage/lock.js";
import { joinPath } from "../../storage/paths.js";
import type { Pipeline } from "../pipeline.js";
import { CAMPAIGN, lockOptions, lockPath, workPath } from "./layout.js";

/** The path of `file` in the work folder of `name`, from which all else is removed. The caller holds the lock. */
export async function keepOnly(pipeline: Pipeline, name: string, file: string): Promise<string> {
  const folder = workPath(pipeline, name);
  await makeFolder(folder);
  for (const other of await listFolder(folder)) if (other !== file) await remove(joinPath(folder, other));
  return joinPath(folder, file);
}

/** Removes what a dead run left in a scene's folder, and the folder if that was all. The caller holds the lock. */
export async function clearScene({ out }: Pipeline, name: string): Promise<void> {
  await clearStaging(joinPath(out, name));
  await removeIfEmpty(joinPath(out, name));
}

/** For when the campaign has its model. A run that is still writing there may hinder this, and clears it when it ends. */
export function clearFitting(pipeline: Pipeline): Promise<void> {
  return remove(workPath(pipeline, CAMPAIGN)).catch(() => {});
}

/** Removes the locks and work that dead runs left under the names that no later run will resume. */
export async function sweep(
  pipeline: Pipeline,
  isLitter: (name: string) => boolean,
  signal?: AbortSignal,
): Promise<void> {
  const names = new Set([
    ...(await tidyLocks(lockPath(pipeline), pipeline.lockSeconds)),
    ...(await listFolder(workPath(pipeline))),
  ]);
  for (const name of [...names].filter(isLitter)) {
    await tryWithLock(lockPath(pipeline, name), lockOptions(pipeline, signal), async () => {
      await clearScene(pipeline, name);
      await remove(workPath(pipeline, name));
    });
  }
}
