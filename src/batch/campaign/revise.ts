// A command that changes finished layers, such as threshold, may be given a campaign's folder or one of its scenes'.
// Either way the campaign's merged products follow.
import { InputError, messageOf } from "../../common/errors.js";
import type { Watcher } from "../../common/progress.js";
import { RECORD_FILE } from "../../outputs/names.js";
import type { RunRecord } from "../../run/record.js";
import { allPresent } from "../../storage/files.js";
import { withLock } from "../../storage/lock.js";
import { fileName, folderOf, joinPath, resolvePath } from "../../storage/paths.js";
import type { BatchEvent } from "../events.js";
import { lockOptions, lockPath } from "../state/layout.js";
import { readCampaign } from "./gathered.js";
import type { Campaign } from "./member.js";
import type { SiteNews } from "./sites/news.js";

/** What a change to all of a campaign's scenes has left. */
export interface RevisedCampaign {
  /** Each one's run.json, by the name of its folder. */
  readonly scenes: Readonly<Record<string, RunRecord>>;
  /** Null if no scene has a place on Earth. */
  readonly sites: SiteNews | null;
}

/** Changes the run in one folder. */
type Change = (folder: string, watcher: Watcher) => Promise<RunRecord>;

async function changeScenes(
  campaign: Campaign,
  names: readonly string[],
  change: Change,
  watcher: Watcher,
): Promise<RevisedCampaign> {
  const { signal, onProgress, onWarning } = watcher;
  const scenes = new Map<string, RunRecord>();
  const failures: { name: string; error: unknown }[] = [];
  for (const [i, name] of names.entries()) {
    const own: Watcher = {
      onProgress: ({ stage, fraction }) => onProgress?.({ stage, fraction: (i + fraction) / names.length }),
      onWarning: (warning) => onWarning?.(names.length > 1 ? `${name}: ${warning}` : warning),
    };
    await withLock(lockPath(campaign, name), lockOptions(campaign, signal), (held) =>
      change(joinPath(campaign.out, name), { ...own, signal: held }),
    ).then(
      (record) => scenes.set(name, record),
      (error: unknown) => failures.push({ name, error }),
    );
    signal?.throwIfAborted();
  }
  if (scenes.size === 0) throw failures[0].error;
  const onEvent = ({ scene, message }: BatchEvent): void => onWarning?.(scene ? `${scene}: ${message}` : message);
  const { sites } = await (await import("./gather.js")).gatherAgain(campaign.out, { signal, onEvent });
  if (failures.length === 0) return { scenes: Object.fromEntries(scenes), sites };
  const causes = failures.map(({ name, error }) => `${name}: ${messageOf(error)}`);
  const Failure = failures.every(({ error }) => error instanceof InputError) ? InputError : Error;
  throw new Failure(
    `${campaign.out}: ${scenes.size} of its ${names.length} scenes were changed, and these were not.\n${causes.join("\n")}`,
  );
}

/** Makes `change` in the run in `folder`, or in each scene's if it is a campaign's folder. */
export async function revise(folder: string, change: Change, watcher: Watcher): Promise<RunRecord | RevisedCampaign> {
  const path = resolvePath(folder);
  if (!(await allPresent(path, [RECORD_FILE]))) {
    const campaign = await readCampaign(path);
    return campaign?.scenes.length ? changeScenes(campaign, campaign.scenes, change, watcher) : change(folder, watcher);
  }
  // The folder above a single run may be anyone's, and closed to this user.
  const [campaign, name] = [await readCampaign(folderOf(path)).catch(() => null), fileName(path)];
  if (!campaign?.scenes.includes(name)) return change(folder, watcher);
  return (await changeScenes(campaign, [name], change, watcher)).scenes[name];
}

export function isCampaign(revised: RunRecord | RevisedCampaign): revised is RevisedCampaign {
  return !("format" in revised);
}
