import { add, type Matrix } from "../compute/matrix.js";
import { startingMetric } from "../demix/metric.js";
import { ACTIVE_SHARE, demixingRows, metricOfFit, solveScene, upperQuantile } from "../demix/scene-solver.js";
import { countOf, type Sums } from "../demix/sums.js";
import type { SceneInfo } from "../raster/scene.js";
import { heldCandidates } from "./candidates.js";
import { Framing } from "./framing.js";
import type { Gathering, Test } from "./gatherer.js";
import { detectorOf, type Model, type Sought } from "./model.js";
import { runPass, type Swath } from "./pass.js";
import type { Pilot } from "./pilot.js";
import { createPixelSet, type PixelSet } from "./pixel-set.js";
import { noValidPixels } from "./recipe.js";
import type { Runs, SurveyResult } from "./survey-pass.js";
import type { Engine } from "./tasks.js";

/** Up to this many pixels, it is quicker to keep all as candidates than to foresee which will matter. */
export const SMALL_SCENE = 30_000;
/** From this many pixels, any samples sum as exactly in integers as in float32. */
const INTEGER_SCENE = 2 ** 17;
/** A shorter run is rounded more finely, so the error depends on how many runs there are and not on their length. */
const INTEGER_RUNS = 1200;
/** The share of pixels kept: this multiple of what the pilot's fit makes active, and at most the second before all are. */
const CANDIDATE_FACTOR = 2.2;
const MOST_CANDIDATES = 0.6;
/** A pilot's W differs from the scene's by more than a closer fit would gain. */
const PILOT_SOLVER = { iterations: 4, tolerance: 0.1 };

/** One target's candidates in one scene. */
export interface Pool {
  readonly spools: readonly string[];
  /** Null if they are all of its pixels. */
  readonly members: PixelSet | null;
}

/** A test that the pixels which will be active pass, with room to spare; null if too many do for a test to pay. */
export async function foresee(
  engine: Engine,
  pilot: Pilot,
  sums: Sums,
  target: Sought,
  settings: Model["settings"],
): Promise<Test | null> {
  const { problem } = detectorOf(sums, target, settings);
  if (!problem) return null;
  const framing = new Framing(sums, target.bands, problem.origin);
  const sample = heldCandidates(engine.backend.machine, pilot.panels, framing);
  // W grows as the root of the number of pixels, so the same pixels are active in a sample at a larger lambda.
  const lambda = settings.lambda && settings.lambda * Math.sqrt(pilot.scenePixels / countOf(sums));
  const fit = await solveScene(problem, sample, { ...PILOT_SOLVER, lambda });
  const share = CANDIDATE_FACTOR * Math.max(ACTIVE_SHARE, fit.active / sample.scenePixels);
  if (fit.dense || share > MOST_CANDIDATES) return null;
  const { rows } = demixingRows(
    problem,
    fit.sweeps > 1 ? metricOfFit(problem, fit) : startingMetric(problem, problem.nu),
  );
  const bar = upperQuantile((await sample.duals(rows, problem.penalty)).sort(), sample.scenePixels, share);
  return { rows: framing.toPanel(rows), penalty: problem.penalty, bar: Math.max(bar, 1e-30) };
}

function holdsCounts({ dtype, gains, offsets }: SceneInfo): boolean {
  return (
    /int(8|16)$/.test(dtype) && (gains ?? []).every((gain) => gain === 1) && (offsets ?? []).every(Number.isInteger)
  );
}

/**
 * The longest runs that leave the sums as exact in a small scene, where few errors cancel, as in a large one.
 * `finest` shortens them further where that is cheap, for the detectors that invert the covariance outright.
 */
function runsFor({ scene, window }: Swath, finest: boolean): Runs {
  const pixels = window.width * window.height;
  const usual = Math.max(16, Math.round(Math.sqrt(pixels) / 4));
  const floats = finest && pixels <= 2 ** 16 ? Math.ceil(pixels / 2 ** 14) : usual;
  const areWhole = holdsCounts(scene.info);
  const integers = pixels >= INTEGER_SCENE || areWhole ? Math.ceil(pixels / INTEGER_RUNS) : null;
  return { floats, integers, areWhole };
}

function sumsOf({ scene, reading }: Swath, results: readonly SurveyResult[]): Sums {
  const { bands, centre } = reading.recipe;
  const gram = results.map((result) => result.gram as Matrix).reduce((a, b) => add(a, b));
  const sums = { bands, centre, gram, largest: Math.max(...results.map(({ largest }) => largest)) };
  if (countOf(sums) < 2) throw noValidPixels(scene.info);
  return sums;
}

/**
 * One read of the swath, for its sums (unless `summing` is false) and a pool of candidates for each of `tests`.
 * The pools of null tests are one and the same, and hold every pixel. Their files are named from `prefix`.
 */
export async function survey(
  engine: Engine,
  swath: Swath,
  tests: readonly (Test | null)[],
  prefix: string,
  summing: boolean = true,
): Promise<{ sums: Sums | null; pools: Pool[] }> {
  const distinct = [...new Set(tests)];
  const gatherings = distinct.map(
    (test, i): Gathering => ({
      tests: test ? [test] : [],
      margin: 1,
      members: createPixelSet(swath.scene.info),
      prefix: `${prefix}-${i}`,
    }),
  );
  const finest = tests.length === 0 && engine.backend.name !== "tfjs";
  const spec = { runs: summing ? runsFor(swath, finest) : null, gatherings };
  const results = await runPass(engine, swath, summing ? "survey" : "gather", "survey", spec);
  const pools = tests.map((test) => {
    const i = distinct.indexOf(test);
    return { spools: results.map(({ gathered }) => gathered[i].spool), members: test && gatherings[i].members };
  });
  return { sums: summing ? sumsOf(swath, results) : null, pools };
}
