// Segmentation. In: a target's scores. Out: a threshold, and the 8-connected components of the pixels above it, which
// are the target's detections. Components are labelled by runs with a union-find, in a fixed amount of memory.
import type { Room } from "../../common/room.js";
import type { Calibration } from "../../demix/detectors/detector.js";
import type { ScoredTarget } from "../score/scored-scene.js";
import { Components } from "./components.js";
import { type Annotation, type Detection, idOf } from "./detection.js";
import type { ScoreHistogram } from "./histogram.js";
import { chooseThreshold, type Threshold } from "./threshold-rule.js";

export interface MaskRule {
  readonly threshold?: number;
  readonly falseAlarmRate?: number;
  readonly minPixels?: number;
}

/** The rule alone, of settings that hold more. */
export function ruleOf({ threshold, falseAlarmRate, minPixels }: MaskRule): MaskRule {
  return { threshold, falseAlarmRate, minPixels };
}

export type TargetGrids = Pick<ScoredTarget, "score" | "abundance">;

export interface Segmentation extends Threshold, TargetGrids {
  readonly rule: MaskRule;
  /** The caller discards them. */
  readonly components: Components;
  /** By a component's index. Later stages add to it. */
  readonly annotations: Map<number, Annotation>;
}

/** `path` begins the names of its scratch files. `held` is a threshold that an earlier run chose by the same rule. */
export async function segment(
  { score, abundance }: TargetGrids,
  histogram: ScoreHistogram,
  calibration: Calibration,
  rule: MaskRule,
  path: string,
  held?: Threshold,
  room?: Room,
): Promise<Segmentation> {
  const chosen =
    held ??
    (rule.threshold === undefined
      ? chooseThreshold(histogram, calibration, rule)
      : { threshold: rule.threshold, how: "It was given with --threshold." });
  const components = new Components(score, rule.minPixels ?? 1, path);
  try {
    await components.find(chosen.threshold, abundance, room);
    return { ...chosen, score, abundance, rule, components, annotations: new Map() };
  } catch (error) {
    components.discard();
    throw error;
  }
}

export function annotate({ annotations }: Segmentation, index: number, more: Annotation): void {
  annotations.set(index, { ...annotations.get(index), ...more });
}

/**
 * A mask that the user asked for by its threshold or its rate of false alarms keeps all that passes. An analyst's mark
 * outranks verification.
 */
export function isListed({ rule, annotations }: Segmentation, index: number): boolean {
  const isAskedFor = rule.threshold !== undefined || rule.falseAlarmRate !== undefined;
  const { review, verification } = annotations.get(index) ?? {};
  return isAskedFor || review === "true" || verification?.verdict !== "rejected";
}

/** From the highest peak down. Shells run counter-clockwise on screen unless `reversed`. Can be called once. */
export function* detectionsOf(segmentation: Segmentation, reversed: boolean): Generator<Detection> {
  const ranks = { listed: 0, other: 0 };
  for (const { index, ...component } of segmentation.components.byRank(reversed)) {
    const listed = isListed(segmentation, index);
    const rank = ++ranks[listed ? "listed" : "other"];
    yield { id: idOf(component), rank, isListed: listed, ...component, ...segmentation.annotations.get(index) };
  }
}
