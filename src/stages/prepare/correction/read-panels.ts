// From --panels and --panel-spectra to each reference panel's pixels and reflectance.
import { matchesOf, plain } from "../../../common/choose-by-name.js";
import { InputError } from "../../../common/errors.js";
import { quote } from "../../../common/words.js";
import type { Preprocessing } from "../../../compute/kernels/pack.js";
import { meanSpectrum } from "../../../demix/correction/surfaces.js";
import { labelsOf } from "../../../geo/vector/choose.js";
import type { Feature } from "../../../geo/vector/feature.js";
import { chooseFrom } from "../../../geo/vector/read.js";
import { openScene } from "../../../raster/open.js";
import type { Scene, SceneInfo } from "../../../raster/scene.js";
import { chooseSpectra } from "../../../spectra/choose.js";
import { classNames } from "../../../spectra/examples/class-names.js";
import { typedMarks } from "../../../spectra/examples/examples.js";
import { maskMarks } from "../../../spectra/examples/mask-marks.js";
import { readPixels } from "../../../spectra/examples/read-pixels.js";
import type { Marks } from "../../../spectra/examples/sampler.js";
import { vectorMarks } from "../../../spectra/examples/vector-marks.js";
import { readIfVector } from "../../../spectra/examples/vector-source.js";
import { matchBands } from "../../../spectra/match-bands.js";
import { readLibrary } from "../../../spectra/read.js";
import { screenSpectra } from "../../../spectra/screen.js";
import { sniff } from "../../../spectra/sniff.js";
import { parseFileSetting, parseSource } from "../../../spectra/source.js";
import type { Spectrum } from "../../../spectra/spectrum.js";
import { quantile } from "../../../spectra/statistics.js";
import { isLeftOut } from "../preprocessing.js";
import { CONSTANT_REFLECTANCE, type CorrectionSettings } from "./correction.js";

/** Its arrays are over all the scene's bands. */
export interface ReferencePanel {
  readonly name: string;
  /** In the scene's units. */
  readonly pixels: readonly Float64Array[];
  /** From 0 to 1; NaN where it is not known. */
  readonly reflectance: Float64Array;
  readonly saturated: readonly number[];
}

export interface Panels {
  /** Those that lie in the scene. */
  readonly found: readonly ReferencePanel[];
  readonly whyEmpty: string;
  readonly files: readonly string[];
  readonly warnings: readonly string[];
}

/** Marks that share a name, or a constant reflectance. */
interface Group {
  readonly name: string;
  readonly constant: string | undefined;
  marks(): Promise<Marks>;
}

const MOST_PANELS = 100;
const NAMING_KEYS: readonly string[] = ["name", "panel", "class", "label", "material", "id"];
/** A spectrum of radiance does not stay at its peak for this many bands. */
const PLATEAU_BANDS = 4;

/** A share, or a percentage where it has the sign or is over 1. */
function parseConstant(text: string, label: string): number {
  const value = Number.parseFloat(text.replace(",", "."));
  const share = text.includes("%") || value > 1 ? value / 100 : value;
  if (CONSTANT_REFLECTANCE.test(text) && share > 0 && share <= 1.1) return share;
  throw new InputError(`${label}: ${quote(text)} is no reflectance. Write it as 0.5 or 50%.`);
}

/** The property that is a spectrum's name; failing that, the one that names the feature. */
function nameOf(feature: Feature, names: ReadonlySet<string>): string {
  const labels = labelsOf(feature);
  const naming = NAMING_KEYS.flatMap((key) => labels.get(key) || []);
  const all = [...naming, ...labels.values(), feature.layer.name];
  return all.find((label) => names.has(plain(label))) ?? naming[0] ?? labels.get("reflectance") ?? "panel";
}

async function groupsOf(source: string, scene: Scene, names: ReadonlySet<string>, memory: number): Promise<Group[]> {
  const named = (name: string, marks: Group["marks"], constant?: string): Group => ({
    name,
    marks,
    constant: constant ?? (name.includes("%") ? /[\d.,]+\s*%/.exec(name)?.[0] : undefined),
  });
  const parsed = parseSource(source);
  if (parsed.kind === "pixels") return [named("panel", async () => typedMarks("--panels", parsed.pixels, scene))];
  const vector = await readIfVector(source, memory);
  if (vector) {
    const file = chooseFrom(vector.file, vector.text);
    const groups = new Map<string, Feature[]>();
    for (const feature of file.features.filter(({ shapes }) => shapes.length > 0)) {
      const key = JSON.stringify([nameOf(feature, names), labelsOf(feature).get("reflectance") ?? ""]);
      if (!groups.get(key)?.push(feature)) groups.set(key, [feature]);
    }
    return [...groups].map(([key, features]) => {
      const [name, constant] = JSON.parse(key);
      return named(name, () => vectorMarks({ ...file, features }, scene), constant || undefined);
    });
  }
  const { path, text } = parsed;
  const raster = await openScene(path);
  const classes = await classNames(raster.info).finally(() => raster.close());
  const wanted = classes.filter(({ value, name }) =>
    text === null ? value !== 0 : String(value) === text || plain(name) === plain(text),
  );
  if (wanted.length === 0) return [named(text ?? "panel", () => maskMarks(path, text, scene))];
  return wanted.map(({ value, name }) => named(name, () => maskMarks(path, String(value), scene)));
}

