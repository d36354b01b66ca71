// From the sources that the user named to spectra on the scene's bands.

import { parseBytes } from "../../common/allowance.js";
import { InputError } from "../../common/errors.js";
import type { Preprocessing } from "../../compute/kernels/pack.js";
import type { DetectorSettings } from "../../demix/detectors/detector.js";
import { methodOf } from "../../demix/detectors/methods.js";
import { defaultMemory } from "../../engine/budget.js";
import type { Fate } from "../../engine/wild-pixels.js";
import { judgePixel } from "../../engine/wild-pixels.js";
import type { OpenOptions, Scene, SceneInfo } from "../../raster/scene.js";
import { selectBands } from "../../spectra/bands.js";
import type { ResolveOptions } from "../../spectra/resolve.js";
import { resolveTarget } from "../../spectra/resolve.js";
import { type Sources, splitReject } from "../../spectra/source.js";
import type { Target } from "../../spectra/target.js";
import type { Search } from "./correction/choose.js";
import { correctTarget } from "./correction/correction.js";
import { isLeftOut } from "./preprocessing.js";

export interface RequestSettings
  extends DetectorSettings,
    Pick<OpenOptions, "reader" | "variable" | "nodata" | "wavelengths"> {
  readonly review?: string;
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
  /** The further sources of the targets whose names they have. Each has units of its own. */
  readonly joined: readonly Target[];
  /** For every target, or `only` for one. */
  readonly rejected: readonly (Target & { readonly only?: string })[];
  readonly settings: RequestSettings;
}

export function allSources({ targets, joined, rejected }: TargetRequest): Target[] {
  return [...targets, ...joined, ...rejected];
}

/** What a target is made of, itself first, and what is rejected for it. */
export function sourcesOf(
  request: TargetRequest,
  target: Target,
): { wanted: Target[]; unwanted: TargetRequest["rejected"] } {
  return {
    wanted: [target, ...request.joined.filter(({ name }) => name === target.name)],
    unwanted: request.rejected.filter(({ only = target.name }) => only === target.name),
  };
}

/** Those of `bands` in which every spectrum of every target has a value. */
export function coveredBands(bands: readonly number[], targets: readonly Target[]): number[] {
  const spectra = targets.flatMap((target) => [...target.spectra, ...(target.atoms ?? [])]);
  return bands.filter((band) => spectra.every((values) => !Number.isNaN(values[band])));
}

/** A campaign allows a scene to hold no examples, and takes a review's marks from all its scenes at once. */
export async function requestFor(
  scene: Scene,
  { sources, settings }: { readonly sources: Sources; readonly settings: RequestSettings },
  options?: ResolveOptions,
): Promise<TargetRequest> {
  const memory = settings.memory === undefined ? defaultMemory() : parseBytes(settings.memory);
  const resolve = (name: string, source: string): Promise<Target> =>
    resolveTarget(name, source, scene, { ...options, memory });
  const nothing = {
    files: [],
    spectra: [],
    atoms: null,
    fromScene: true,
    reflectanceScale: null,
    notes: [],
    warnings: [],
  };
  const targets: Target[] = methodOf(settings).takesNoTarget ? [{ ...nothing, name: String(settings.method) }] : [];
  const joined: Target[] = [];
  for (const [name, given] of Object.entries(sources)) {
    const found: Target[] = [];
    for (const source of [given].flat()) found.push(await resolve(name, source));
    targets.push({ ...found[0], files: found.flatMap(({ files }) => files) });
    joined.push(...found.slice(1));
  }
  const rejected: TargetRequest["rejected"][number][] = [];
  for (const text of settings.reject ?? []) {
    const { name, source } = splitReject(text, Object.keys(sources));
    rejected.push({ ...(await resolve(`--reject ${text}`, source)), only: name ?? undefined });
  }
  const request = { info: scene.info, targets, joined, rejected, settings };
  if (settings.review === undefined || options?.allowEmpty) return request;
  return (await import("../review/examples.js")).withMarks(request, settings.review, (use) => use(scene));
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

export function searchOf(request: TargetRequest): Search {
  return { targets: async () => allSources(request) };
}

/** The request with its example pixels as the passes would see them: corrected, and without fill or wild values. */
export function withoutFill(
  request: TargetRequest,
  preprocessing: Preprocessing,
  options?: ResolveOptions,
): TargetRequest {
  const { info, targets, joined, rejected } = request;
  const sift = <T extends Target>(target: T): T => ({
    ...target,
    ...targetWithoutFill(correctTarget(target, info, preprocessing), info.path, preprocessing, options),
  });
  return { ...request, targets: targets.map(sift), joined: joined.map(sift), rejected: rejected.map(sift) };
}

/** The bands that some target can use. */
export function bandsFor(request: TargetRequest): number[] {
  const selected = selectBands(request.info, request.settings.bands);
  const sources = request.targets.map((target) => sourcesOf(request, target));
  const covered = new Set(sources.flatMap(({ wanted, unwanted }) => coveredBands(selected, [...wanted, ...unwanted])));
  // With too few, the error is better made once it is known which target is short of them.
  return covered.size < 2 ? selected : selected.filter((band) => covered.has(band));
}
