// From the sources that the user named to spectra on the scene's bands.

import { parseBytes } from "../../common/allowance.js";
import { InputError } from "../../common/errors.js";
import type { Preprocessing } from "../../compute/kernels/pack.js";
import type { DetectorSettings } from "../../demix/detectors/detector.js";
import { methodOf } from "../../demix/detectors/methods.js";
import { defaultMemory } from "../../engine/budget.js";
import type { Fate } from "../../engine/wild-pixels.js";
import { judgePixel } from "../../engine/wild-pixels.js";
import type { Scene, SceneInfo } from "../../raster/scene.js";
import { selectBands } from "../../spectra/bands.js";
import type { ResolveOptions } from "../../spectra/resolve.js";
import { resolveTarget } from "../../spectra/resolve.js";
import type { Target } from "../../spectra/target.js";
import type { Search } from "./correction/choose.js";
import { correctTarget } from "./correction/correction.js";
import { isLeftOut } from "./preprocessing.js";

export interface RequestSettings extends DetectorSettings {
  readonly reject?: readonly string[];
  readonly targetScale?: number;
  readonly bands?: string;
  readonly memory?: string;
}

/** What a job asks for, before anything is known of the scene's pixels. */
export interface TargetRequest {
  readonly info: SceneInfo;
  /** A method that takes no target has one with no spectra. */
  readonly targets: readonly Target[];
  readonly rejected: readonly Target[];
  readonly settings: RequestSettings;
}

/** Those of `bands` in which every spectrum of every target has a value. */
export function coveredBands(bands: readonly number[], targets: readonly Target[]): number[] {
  const spectra = targets.flatMap((target) => [...target.spectra, ...(target.atoms ?? [])]);
  return bands.filter((band) => spectra.every((values) => !Number.isNaN(values[band])));
}

export async function requestFor(
  scene: Scene,
  { sources, settings }: { readonly sources: Readonly<Record<string, string>>; readonly settings: RequestSettings },
  options?: ResolveOptions,
): Promise<TargetRequest> {
  const memory = settings.memory === undefined ? defaultMemory() : parseBytes(settings.memory);
  const resolveAll = async (entries: [string, string][]): Promise<Target[]> => {
    const targets: Target[] = [];
    for (const [name, source] of entries)
      targets.push(await resolveTarget(name, source, scene, { ...options, memory }));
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
  const targets = methodOf(settings).takesNoTarget
    ? [{ ...nothing, name: String(settings.method) }]
    : await resolveAll(Object.entries(sources));
  const rejected = await resolveAll((settings.reject ?? []).map((source) => [`--reject ${source}`, source]));
  return { info: scene.info, targets, rejected, settings };
}

/** The examples with their wild samples mended, and without those that a pass would drop or that outshine the rest. */
function withoutWild(target: Target, path: string, preprocessing: Preprocessing, options?: ResolveOptions): Target {
  const { name, spectra, warnings } = target;
  const { bands, limit } = preprocessing;
  const judged = spectra.map((values) => {
    const inUse = Float64Array.from(bands, (band) => values[band]);
    const fate = inUse.some((value) => Math.abs(value) > limit) ? judgePixel(inUse, preprocessing).fate : null;
    const mended = values.slice();
    for (const [i, band] of bands.entries()) mended[band] = inUse[i];
    return { fate, mended };
  });
  const count = (wanted: Fate): number => judged.filter(({ fate }) => fate === wanted).length;
  // Where most are bright, that is what the user seeks.
  const keepsBright = 2 * count("bright") > spectra.length - count("dropped");
  const kept = judged.filter(({ fate }) => fate !== "dropped" && (fate !== "bright" || keepsBright));
  if (kept.length === 0 && spectra.length > 0 && !options?.allowEmpty) {
    throw new InputError(`${name}: every example pixel has wild values in ${path}. Mark other pixels.`);
  }
  const tell = (pixels: number, done: string): string[] =>
    pixels > 0 ? [`${name}: ${done} ${pixels} of ${spectra.length} example pixels for their wild values.`] : [];
  return {
    ...target,
    spectra: kept.map(({ mended }) => mended),
    warnings: [...warnings, ...tell(spectra.length - kept.length, "left out"), ...tell(count("mended"), "mended")],
  };
}

/** Example pixels are read before the scene's undeclared fill and its level are known, so they are sifted here. */
export function targetWithoutFill(
  target: Target,
  path: string,
  preprocessing: Preprocessing,
  options?: ResolveOptions,
): Target {
  const { name, fromScene, notes, warnings } = target;
  if (!fromScene) return target;
  const spectra = target.spectra.filter((values) => !isLeftOut(preprocessing, values));
  const dropped = target.spectra.length - spectra.length;
  if (dropped === 0) return withoutWild(target, path, preprocessing, options);
  if (spectra.length === 0 && !options?.allowEmpty) {
    throw new InputError(`${name}: every example pixel is fill in ${path}. Mark pixels that hold data.`);
  }
  const warning = `${name}: left out ${dropped} of ${target.spectra.length} example pixels as fill.`;
  const rest = { spectra, notes: [...notes, `${dropped} left out as fill`], warnings: [...warnings, warning] };
  return withoutWild({ ...target, ...rest }, path, preprocessing, options);
}

export function searchOf({ targets, rejected }: TargetRequest): Search {
  return { targets: async () => [...targets, ...rejected] };
}

/** The request with its example pixels as the passes would see them: corrected, and without fill or wild values. */
export function withoutFill(
  request: TargetRequest,
  preprocessing: Preprocessing,
  options?: ResolveOptions,
): TargetRequest {
  const sift = (target: Target): Target =>
    targetWithoutFill(correctTarget(target, request.info, preprocessing), request.info.path, preprocessing, options);
  return { ...request, targets: request.targets.map(sift), rejected: request.rejected.map(sift) };
}

/** The bands that some target can use. */
export function bandsFor({ info, targets, rejected, settings }: TargetRequest): number[] {
  const selected = selectBands(info, settings.bands);
  const covered = new Set(targets.flatMap((target) => coveredBands(selected, [target, ...rejected])));
  // With too few, the error is better made once it is known which target is short of them.
  return covered.size < 2 ? selected : selected.filter((band) => covered.has(band));
}