/** The mean of some spectra on the scene's bands, from 0 to 1. `all` tell the file's scale where it declares none. */
function reflectanceOf(
  path: string,
  chosen: readonly Spectrum[],
  all: readonly Spectrum[],
  info: SceneInfo,
): Float64Array {
  const { spectra } = matchBands(path, screenSpectra(path, chosen).spectra, info);
  const peak = quantile(
    all.map(({ values }) => quantile(values, 0.9)),
    1,
  );
  const scale = chosen[0].reflectanceScale ?? [1, 100].find((most) => peak <= 1.5 * most) ?? 10_000;
  return meanSpectrum(spectra).map((value) => value / scale);
}

/** The bands in which a pixel is at the top of the sensor's range, as told by the type or by a flat peak. */
function saturatedBands(
  pixels: readonly Float64Array[],
  { dtype, gains, offsets }: SceneInfo,
  bands: readonly number[],
): number[] {
  const peaks = bands.map((band) =>
    Math.fround(Math.max(...pixels.map((pixel) => (pixel[band] - (offsets?.[band] ?? 0)) / (gains?.[band] ?? 1)))),
  );
  const top = Math.max(...peaks);
  const atTop = bands.filter((_, i) => peaks[i] === top);
  const isFullRange = /int/.test(dtype) && top >= 255 && Number.isInteger(Math.log2(top + 1));
  return isFullRange || atTop.length >= PLATEAU_BANDS ? atTop : [];
}

export async function readPanels(
  scene: Scene,
  { panels: source = "", panelSpectra }: CorrectionSettings,
  preprocessing: Preprocessing,
  memory: number,
): Promise<Panels> {
  const { info } = scene;
  const given = String(panelSpectra ?? "");
  const isConstant = CONSTANT_REFLECTANCE.test(given);
  const { path = given, text } = parseFileSetting(given);
  const library = given && !isConstant ? await readLibrary(path, await sniff(path)) : null;
  const all = library && text !== null ? chooseSpectra(path, library.spectra, text).spectra : (library?.spectra ?? []);
  const groups = await groupsOf(source, scene, new Set(all.map(({ name }) => plain(name))), memory);
  if (groups.length > MOST_PANELS)
    throw new InputError(
      `--panels: it has ${groups.length} names, and ${MOST_PANELS} are the most. Choose with FILE#text.`,
    );
  if (isConstant && groups.length > 1) {
    throw new InputError(
      `--panel-spectra: one reflectance is given for ${groups.length} panels. Choose one with FILE#name, or give each a property "reflectance".`,
    );
  }
  function known({ name, constant }: Group): Float64Array | null {
    const matched = matchesOf(all, (spectrum) => [spectrum.name], name);
    const isSettled = groups.length === 1 && (all.length === 1 || text !== null);
    const chosen = matched.length > 0 || !isSettled ? matched : all;
    if (chosen.length > 0) return reflectanceOf(path, chosen, library?.spectra ?? all, info);
    const flat = isConstant ? given : constant;
    return flat === undefined ? null : new Float64Array(info.bands).fill(parseConstant(flat, `The panel "${name}"`));
  }

  const reflectances = groups.map(known);
  const unknown = groups.filter((_, i) => !reflectances[i]).map(({ name }) => quote(name));
  if (unknown.length === groups.length) {
    const spectra = all.slice(0, 10).map(({ name }) => quote(name));
    const remedy = library
      ? `${path} has ${spectra.join(", ")}. Give each panel its spectrum's name, or choose one with FILE#name.`
      : 'Add --panel-spectra FILE, or give each panel a property "reflectance".';
    throw new InputError(`--panels: no reflectance is given for ${unknown.join(", ") || "any mark"}. ${remedy}`);
  }
  const [found, files, missed]: [ReferencePanel[], string[], string[]] = [[], [...(library?.files ?? [])], []];
  const warnings = unknown.map((name) => `The panel ${name} was left out: no reflectance is given for it.`);
  let whyEmpty = `every pixel that it marks is no-data in ${info.path}. Mark pixels that hold data.`;
  for (const [i, { name, marks }] of groups.entries()) {
    const reflectance = reflectances[i];
    if (!reflectance) continue;
    const marked = await marks();
    const isSound = (pixel: Float64Array | null): pixel is Float64Array =>
      pixel !== null &&
      !isLeftOut(preprocessing, pixel) &&
      preprocessing.bands.every((band) => Math.abs(pixel[band]) <= 10 * preprocessing.limit);
    const pixels = (await readPixels(scene, marked.pixels)).filter(isSound);
    files.push(...marked.files);
    warnings.push(...marked.warnings);
    if (marked.pixels.length === 0) whyEmpty = marked.whyEmpty;
    if (pixels.length === 0) missed.push(`The panel "${name}" was left out: it marks no pixel that holds data.`);
    else found.push({ name, pixels, reflectance, saturated: saturatedBands(pixels, info, preprocessing.bands) });
  }
  return { found, whyEmpty, files, warnings: [...warnings, ...(found.length > 0 ? missed : [])] };
}
