// An analyst's marks, from the report's review file or any vector whose features have a `review`.
import { InputError } from "../../common/errors.js";
import { counted, quote } from "../../common/words.js";
import { type Feature, type Layer, type VectorFile, verticesOf } from "../../geo/vector/feature.js";
import { type BoundedShape, rasterize } from "../../geo/vector/rasterize.js";
import { readAllFeatures } from "../../geo/vector/read.js";
import type { Size } from "../../geo/window.js";
import type { Scene } from "../../raster/scene.js";
import { type Placeable, placeVector } from "../../spectra/examples/place-vector.js";
import type { Pixel } from "../../spectra/source.js";
import type { Spectrum } from "../../spectra/spectrum.js";
import { publicName, readHead } from "../../storage/location.js";
import type { Review } from "../segment/detection.js";

export interface Mark {
  readonly target: string | null;
  readonly review: Review;
  readonly note: string;
  /** The path of the scene on which it was made, and when. */
  readonly scene: string | null;
  readonly marked: string | null;
  /** Its detection's, in the layers of that run. */
  readonly peak: Pixel | null;
  readonly spectrum: Spectrum | null;
  readonly feature: Feature;
}

export interface MarkFile extends Omit<VectorFile, "features"> {
  readonly marks: readonly Mark[];
}

export const MARKS_VERSION = 1;

const SPELLINGS: ReadonlyMap<string, Review> = new Map([
  ...["true", "t", "yes", "y", "1"].map((word) => [word, "true"] as const),
  ...["false", "f", "no", "n", "0"].map((word) => [word, "false"] as const),
  ["unsure", "unsure"],
]);

/** A Shapefile cuts a column's name to this many letters. */
const NAME_LETTERS = 10;

/** Gives a property as text, whatever a GIS has done to its name. Of two that differ in case, the filled one counts. */
function readerOf({ properties }: Feature): (name: string) => string {
  const keyOf = (name: string): string => name.trim().toLowerCase();
  const filled = Object.entries(properties).filter(([, value]) => (value ?? "") !== "");
  const values = new Map(filled.map(([name, value]) => [keyOf(name), String(value)]));
  return (name) => values.get(name) ?? values.get(name.slice(0, NAME_LETTERS)) ?? "";
}

/** Null unless it is whole: a Shapefile cuts long text too. */
function spectrumOf(text: (name: string) => string): Spectrum | null {
  const [values, wavelengths] = ["spectrum", "wavelengths"].map((name) => text(name).match(/\S+/g)?.map(Number));
  const bands = Number(text("bands"));
  if (values?.length !== bands || (wavelengths && wavelengths.length !== bands)) return null;
  const reflectanceScale = Number(text("reflectance_scale")) || null;
  return { name: text("id"), values: Float64Array.from(values), wavelengths: wavelengths ?? null, reflectanceScale };
}

function markOf(path: string, feature: Feature, index: number): Mark[] {
  const text = readerOf(feature);
  const [word, note] = [text("review").trim(), text("note")];
  if (word === "" && note.trim() === "") return [];
  const review = word === "" ? "unsure" : SPELLINGS.get(word.toLowerCase());
  const label = `${path}: feature ${index + 1}`;
  if (!review) throw new InputError(`${label} has the review ${quote(word)}. Write true, false or unsure.`);
  if (feature.fault) throw feature.fault;
  if (feature.shapes.length === 0) throw new InputError(`${label} has a review but no place. Redraw or delete it.`);
  const [row, column] = ["peak_row", "peak_column"].map((name) => Number.parseInt(text(name), 10));
  const [target, scene, marked] = ["target", "scene", "marked"].map((name) => text(name) || null);
  const peak = Number.isNaN(row + column) ? null : { row, column };
  return [{ target, review, note, scene, marked, peak, spectrum: spectrumOf(text), feature }];
}

/** 0 where it has no time. GDAL may spell one as "2026/05/01 09:30:00+00". */
function timeOf({ marked }: Mark): number {
  const iso = marked?.replaceAll("/", "-").replace(" ", "T");
  return Date.parse(iso?.replace(/(T.*[+-]\d\d)$/, "$1:00") ?? "") || 0;
}

/** Files that were joined may mark one point twice. The later mark holds. */
function latestAtEachPlace(marks: readonly Mark[]): Mark[] {
  const latest = new Map<string, Mark>();
  for (const mark of marks) {
    const key = JSON.stringify([mark.target, mark.scene, mark.feature.shapes.map(({ paths }) => paths.join())]);
    const other = latest.get(key);
    if (!other || timeOf(mark) >= timeOf(other)) latest.set(key, mark);
  }
  return [...latest.values()];
}

/** The member that says so comes first in a file that hsdemix wrote, and a GIS drops it. */
async function checkVersion(path: string): Promise<void> {
  const version = /"hsdemix":\s*\{[^}]*"version":\s*(\d+)/.exec(String(await readHead(path, 512)))?.[1];
  if (Number(version) > MARKS_VERSION)
    throw new InputError(`${publicName(path)}: a newer hsdemix wrote it (version ${version}). Upgrade hsdemix.`);
}

