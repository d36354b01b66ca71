// What vectors leave out of a scene: all that is under --mask, and all that is not under --aoi.

import { InputError } from "../../common/errors.js";
import { counted } from "../../common/words.js";
import { hasPixel, type PixelSet } from "../../engine/pixel-set.js";
import type { VectorFile } from "../../geo/vector/feature.js";
import { chooseFrom, readVector } from "../../geo/vector/read.js";
import type { Window } from "../../geo/window.js";
import type { Scene } from "../../raster/scene.js";
import { type PlacedVector, placeVector } from "../../spectra/examples/place-vector.js";
import { layerWarnings, markShapes } from "../../spectra/examples/vector-marks.js";
import { readIfVector } from "../../spectra/examples/vector-source.js";
import { parseFileSetting } from "../../spectra/source.js";
import { type Exclusion, readExclusion, SetMarker, withUnplaced } from "./exclusion.js";

export interface AreaSettings {
  readonly mask?: string;
  readonly aoi?: string;
}

export interface Area extends Exclusion {
  /** The part of the run's window that holds all the pixels that are left. */
  readonly bounds: Window;
}

/** With fewer pixels than this for each band, a covariance is mostly noise. */
const LEAST_PIXELS_A_BAND = 10;

/** Counts no further than `enough`. */
function countIn(pixels: PixelSet, enough: number): number {
  let count = 0;
  for (let i = 0; i < pixels.length && count < enough; i++) for (let bits = pixels[i]; bits; bits &= bits - 1) count++;
  return count;
}

async function pixelsUnder(placed: PlacedVector, { info }: Scene): Promise<PixelSet | null> {
  const marker = new SetMarker(placed.lookup, info);
  await markShapes(placed, marker);
  if (marker.isEmpty) return null;
  return placed.lookup ? withUnplaced(marker.pixels, placed.lookup, info) : marker.pixels;
}

async function underMask(file: VectorFile, scene: Scene): Promise<Exclusion> {
  const nothing = new SetMarker(null, scene.info).pixels;
  // A day without cloud gives a file without features.
  if (file.features.every(({ shapes }) => shapes.length === 0))
    return { pixels: nothing, files: file.files, warnings: [`${file.path}: it is empty, so nothing was left out.`] };
  const placed = await placeVector(file, scene);
  const pixels = await pixelsUnder(placed, scene);
  const warnings = [...placed.warnings, ...layerWarnings(file)];
  if (!pixels)
    warnings.push(
      `${file.path}: the mask lies outside ${scene.info.path}, so nothing was left out. ${placed.advice()}`,
    );
  else if (file.features.every(({ shapes }) => shapes.every(({ kind }) => kind !== "polygon")))
    warnings.push(`${file.path}: it has no polygons, so only the pixels under its points and lines were left out.`);
  return { pixels: pixels ?? nothing, files: file.files, warnings };
}

async function readMask(source: string, scene: Scene, memory: number): Promise<Exclusion> {
  const vector = await readIfVector(source, memory);
  return vector ? underMask(chooseFrom(vector.file, vector.text), scene) : readExclusion(source, scene);
}

function boundsOfSet(pixels: PixelSet, width: number, window: Window): Window | null {
  let [left, top, right, bottom] = [width, -1, -1, -1];
  for (let row = window.row; row < window.row + window.height; row++) {
    let [first, last] = [window.column, window.column + window.width - 1];
    while (first <= last && !hasPixel(pixels, row * width + first)) first++;
    if (first > last) continue;
    while (!hasPixel(pixels, row * width + last)) last--;
    [left, top, right, bottom] = [Math.min(left, first), top < 0 ? row : top, Math.max(right, last), row];
  }
  return top < 0 ? null : { column: left, row: top, width: right - left + 1, height: bottom - top + 1 };
}

async function outsideOf(source: string, scene: Scene, window: Window, memory: number): Promise<Area> {
  const { path = source, text } = parseFileSetting(source);
  const read = await readVector(path, { text, memory });
  const features = read.features.map((feature) => ({
    ...feature,
    // ENVI lists a region's pixels as points.
    shapes: feature.shapes.filter(({ kind }) => kind === "polygon" || (kind === "points" && feature.layer.pixels)),
  }));
  if (features.every(({ shapes }) => shapes.length === 0))
    throw new InputError(
      `${read.path}: it has no polygons, and --aoi is an area. Draw one, or buffer its points and lines.`,
    );
  const file = { ...read, features };
  const placed = await placeVector(file, scene);
  const inside = await pixelsUnder(placed, scene);
  const bounds = inside && boundsOfSet(inside, scene.info.width, window);
  if (!inside) throw new InputError(`${file.path}: the area holds no pixel of ${scene.info.path}. ${placed.advice()}`);
  if (!bounds) throw new InputError(`${file.path}: the area lies outside --window or --bbox. Leave one of them out.`);
  const warnings = [...placed.warnings, ...layerWarnings(file)];
  const enough = LEAST_PIXELS_A_BAND * scene.info.bands;
  const count = countIn(inside, enough);
  if (count < enough) {
    const cause = `the area holds ${counted(count, "pixel")}, too few to learn a background of ${scene.info.bands} bands from`;
    warnings.push(`${file.path}: ${cause}. Draw it wider.`);
  }
  for (let i = 0; i < inside.length; i++) inside[i] = ~inside[i];
  return { pixels: inside, bounds, files: file.files, warnings };
}

/** What --mask, --aoi and the scene's own mask leave out; null if there is none. `memory` is the run's, in bytes. */
export async function readArea(
  { mask, aoi }: AreaSettings,
  scene: Scene,
  window: Window,
  memory: number,
): Promise<Area | null> {
  const areas: Area[] = [];
  if (scene.mask !== undefined) areas.push({ ...(await readExclusion(scene.mask, scene)), bounds: window });
  if (mask !== undefined) areas.push({ ...(await readMask(mask, scene, memory)), bounds: window });
  if (aoi !== undefined) areas.push(await outsideOf(aoi, scene, window, memory));
  const last = areas.at(-1);
  if (!last) return null;
  for (const { pixels } of areas.slice(0, -1)) for (let i = 0; i < pixels.length; i++) last.pixels[i] |= pixels[i];
  return { ...last, files: areas.flatMap(({ files }) => files), warnings: areas.flatMap(({ warnings }) => warnings) };
}
