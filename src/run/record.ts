import * as v from "valibot";
import { InputError, openingError } from "../common/errors.js";
import { parseJson } from "../common/json.js";
import { redact } from "../common/redact.js";
import type { Verdict } from "../demix/identify/verification.js";
import type { Georeference } from "../geo/georeference.js";
import type { Size, Window } from "../geo/window.js";
import type { TargetStatistics } from "../outputs/layers/target-layers.js";
import { isPlainFileName, RECORD_FILE } from "../outputs/names.js";
import type { SceneInfo } from "../raster/scene.js";
import type { Correction } from "../stages/prepare/correction/correction.js";
import type { TargetDetails } from "../stages/score/scored-scene.js";
import type { Review } from "../stages/segment/detection.js";
import type { MaskRule } from "../stages/segment/segment.js";
import { readIfPresent, statIfPresent } from "../storage/files.js";
import { joinPath, publicName } from "../storage/paths.js";
import { settleFolder } from "../storage/publish.js";
import type { Settings } from "./settings.js";

export const RECORD_FORMAT = 1;

export interface InputRecord {
  /** Absolute. */
  readonly path: string;
  readonly size: number;
  readonly fingerprint: string;
}

/** A target's entry. */
export interface TargetRecord extends Partial<TargetDetails> {
  readonly [detail: string]: unknown;
  /** As the user gave it; null for a method that takes no target. */
  readonly source: string | null;
  /** The target's value in the class layer, which is its place among the targets, from 1. */
  readonly class: number;
  /** The names of its files in the folder, by kind: score, abundance, mask, detections and so on. */
  readonly files: Readonly<Record<string, string>>;
  /** What guided the threshold, where the method can tell: `sure`, `caution` and `least`. */
  readonly calibration: Readonly<Record<string, number>>;
  /** The mask holds the pixels that score above this. */
  readonly threshold: number;
  /** How the threshold was chosen, in plain words. */
  readonly thresholdRule: string;
  /** How many detections the mask holds, their pixels, and their square metres where the scene has a scale. */
  readonly detections: number;
  readonly detectedPixels: number;
  readonly detectedArea: number | null;
  readonly statistics: TargetStatistics;
  /** How many detections have each verdict, the rejected ones that left the mask included. Not in the first release. */
  readonly verdicts?: Readonly<Record<Verdict, number>>;
  /** How many have each mark of a review, if any has one. */
  readonly reviews?: Readonly<Record<Review, number>>;
  /** What `threshold --target` gave it, in place of the run's settings. */
  readonly rule?: MaskRule;
}

/** What is known of a run before its products are made. */
export interface RunDescription {
  readonly [detail: string]: unknown;
  /** Of this file's layout. */
  readonly format: number;
  /** Of hsdemix. */
  readonly version: string;
  readonly backend: string;
  readonly created: string;
  /** The working directory, from which relative paths count. */
  readonly directory: string;
  readonly scene: Pick<SceneInfo, "path" | "format" | "width" | "height" | "bands" | "acquired">;
  /** The grid that all layers share. */
  readonly layers: Size & { readonly georeference: Georeference };
  /** The part of the scene that was searched. */
  readonly window?: Window;
  /** How radiance was turned into reflectance. Absent if the scene was used as it is. */
  readonly correction?: Correction;
  /** The way from the run's folder to the index of its campaign, if it has one. */
  readonly index?: string;
  readonly inputs: readonly InputRecord[];
  readonly settings: Settings;
  readonly warnings: readonly string[];
}

/** What run.json holds. */
export interface RunRecord extends RunDescription {
  readonly targets: Readonly<Record<string, TargetRecord>>;
  /** Every file of the run but this one. */
  readonly files: readonly string[];
  /** Those of the warnings that a new threshold makes anew. */
  readonly detectionWarnings: readonly string[];
}

const FILE_NAME = v.pipe(v.string(), v.check(isPlainFileName));

// The parts that are acted on when a record is read back.
const TARGET = v.object({
  class: v.pipe(v.number(), v.integer()),
  files: v.objectWithRest({ score: FILE_NAME }, FILE_NAME),
  calibration: v.object({}),
  statistics: v.object({ score: v.object({}) }),
});
const RECORD = v.object({
  format: v.literal(RECORD_FORMAT),
  scene: v.object({ path: v.string() }),
  layers: v.object({
    width: v.number(),
    height: v.number(),
    georeference: v.object({ controlPoints: v.array(v.object({})) }),
  }),
  inputs: v.array(v.object({ path: v.string() })),
  settings: v.object({}),
  // As a map, because a record would pass over a target that is named `constructor`.
  targets: v.pipe(
    v.unknown(),
    v.transform((targets) => new Map(Object.entries(targets ?? {}))),
    v.map(v.string(), TARGET),
    v.minSize(1),
  ),
  files: v.array(FILE_NAME),
  warnings: v.array(v.string()),
  detectionWarnings: v.array(v.string()),
});

/** The record of the finished run in `folder`, after mending any move that a kill cut short. */
export async function readRunRecord(folder: string): Promise<RunRecord> {
  const path = joinPath(folder, RECORD_FILE);
  if (!(await statIfPresent(path).catch(() => true))) await settleFolder(folder, RECORD_FILE);
  const text = await readIfPresent(path).catch((error: unknown) => Promise.reject(openingError(path, error)));
  if (text === null)
    throw new InputError(
      `${publicName(folder)}: it has no ${RECORD_FILE}. Give the --out folder of a finished hsdemix detect.`,
    );
  const record = parseJson(text);
  if (typeof record?.format === "number" && record.format > RECORD_FORMAT) {
    throw new InputError(`${path}: a newer hsdemix wrote it (format ${record.format}). Upgrade hsdemix.`);
  }
  const { issues } = v.safeParse(RECORD, record);
  if (!issues) return record as RunRecord;
  const fault = v.getDotPath(issues[0]);
  throw new InputError(`${path}: it is damaged${fault ? ` at ${fault}` : ""}, or not from hsdemix. Run detect again.`);
}

/** A copy of JSON data in which no URL shows its password or signature. */
export function withoutSecrets<T>(data: T): T {
  return JSON.parse(JSON.stringify(data, (_, value) => (typeof value === "string" ? redact(value) : value)));
}
