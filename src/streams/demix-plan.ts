// From a model and demixTiles' options to what its workers are told.

import { parseBytes } from "../common/allowance.js";
import { InputError } from "../common/errors.js";
import { LIMITS } from "../common/limits.js";
import type { Backend } from "../compute/backend.js";
import { HUGE_SAMPLE } from "../compute/kernels/pack.js";
import { methodOf } from "../demix/detectors/methods.js";
import type { Fit } from "../demix/solvers/scene-solver.js";
import { type Budget, planBudget, threadsFor } from "../engine/budget.js";
import type { Reading } from "../engine/pixel-reader.js";
import type { Size } from "../geo/window.js";
import { checkSettings, type Settings } from "../run/settings.js";
import { compileDetectors } from "../stages/fit/compile.js";
import { buildModelOnRests } from "../stages/fit/model.js";
import { parseTile } from "../stages/prepare/prepare.js";
import { sharedControls } from "../stages/score/apg/pass.js";
import { inputsOf } from "../stages/score/apg/solver.js";
import type { TilePlan } from "../stages/score/apg/tile-plan.js";
import { planTiles } from "../stages/score/apg/tile-plan.js";
import { tileSettings } from "../stages/score/apg/tile-target.js";
import type { ScorerSpec } from "../stages/score/given-tiles.js";
import { type LayerShape, type Layers, planLayers } from "../stages/score/layers.js";
import { solverOf } from "../stages/score/solvers.js";
import type { ModelContent } from "./model.js";
import { checkTaken } from "./options.js";
import { originOf } from "./origin.js";
import type { Tile } from "./tile.js";

/** A smaller tile is scored in less time than it takes to hand it to a thread. */
const THREADED_SAMPLES = 2 ** 19;
/** The largest scene there can be. A stream of tiles does not say how far it will reach. */
export const ANY_SCENE: Size = { width: LIMITS.columns, height: LIMITS.rows };

export interface DemixPlan {
  readonly spec: ScorerSpec;
  /** With none, the caller's own does the work. */
  readonly threads: number;
  /** The size to cut the tiles to, if not their own. */
  readonly cut: Size | null;
  /** Refuses a tile that does not fit in the memory. */
  checkSize(size: Size): void;
}

export function checkDemixSettings(given: object, model: ModelContent): Settings {
  checkTaken("demixTiles", given);
  const settings = checkSettings(given);
  const ofFit = (["iterations", "tolerance", "decay"] as const).find((key) => key in settings);
  if (ofFit && settings.solver !== "apg")
    throw new InputError(`demixTiles: the scene solver has done its solving in fitModel. Give "${ofFit}" to that.`);
  const needsDemixing = settings.solver === "apg" ? "solver" : settings.write?.length ? "write" : null;
  if (needsDemixing && !methodOf(model.settings).demixes) {
    throw new InputError(
      `demixTiles: "${needsDemixing}" does not apply to the model's method, ${model.settings.method}. Leave it out.`,
    );
  }
  return settings;
}

export function readingOf({ sums: { bands, centre }, levels }: ModelContent): Reading {
  const asGiven = { gains: bands.map(() => 1), offsets: bands.map(() => 0), limit: HUGE_SAMPLE };
  const preprocessing = { bands, centre, nodata: null, fill: null, ...(levels ?? asGiven) };
  return { preprocessing, width: ANY_SCENE.width, unit: ANY_SCENE, excluded: null };
}

function budgetFor({ sensor, targets }: ModelContent, settings: Settings, backend: Backend, { window }: Tile): Budget {
  const pixel = { width: 1, height: 1 };
  const tiles = {
    ...window,
    path: "demixTiles",
    format: "tiles",
    bands: sensor.bands,
    dtype: "float32",
    chunk: pixel,
  } as const;
  return planBudget(tiles, {
    threads: settings.threads,
    targets: targets.length,
    spare: solverOf(settings).bytesPerThread,
    backend: backend.ownBytes?.(sensor.bands),
    memory: settings.memory === undefined ? undefined : parseBytes(settings.memory),
  });
}

/** `first` is the first tile, and stands for the rest. */
export function planDemix(content: ModelContent, settings: Settings, backend: Backend, first: Tile): DemixPlan {
  // Under apg each tile is its own background, with whatever is common in it.
  const rests = settings.solver === "apg" ? [] : (content.common?.rests ?? []);
  const model = { ...buildModelOnRests(content, rests), fits: content.fits };
  const names = [...(methodOf(model.settings).takesNoTarget ? [] : ["abundance" as const]), ...(settings.write ?? [])];
  const targets = model.targets.map(({ bands, spectra }, i) => ({
    bands,
    spectra: model.detectors[i].problem?.spectra ?? spectra,
  }));
  const layers: Layers<LayerShape> = planLayers(content.sensor, model.sums, targets, names, (bands) => ({ bands }));
  const budget = budgetFor(content, settings, backend, first);
  const isShared = (settings.threads ?? (first.data.length >= THREADED_SAMPLES ? budget.threads : 1)) > 1;
  const threads = isShared ? threadsFor(backend, budget) : 0;
  const asked = settings.tile === undefined ? null : parseTile(settings.tile);
  if (settings.solver !== "apg") {
    const detectors = compileDetectors(model).map(({ onPanels }) => onPanels);
    return { spec: { solver: "scene", detectors, layers, screenings: [] }, threads, cut: asked, checkSize() {} };
  }

  const area = { path: "demixTiles", bands: model.sums.bands.length, layers };
  const isMemoryGiven = settings.memory !== undefined;
  const plan = (window: Size, tile?: Size): TilePlan =>
    planTiles({ ...area, window }, backend, budget, Math.max(1, threads), { tile, isMemoryGiven });
  const origin = originOf(first);
  // Where nobody chose the tiles, they become those of detect, which knows how many bands the model uses.
  const isFree = origin !== undefined && !origin.isTileGiven;
  const { tile, workers } = plan(origin?.scene.window ?? ANY_SCENE, asked ?? (isFree ? undefined : first.window));
  const lambdas = content.common?.lambdas ?? model.fits.map((fit) => (fit as Fit).lambda);
  const onTiles = { model: inputsOf(model), settings: tileSettings(settings), lambdas, layers };
  return {
    spec: { solver: "apg", ...onTiles, ...sharedControls(workers) },
    threads: Math.min(threads, workers),
    cut: asked || isFree ? tile : null,
    checkSize: (size) => void plan(size, size),
  };
}
