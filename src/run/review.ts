import type { Watcher } from "../common/progress.js";
import type { RunRecord } from "./record.js";
import { redo } from "./redo.js";

export interface ReviewOptions extends Watcher {
  /** A review file: the report's, or any vector whose features have a `review`. */
  readonly file: string;
  /** Whether its marks replace all that the folder holds, rather than those on the same detections. */
  readonly replace?: boolean;
}

/** Puts a review's marks into a finished run's masks, lists and report. The scene need not be there. */
export function applyReview(
  folder: string,
  { file, replace, ...watcher }: ReviewOptions,
  isOfThisScene: boolean = true,
): Promise<RunRecord> {
  return redo(folder, { marks: { file, replace, isOfThisScene } }, watcher);
}
