import { InputError } from "../common/errors.js";
import { loadBackend } from "../compute/load-backend.js";
import type { Recipe } from "../compute/pack.js";
import type { Frame } from "../demix/sums.js";
import { USUAL_TILE_BYTES } from "../pipeline/apg-tiles.js";
import { type Budget, defaultTile, planBudget, processorsAtHand, readUnit } from "../pipeline/budget.js";
import { takeGlance } from "../pipeline/glance.js";
import { type Brief, coveredBands } from "../pipeline/model.js";
import type { Swath } from "../pipeline/pass.js";
import { type Pilot, pilotOf } from "../pipeline/pilot.js";
import { chooseRecipe, isLeftOut } from "../pipeline/recipe.js";
import type { Engine } from "../pipeline/tasks.js";
import { startWorkers } from "../pipeline/tasks.js";
import { chooseWindow } from "../raster/crop.js";
import { openScene } from "../raster/open.js";
import type { Scene } from "../raster/scene.js";
import type { Size, Window } from "../raster/window.js";
import { selectBands } from "../spectra/bands.js";
import { type ResolveOptions, resolveTarget } from "../spectra/resolve.js";
import type { Target } from "../spectra/target.js";
import type { Job } from "./job.js";
import { parseBytes } from "./settings.js";

/** Below this many samples, starting a thread takes longer than the work that it would share. */
const THREADED_SAMPLES = 2 ** 24;

/** An open scene, and the threads that will work on it. */
export interface Site {
  readonly scene: Scene;
  readonly window: Window;
  readonly budget: Budget;
  readonly engine: Engine;
}

/** Opens a scene for `work`. When that ends, however it ends, no thread is left to touch the scratch folder. */
export async function withSite<T>(
  path: string,
  { settings, sources, watcher }: Job,
  scratch: string,
  work: (site: Site) => Promise<T>,
): Promise<T> {
  const { reader, variable, nodata, wavelengths, glt, threads, memory } = settings;
  const backend = await loadBackend(settings.backend, threads ?? processorsAtHand());
  const scene = await openScene(path, { reader, variable, nodata, wavelengths, glt, scratch, signal: watcher.signal });
  let lanes: Engine["lanes"] = [];
  try {
    const window = await chooseWindow(scene, settings);
    const spare = settings.solver === "apg" ? USUAL_TILE_BYTES : 0;
    const budget = planBudget(scene.info, {
      threads,
      targets: Object.keys(sources).length,
      spare,
      backend: backend.ownBytes?.(scene.info.bands),
      memory: memory === undefined ? undefined : parseBytes(memory),
    });
    const isLarge = window.width * window.height * scene.info.bands >= THREADED_SAMPLES;
    const isShared = (threads ?? (settings.solver === "apg" ? budget.threads : 1)) > 1;
    // TensorFlow has threads of its own.
    lanes = startWorkers(scene.address && backend.name !== "tfjs" && (isLarge || isShared) ? budget.threads : 0);
    return await work({ scene, window, budget, engine: { backend, lanes, scratch, watcher } });
  } finally {
    await Promise.all(lanes.map((lane) => lane.close()));
    await scene.close();
  }
}

export async function briefFor(
  scene: Scene,
  { sources, settings, method }: Job,
  options?: ResolveOptions,
): Promise<Brief> {
  const resolveAll = async (entries: [string, string][]): Promise<Target[]> => {
    const targets: Target[] = [];
    for (const [name, source] of entries) targets.push(await resolveTarget(name, source, scene, options));
    return targets;
  };
  const nothing = {
    files: [],
    spectra: [],
    atoms: null,
    fromScene: true,
    reflectanceScale: null,
    notes: [],
    warnings: [],
  };
  const targets = method.takesNoTarget
    ? [{ ...nothing, name: String(settings.method) }]
    : await resolveAll(Object.entries(sources));
  const rejected = await resolveAll((settings.reject ?? []).map((source) => [`--reject ${source}`, source]));
  return { info: scene.info, targets, rejected, settings };
}

/** Example pixels are read before the scene's undeclared fill is known, so those that are fill go here. */
export function targetWithoutFill(target: Target, path: string, recipe: Recipe, options?: ResolveOptions): Target {
  const { name, fromScene, notes, warnings } = target;
  const spectra = target.spectra.filter((values) => !(fromScene && isLeftOut(recipe, values)));
  const dropped = target.spectra.length - spectra.length;
  if (dropped === 0) return target;
  if (spectra.length === 0 && !options?.allowEmpty) {
    throw new InputError(`${name}: every example pixel is fill in ${path}. Mark pixels that hold data.`);
  }
  const warning = `${name}: left out ${dropped} of ${target.spectra.length} example pixels as fill.`;
  return { ...target, spectra, notes: [...notes, `${dropped} left out as fill`], warnings: [...warnings, warning] };
}

export function withoutFill(brief: Brief, recipe: Recipe, options?: ResolveOptions): Brief {
  const sift = (target: Target): Target => targetWithoutFill(target, brief.info.path, recipe, options);
  return { ...brief, targets: brief.targets.map(sift), rejected: brief.rejected.map(sift) };
}

/** The bands that some target can use. */
export function bandsFor({ info, targets, rejected }: Brief, { settings }: Job): number[] {
  const selected = selectBands(info, settings.bands);
  const covered = new Set(targets.flatMap((target) => coveredBands(selected, [target, ...rejected])));
  // With too few, the error is better made once it is known which target is short of them.
  return covered.size < 2 ? selected : selected.filter((band) => covered.has(band));
}

function parseTile(text: string): Size {
  const [width, height] = text.split(/x/i).map(Number);
  return { width, height };
}

export interface Prepared {
  readonly swath: Swath;
  readonly pilot: Pilot;
  readonly warnings: readonly string[];
  /** Other files that were read. */
  readonly files: readonly string[];
}

/** Glances at the scene to learn how to read it. Its panels are of the live ones among `bands`, or else in `frame`. */
export async function prepare(
  { scene, window, engine }: Site,
  { settings }: Job,
  bands: readonly number[],
  frame?: Frame,
): Promise<Prepared> {
  const { info } = scene;
  const exclusion = settings.mask
    ? await (await import("../pipeline/exclusion.js")).readExclusion(settings.mask, scene)
    : null;
  const excluded = exclusion?.pixels ?? null;
  const glance = await takeGlance(scene, window, bands, excluded);
  const { recipe, warnings } = chooseRecipe(info, bands, glance, frame);
  const tile = settings.tile ? parseTile(settings.tile) : defaultTile(info, window, engine.lanes.length);
  return {
    swath: { scene, window, tile, reading: { recipe, width: info.width, unit: readUnit(info), excluded } },
    pilot: await pilotOf(engine.backend.machine, glance, bands, recipe),
    warnings: [...info.warnings, ...(exclusion?.warnings ?? []), ...warnings],
    files: exclusion?.files ?? [],
  };
}
