import { existsSync } from "node:fs";
import { chooseByName } from "../common/choose-by-name.js";
import { InputError } from "../common/errors.js";
import { checkLimit } from "../common/limits.js";
import type { Scene, SceneInfo } from "../raster/scene.js";
import { publicName } from "../storage/location.js";
import { exampleTarget, typedMarks } from "./examples/examples.js";
import { matchBands } from "./match-bands.js";
import { knownObstacle, readLibrary } from "./read.js";
import { screenSpectra } from "./screen.js";
import { sniff } from "./sniff.js";
import { parseSource } from "./source.js";
import type { Library } from "./spectrum.js";
import type { Target } from "./target.js";

export interface ResolveOptions {
  /** Marks that all miss this scene give no spectra rather than an error. */
  readonly allowEmpty?: boolean;
}

const NAMES_NOTED = 5;

function unitNorm(values: Float64Array): Float64Array {
  const norm = Math.sqrt(values.reduce((sum, value) => (Number.isNaN(value) ? sum : sum + value * value), 0));
  return values.map((value) => value / (norm || 1));
}

function libraryTarget(path: string, text: string | null, library: Library, info: SceneInfo): Omit<Target, "name"> {
  const all = library.spectra;
  const chosen = text === null ? all : chooseByName(path, "spectrum", all, ({ name }) => [name], text);
  checkLimit(path, "examples", chosen.length);
  const screened = screenSpectra(path, chosen);
  const { spectra, resampled, notes, warnings } = matchBands(path, screened.spectra, info);
  // A dictionary's atoms were learned from all its examples, and do not stand for some of them.
  const atoms = library.atoms && chosen.length === all.length ? matchBands(path, library.atoms, info) : null;
  const [{ reflectanceScale }] = chosen;
  const names = chosen.slice(0, NAMES_NOTED).map(({ name }) => JSON.stringify(name));
  const more = chosen.length > NAMES_NOTED ? ` and ${chosen.length - NAMES_NOTED} more` : "";
  return {
    files: library.files,
    spectra,
    atoms: atoms?.spectra.map(unitNorm) ?? null,
    fromScene: false,
    resampled,
    reflectanceScale: chosen.every((other) => other.reflectanceScale === reflectanceScale) ? reflectanceScale : null,
    notes: [
      `${chosen.length === 1 ? "the spectrum" : "the spectra"} ${names.join(", ")}${more}`,
      ...screened.notes,
      ...notes,
    ],
    warnings: [...(library.warnings ?? []), ...screened.warnings, ...warnings],
  };
}

async function resolveSource(source: string, scene: Scene, allowEmpty: boolean): Promise<Omit<Target, "name">> {
  const parsed = parseSource(source);
  if (parsed.kind === "pixels") {
    const label = source.length > 60 ? `${source.slice(0, 60)}...` : source;
    return exampleTarget(label, typedMarks(label, parsed.pixels, scene), scene, allowEmpty);
  }
  const { path, text } = parsed;
  // GDAL's virtual files are on no disk, and can only be masks.
  const file = path.startsWith("/vsi") && !existsSync(path) ? ({ kind: "other" } as const) : await sniff(path);
  if (file.kind !== "geojson" && file.kind !== "other") {
    return libraryTarget(path, text, await readLibrary(path, file), scene.info);
  }
  const obstacle = file.kind === "other" && knownObstacle(path);
  if (obstacle) throw new InputError(`${publicName(path)}: ${obstacle}`);
  const marks =
    file.kind === "geojson"
      ? await (await import("./examples/vector-marks.js")).vectorMarks(path, text, scene)
      : await (await import("./examples/mask-marks.js")).maskMarks(path, text, scene);
  return exampleTarget(publicName(path), marks, scene, allowEmpty);
}

/** The spectra that `source` stands for, on the bands of the whole, uncropped scene. */
export async function resolveTarget(
  name: string,
  source: string,
  scene: Scene,
  { allowEmpty = false }: ResolveOptions = {},
): Promise<Target> {
  return { name, ...(await resolveSource(source, scene, allowEmpty)) };
}
