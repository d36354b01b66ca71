import type { Watcher } from "../../common/progress.js";
import { counted } from "../../common/words.js";
import { RECORD_FILE } from "../../outputs/names.js";
import type { RunRecord } from "../../run/record.js";
import { applyReview, type ReviewOptions } from "../../run/review.js";
import { ofTargets, readMarks } from "../../stages/review/marks.js";
import { allPresent } from "../../storage/files.js";
import { isCampaign, type RevisedCampaign, revise } from "./revise.js";

/** Puts marks into a run's folder or, given a campaign's, each mark into the scenes that cover its place. */
export async function reviewFolder(folder: string, options: ReviewOptions): Promise<RunRecord | RevisedCampaign> {
  const isOneRun = await allPresent(folder, [RECORD_FILE]);
  const change = (own: string, watcher: Watcher): Promise<RunRecord> =>
    applyReview(own, { ...options, ...watcher }, isOneRun);
  const revised = await revise(folder, change, options);
  if (!isCampaign(revised)) return revised;
  const targets = Object.values(revised.scenes).flatMap((record) => Object.entries(record.targets));
  const { path, marks, warnings } = ofTargets(await readMarks(options.file), [
    ...new Set(targets.map(([name]) => name)),
  ]);
  const counts = targets.flatMap(([, { reviews = {} }]) => Object.values<number>(reviews));
  const marked = counts.reduce((sum, count) => sum + count, 0);
  for (const warning of warnings) options.onWarning?.(warning);
  if (marked < marks.length)
    options.onWarning?.(
      `${path} has ${counted(marks.length, "mark")}, and ${marked} of the campaign's detections lie at one.`,
    );
  return revised;
}
