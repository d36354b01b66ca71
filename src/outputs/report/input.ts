import { fairShare } from "../../common/numbers.js";
import type { Verdict, Verification } from "../../demix/identify/verification.js";
import type { Globe } from "../../geo/globe.js";
import type { Window } from "../../geo/window.js";
import type { Grid } from "../../raster/grid.js";
import type { Correction } from "../../stages/prepare/correction/correction.js";
import type { ScoredScene, TargetDetails } from "../../stages/score/scored-scene.js";
import { BUDGET } from "./budget.js";
import type { Review, Scenery } from "./data.js";

/** The most detections of one target that a report lists. */
export const LISTED_DETECTIONS: number = BUDGET.places;

export interface ReportDetection {
  readonly id: string;
  readonly peak: number;
  readonly mean: number;
  /** The pixel that scores `peak`. */
  readonly peakRow: number;
  readonly peakColumn: number;
  readonly bounds: Window;
  readonly pixels: number;
  /** Square metres; null where the scene has no scale. */
  readonly area: number | null;
  /** The sum of the pixels' abundances; null for a method that gives none. */
  readonly filledPixels: number | null;
  /** Absent where its verdict is `unchecked`. */
  readonly verification?: Verification;
  /** The mark that the run's files hold. */
  readonly review?: Review | null;
  readonly note?: string | null;
}

export interface ReportTarget {
  readonly name: string;
  /** As the user gave it; null for a method that takes no target. */
  readonly source: string | null;
  readonly score: Grid;
  /** The mask holds the pixels that score above this. */
  readonly threshold: number;
  readonly minPixels?: number;
  /** How the threshold was chosen, in plain words. */
  readonly how: string;
  /** The best `LISTED_DETECTIONS`, in the order of their rank. */
  readonly detections: readonly ReportDetection[];
  /** As many of those that verification took out of the mask. */
  readonly rejected: readonly ReportDetection[];
  /** Of all the mask's detections, listed here or not. `verdicts` counts the rejected ones too. */
  readonly totals: {
    readonly detections: number;
    readonly pixels: number;
    readonly area: number | null;
    readonly verdicts: Readonly<Record<Verdict, number>>;
  };
  /** The target's entry in run.json. The page shows its numbers and words, and its `notes`. */
  readonly details: Partial<TargetDetails>;
}

/** Cuts off what no report can list of these, whatever other targets add, so that memory does not grow with the targets. */
export function cutToListed(lists: readonly ReportDetection[][]): void {
  const share = fairShare(
    lists.map(({ length }) => length),
    LISTED_DETECTIONS,
  );
  // With one more than its share, a list still shows that it needs more.
  for (const list of lists) list.splice(share + 1);
}

export interface ReportInput {
  /**
   * Where the picture, the spectra and the scene's description come from: the passes that just ran or, when only
   * the threshold has changed, what the stored result kept of them. Without that the page shows scores alone.
   */
  readonly scene: ScoredScene | { readonly scenery: Scenery | null; readonly path: string };
  /** Of the score grids; null where they have no place on Earth. */
  readonly globe: Globe | null;
  readonly targets: readonly ReportTarget[];
  /** The settings that the user gave, as in run.json. */
  readonly settings: object;
  readonly warnings: readonly string[];
  /** Present if the scene was corrected. Its spectra, and verification's, are then reflectance. */
  readonly correction?: Correction;
  /** The scene's column and row at the layers' corner. */
  readonly origin?: readonly [column: number, row: number];
  /** The address, from the report, of the campaign's index that lists it. */
  readonly index?: string;
}
