import { InputError } from "../common/errors.js";
import { checkLimit } from "../common/limits.js";
import type { VectorFile } from "../geo/vector/feature.js";
import { chooseFrom, readAllFeatures } from "../geo/vector/read.js";
import type { Scene, SceneInfo } from "../raster/scene.js";
import { existsOnDisk, publicName } from "../storage/location.js";
import { hidingSecrets, withoutSecretsOf } from "../storage/paths.js";
import { chooseSpectra } from "./choose.js";
import { exampleTarget, typedMarks } from "./examples/examples.js";
import { readPixels } from "./examples/read-pixels.js";
import { isOfTiles } from "./examples/vector-source.js";
import { libraryOfVector } from "./formats/profiles.js";
import { matchBands } from "./match-bands.js";
import { findLibrary, knownObstacle } from "./read.js";
import { screenSpectra } from "./screen.js";
import { sniff } from "./sniff.js";
import { parseSource } from "./source.js";
import type { Library } from "./spectrum.js";
import type { Target } from "./target.js";

export interface ResolveOptions {
  /** Marks that all miss this scene give no spectra rather than an error. */
  readonly allowEmpty?: boolean;
  /** The bytes that the run may use. A file that needs more is refused, with the figure. */
  readonly memory?: number;
}

type Found = Omit<Target, "name">;

const NAMES_NOTED = 20;

function unitNorm(values: Float64Array): Float64Array {
  const norm = Math.sqrt(values.reduce((sum, value) => (Number.isNaN(value) ? sum : sum + value * value), 0));
  return values.map((value) => value / (norm || 1));
}

function describeTaken(names: readonly string[]): string {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  const listed = [...counts].map(([name, count]) => JSON.stringify(name) + (count > 1 ? ` (${count})` : ""));
  const more = listed.length > NAMES_NOTED ? ` and ${listed.length - NAMES_NOTED} more` : "";
  return `${names.length === 1 ? "the spectrum" : "the spectra"} ${listed.slice(0, NAMES_NOTED).join(", ")}${more}`;
}

function libraryTarget(path: string, text: string | null, library: Library, info: SceneInfo): Found {
  const all = library.spectra;
  const { spectra: chosen, ...choice } = chooseSpectra(path, all, text);
  checkLimit(path, "examples", chosen.length);
  const screened = screenSpectra(path, chosen);
  const { spectra, names, resampled, notes, warnings } = matchBands(path, screened.spectra, info, text !== null);
  // A dictionary's atoms were learned from all its examples, and do not stand for some of them.
  const atoms = library.atoms && chosen.length === all.length ? matchBands(path, library.atoms, info) : null;
  const [{ reflectanceScale }] = chosen;
  return {
    files: library.files,
    spectra,
    atoms: atoms?.spectra.map(unitNorm) ?? null,
    fromScene: false,
    resampled,
    reflectanceScale: chosen.every((other) => other.reflectanceScale === reflectanceScale) ? reflectanceScale : null,
    notes: [describeTaken(names), ...choice.notes, ...screened.notes, ...notes],
    warnings: [...(library.warnings ?? []), ...choice.warnings, ...screened.warnings, ...warnings],
  };
}

/** Whether the values that ENVI exported with an ROI are those of its first pixel in this scene. */
async function areOwnPixels({ features }: VectorFile, scene: Scene): Promise<boolean> {
  const { width, height, bands, gains, offsets } = scene.info;
  const { layer, shapes = [], bandValues = [] } = features.find((feature) => feature.bandValues?.length) ?? {};
  const { size = scene.info } = layer?.pixels ?? {};
  const [[column = -1, row = -1], [stored]] = [shapes[0]?.paths[0] ?? [], bandValues];
  const isInside = Number.isInteger(column + row) && column >= 0 && column < width && row >= 0 && row < height;
  if (!isInside || size.width !== width || size.height !== height || stored.length !== bands) return false;
  const [own] = await readPixels(scene, [{ row, column }]);
  // The text has as few as four decimals, and may have been written before the gains or after.
  const differs = (value: number, band: number): boolean =>
    [stored[band], stored[band] * (gains?.[band] ?? 1) + (offsets?.[band] ?? 0)].every(
      (written) => Math.abs(written - value) > 1e-4 * Math.max(1, Math.abs(value)),
    );
  return own !== null && !own.some(differs);
}

async function maskTarget(path: string, text: string | null, scene: Scene, options: ResolveOptions): Promise<Found> {
  const marks = await (await import("./examples/mask-marks.js")).maskMarks(path, text, scene);
  return exampleTarget(publicName(path), marks, scene, options.allowEmpty ?? false);
}

async function vectorTarget(path: string, text: string | null, scene: Scene, options: ResolveOptions): Promise<Found> {
  const file = await readAllFeatures(path, options.memory);
  const library = libraryOfVector(file);
  if (isOfTiles(file)) return maskTarget(path, text, scene, options);
  if (library && !(await areOwnPixels(file, scene))) return libraryTarget(file.path, text, library, scene.info);
  const marks = await (await import("./examples/vector-marks.js")).vectorMarks(chooseFrom(file, text), scene);
  return exampleTarget(file.path, marks, scene, options.allowEmpty ?? false);
}

async function resolveSource(source: string, scene: Scene, options: ResolveOptions): Promise<Found> {
  const { allowEmpty = false } = options;
  const parsed = parseSource(source);
  if (parsed.kind === "pixels") {
    const label = source.length > 60 ? `${source.slice(0, 60)}...` : source;
    return exampleTarget(label, typedMarks(label, parsed.pixels, scene), scene, allowEmpty);
  }
  const { path, text } = parsed;
  // GDAL's virtual files are on no disk, and can only be masks.
  const file = path.startsWith("/vsi") && !existsOnDisk(path) ? ({ kind: "other" } as const) : await sniff(path);
  if (file.kind === "vector") return vectorTarget(path, text, scene, options);
  const library = await findLibrary(path, file, { text, memory: options.memory, scene });
  if (library) return libraryTarget(publicName(path), text, library, scene.info);
  const obstacle = knownObstacle(path);
  if (obstacle) throw new InputError(`${publicName(path)}: ${obstacle}`);
  return maskTarget(path, text, scene, options);
}

/** The spectra that `source` stands for, on the bands of the whole, uncropped scene. */
export async function resolveTarget(
  name: string,
  source: string,
  scene: Scene,
  options: ResolveOptions = {},
): Promise<Target> {
  const found = await hidingSecrets(source, () => resolveSource(source, scene, options));
  const shown = (text: string): string => withoutSecretsOf(source, text);
  return {
    name,
    ...found,
    notes: found.notes.map(shown),
    warnings: found.warnings.map((warning) => `${name}: ${shown(warning)}`),
  };
}
