import { allFinished } from "../../common/promises.js";
import { countOf } from "../../demix/background/sums.js";
import { startingMetric } from "../../demix/solvers/metric.js";
import type { Candidates } from "../../demix/solvers/scene-solver.js";
import {
  ACTIVE_SHARE,
  demixingRows,
  metricOfFit,
  solveScene,
  upperQuantile,
} from "../../demix/solvers/scene-solver.js";
import { BandMapping } from "../../engine/band-mapping.js";
import type { TiledRegion } from "../../engine/pass.js";
import { bytesPerSample } from "../../raster/formats/raw/samples.js";
import type { Posed } from "../fit/candidates.js";
import { heldCandidates, posedIn } from "../fit/candidates.js";
import type { ModelInputs, UnfittedModel } from "../fit/model.js";
import { buildModel } from "../fit/model.js";
import type { Prepared } from "../prepare/prepare.js";
import type { TargetRequest } from "../prepare/request.js";
import { prepareTargets } from "../prepare/targets.js";
import type { ScreeningRule } from "./screening.js";

/** Up to this many pixels, it is quicker to keep all as candidates than to screen them. */
export const SMALL_SCENE = 30_000;
/** The share of pixels kept: this multiple of what the pilot's fit makes active, and at most the second before all are. */
const CANDIDATE_FACTOR = 2.2;
const MOST_CANDIDATES = 0.6;
/** A pilot's W differs from the scene's by more than a closer fit would gain. */
const PILOT_SOLVER = { iterations: 4, tolerance: 0.1 };

/** A rule that the pixels which will be active pass, with room to spare; null if too many do for a rule to pay. */
async function screeningRule(
  { sums, settings }: UnfittedModel,
  { problem, bands }: Posed,
  sample: Candidates,
  scenePixels: number,
): Promise<ScreeningRule | null> {
  // W grows as the root of the number of pixels, so the same pixels are active in a sample at a larger lambda.
  const lambda = settings.lambda && settings.lambda * Math.sqrt(scenePixels / countOf(sums));
  const fit = await solveScene(problem, sample, { ...PILOT_SOLVER, lambda });
  const share = CANDIDATE_FACTOR * Math.max(ACTIVE_SHARE, fit.active / sample.scenePixels);
  if (fit.dense || share > MOST_CANDIDATES) return null;
  const { rows } = demixingRows(
    problem,
    fit.sweeps > 1 ? metricOfFit(problem, fit) : startingMetric(problem, problem.nu),
  );
  const threshold = await sample.duals(rows, problem.penalty, (duals) => upperQuantile(duals, duals.length, share));
  const onPanels = new BandMapping(sums, bands, problem.origin).toPanel(rows);
  return { rows: onPanels, penalty: problem.penalty, threshold: Math.max(threshold, 1e-30) };
}

/** For each target, from a fit to the pilot sample. A campaign gives its model, for all of whose pixels the sample then stands. */
export async function screeningRules(
  { pilot }: Prepared,
  sought: TargetRequest | ModelInputs,
): Promise<(ScreeningRule | null)[]> {
  if (pilot.scenePixels <= SMALL_SCENE) return sought.targets.map(() => null);
  const sums = pilot.sums();
  const isCampaign = "sums" in sought;
  const targets = isCampaign ? sought.targets : prepareTargets(sums, sought);
  const model = buildModel({ sums, settings: sought.settings, targets });
  const posed = model.targets.map((_, target) => posedIn(model, target));
  const samples = heldCandidates(pilot.panels, sums, posed);
  const scenePixels = isCampaign ? countOf(sought.sums) : pilot.scenePixels;
  return allFinished(posed.map((target, i) => screeningRule(model, target, samples[i], scenePixels)));
}

/** A pixel's bytes in scratch for each target: its score and its abundance. */
const LAYER_BYTES = 8;
/** Twice what one target needs, and so always worth keeping. */
const LEAST_KEPT = 0.05;

/**
 * How many candidates leave scratch no larger than the scene. Dozens of unlike targets may between them need most of
 * its pixels, and it is then as quick to sweep the scene itself.
 */
export function mostCandidates(
  { scene, window, reading }: TiledRegion,
  rules: readonly (ScreeningRule | null)[],
): number {
  const screened = rules.filter((rule) => rule !== null);
  if (screened.length < 2) return Number.POSITIVE_INFINITY;
  const left = scene.info.bands * bytesPerSample(scene.info.dtype) - LAYER_BYTES * (rules.length + 2);
  // The fit's own files are gone before the layers are made.
  const each = Float32Array.BYTES_PER_ELEMENT * (reading.preprocessing.bands.length + 1);
  const inFit = screened.reduce((sum, { rows }) => sum + Float32Array.BYTES_PER_ELEMENT * (rows.rows + 1), each);
  const share = Math.min(left / each, (left + LAYER_BYTES * rules.length) / inFit);
  return window.width * window.height * Math.max(LEAST_KEPT, share);
}
