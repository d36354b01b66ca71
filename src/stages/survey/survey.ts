// The first read. In: a prepared scene. Out: the sums of x x' over its pixels, from which the background's mean and
// covariance follow, and for each target the candidates: the few pixels that may be active at the optimum.
import { allFinished } from "../../common/promises.js";
import { add, type Matrix } from "../../compute/linalg/matrix.js";
import { countOf, frameOf, type Sums } from "../../demix/background/sums.js";
import { runPass, type TiledRegion } from "../../engine/pass.js";
import { createPixelSet, type PixelSet } from "../../engine/pixel-set.js";
import type { SceneInfo } from "../../raster/scene.js";
import { remove } from "../../storage/files.js";
import { noValidPixels } from "../prepare/preprocessing.js";
import type { Engine } from "../tasks.js";
import type { Runs, SurveyResult } from "./pass.js";
import type { Screening, ScreeningRule } from "./screening.js";

/** From this many pixels, any samples sum as exactly in integers as in float32. */
const INTEGER_SCENE = 2 ** 17;
/** A shorter run is rounded more finely, so the error depends on how many runs there are and not on their length. */
const INTEGER_RUNS = 1200;

/** The candidates in one scene, of one target or, as a rule, of all: a pixel that any of them may need is kept once. */
export interface CandidatePool {
  /** None if there was no room for them. */
  readonly spools: readonly string[];
  /** Null if they are all of its pixels. */
  readonly members: PixelSet | null;
  /** For a pool that has no spools: what to read for each sweep. */
  readonly region?: TiledRegion;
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
export function runsFor({ scene, window, reading }: TiledRegion, finest: boolean): Runs {
  const pixels = window.width * window.height;
  const usual = Math.max(16, Math.round(Math.sqrt(pixels) / 4));
  const floats = finest && pixels <= 2 ** 16 ? Math.ceil(pixels / 2 ** 14) : usual;
  const areWhole = holdsCounts(scene.info) && !reading.preprocessing.isCorrected;
  const integers = pixels >= INTEGER_SCENE || areWhole ? Math.ceil(pixels / INTEGER_RUNS) : null;
  return { floats, integers, areWhole };
}

function sumsOf({ scene, reading }: TiledRegion, results: readonly SurveyResult[]): Sums {
  const gram = results.map((result) => result.gram as Matrix).reduce((a, b) => add(a, b));
  const sums = { ...frameOf(reading.preprocessing), gram, largest: Math.max(...results.map(({ largest }) => largest)) };
  if (countOf(sums) < 2) throw noValidPixels(scene.info);
  return sums;
}

export interface SurveyOptions {
  /** False for a read that only gathers. */
  readonly summing?: boolean;
  /** If more pixels than this pass the rules, none are kept. */
  readonly most?: number;
}

/**
 * One read of the region, for its sums and each rule's pool of candidates. There are at most two pools: the pixels
 * that pass any rule, and for the null rules every pixel. Their files are named from `prefix`.
 */
export async function survey(
  engine: Engine,
  region: TiledRegion,
  rules: readonly (ScreeningRule | null)[],
  prefix: string,
  { summing = true, most = Number.POSITIVE_INFINITY }: SurveyOptions = {},
): Promise<{ sums: Sums | null; pools: CandidatePool[] }> {
  const kinds = [...new Set(rules.map((rule) => rule !== null))];
  const screenings = kinds.map(
    (isScreened, i): Screening => ({
      rules: isScreened ? rules.filter((rule) => rule !== null) : [],
      margin: 1,
      members: createPixelSet(region.scene.info),
      prefix: `${prefix}-${i}`,
      most: isScreened ? most / engine.workers.length : undefined,
    }),
  );
  const finest = rules.length === 0 && engine.backend.name !== "tfjs";
  const spec = { runs: summing ? runsFor(region, finest) : null, screenings };
  const results = await runPass(engine, region, summing ? "survey" : "gather", "survey", spec);
  const pools: CandidatePool[] = [];
  for (const [i, isScreened] of kinds.entries()) {
    const spools = results.map(({ screened }) => screened[i].spool);
    const hasOverflowed = results.some(({ screened }) => screened[i].hasOverflowed);
    if (hasOverflowed) await allFinished(spools.map(remove));
    pools.push(
      hasOverflowed ? { spools: [], members: null } : { spools, members: isScreened ? screenings[i].members : null },
    );
  }
  return {
    sums: summing ? sumsOf(region, results) : null,
    pools: rules.map((rule) => pools[kinds.indexOf(rule !== null)]),
  };
}