export async function readMarks(path: string): Promise<MarkFile> {
  const { features, ...file } = await readAllFeatures(path);
  await checkVersion(path);
  const marks = latestAtEachPlace(features.flatMap((feature, index) => markOf(file.path, feature, index)));
  return { ...file, marks };
}

/** The marks of a run's targets, each with its target's name as the run has it. The rest are told in a warning. */
export function ofTargets(file: MarkFile, names: readonly string[]): MarkFile {
  const plain = (name: string): string => name.trim().toLowerCase();
  const nameOf = ({ target }: Mark): string | undefined => {
    if (target === null) return names.length === 1 ? names[0] : undefined;
    return names.includes(target) ? target : names.find((name) => plain(name) === plain(target));
  };
  const marks = file.marks.flatMap((mark) => (nameOf(mark) ? [{ ...mark, target: nameOf(mark) ?? null }] : []));
  const others = file.marks.filter((mark) => !nameOf(mark));
  if (file.marks.length === 0) {
    throw new InputError(`${file.path}: no feature has a "review" of true, false or unsure. Fill that column in.`);
  }
  if (others.length === 0) return { ...file, marks };
  const theirs = [...new Set(others.map(({ target }) => (target === null ? "no target" : quote(target))))];
  const cause = `for ${theirs.slice(0, 5).join(", ")}, and this run's targets are ${names.map(quote).join(", ")}`;
  if (marks.length === 0) {
    throw new InputError(`${file.path}: its marks are ${cause}. Name a target so, or edit the column "target".`);
  }
  const warning = `${file.path}: left out ${counted(others.length, "mark")} ${cause}.`;
  return { ...file, marks, warnings: [...file.warnings, warning] };
}

/** The path may be of another system, and an ENVI scene has two files. */
function sceneName(path: string): string {
  return path
    .replace(/\?.*/s, "")
    .replace(/.*[/\\]/s, "")
    .replace(/(\.\w{1,4})?(\.hdr)?$/i, "");
}

/** Whether nothing says that the mark was made on another scene than this. */
export function mayBeFrom({ scene }: Pick<Mark, "scene">, path: string): boolean {
  return scene === null || sceneName(scene) === sceneName(path);
}

function isInPixels({ shapes }: Feature): boolean {
  return shapes.every(({ paths }) => [...verticesOf(paths)].flat().every((value) => Number.isInteger(2 * value)));
}

/** A GIS labels any GeoJSON as WGS 84 when it saves it, even one whose coordinates are the centres of pixels. */
function withoutFalseSystem(features: readonly Feature[]): Feature[] {
  if (!features.every(isInPixels)) return [...features];
  const layers = new Map(features.map(({ layer }): [Layer, Layer] => [layer, { ...layer, crs: null }]));
  return features.map((feature) => ({ ...feature, layer: layers.get(feature.layer) ?? feature.layer }));
}

export interface PlacedMarks {
  /** In columns and rows of `grid`. A mark that cannot be placed there is absent. */
  readonly shapes: ReadonlyMap<Mark, readonly BoundedShape[]>;
  readonly grid: Size;
  readonly lookup: Scene["lookup"];
  readonly warnings: readonly string[];
}

export async function placeMarks(file: MarkFile, given: readonly Mark[], scene: Placeable): Promise<PlacedMarks> {
  const { transform, crs } = (scene.lookup ?? scene.info).georeference;
  const isOnMap = transform !== null && crs !== null;
  // Pixel coordinates mean nothing on another scene.
  const marks = given.filter((mark) => (isOnMap && !mark.feature.layer.pixels) || mayBeFrom(mark, scene.info.path));
  if (marks.length === 0) return { shapes: new Map(), grid: scene.info, lookup: null, warnings: [] };
  const features = marks.map(({ feature }) => feature);
  const placed = await placeVector(
    { ...file, warnings: [], features: isOnMap ? features : withoutFalseSystem(features) },
    scene,
  );
  return { ...placed, shapes: new Map(marks.map((mark, i) => [mark, placed.features[i].shapes])) };
}

/** The pixels of the grid under a mark's shapes. */
export function* pixelsUnder(shapes: readonly BoundedShape[], grid: Size): Generator<Pixel> {
  for (const { kind, paths } of shapes) {
    for (const [x, y] of kind === "points" ? verticesOf(paths) : [])
      if (x >= 0 && x < grid.width && y >= 0 && y < grid.height) yield { row: Math.floor(y), column: Math.floor(x) };
  }
  const drawn = shapes.filter(({ kind }) => kind !== "points");
  for (const [row, [from, to]] of drawn.length > 0 ? rasterize(drawn, grid) : [])
    for (let column = from; column < to; column++) yield { row, column };
}
