// Marks as separate places: each feature of a vector, or each group of pixels that touch.
import { InputError } from "../../common/errors.js";
import type { Feature } from "../../geo/vector/feature.js";
import { chooseFrom, readAllFeatures } from "../../geo/vector/read.js";
import type { Scene } from "../../raster/scene.js";
import { publicName } from "../../storage/location.js";
import { sniff } from "../sniff.js";
import { type Pixel, parseSource } from "../source.js";
import { typedMarks } from "./examples.js";
import { maskMarks } from "./mask-marks.js";
import { type Marks, MOST_EXAMPLES } from "./sampler.js";
import { vectorMarks } from "./vector-marks.js";

/** docs/limits.md states the same figure. */
const MOST_PLACES = 1000;
const NAME_KEYS = ["name", "label", "id", "fid"];

export interface MarkedPlace {
  readonly name: string;
  /** In reading order. There is at least one. */
  readonly pixels: readonly Pixel[];
}

interface MarkedPlaces {
  readonly places: readonly MarkedPlace[];
  readonly warnings: readonly string[];
}

function checkCount(label: string, count: number): void {
  if (count > MOST_PLACES)
    throw new InputError(`${label}: ${count} places is past the limit of ${MOST_PLACES}. Choose some with FILE#text.`);
}

function touchingGroups(label: string, marks: Marks): MarkedPlaces {
  if (marks.isSample)
    throw new InputError(
      `${label}: it marks over ${MOST_EXAMPLES} pixels. Mark fewer, or draw each place as a polygon.`,
    );
  if (marks.pixels.length === 0) throw new InputError(`${label}: ${marks.whyEmpty}`);
  const left = new Map(marks.pixels.map((pixel) => [`${pixel.row},${pixel.column}`, pixel]));
  const places: MarkedPlace[] = [];
  for (const [name, first] of left) {
    const pixels = [first];
    left.delete(name);
    for (const { row, column } of pixels) {
      for (const key of [-1, 0, 1].flatMap((down) => [-1, 0, 1].map((across) => `${row + down},${column + across}`))) {
        const next = left.get(key);
        if (next && left.delete(key)) pixels.push(next);
      }
    }
    places.push({ name, pixels: pixels.sort((a, b) => a.row - b.row || a.column - b.column) });
  }
  checkCount(label, places.length);
  return { places, warnings: marks.warnings };
}

function nameOf({ properties }: Feature, index: number): string {
  const named = NAME_KEYS.flatMap((key) =>
    Object.entries(properties).filter(([own, value]) => own.toLowerCase() === key && value !== null && value !== ""),
  );
  return named.length > 0 ? String(named[0][1]) : `feature ${index + 1}`;
}

async function eachFeature(path: string, text: string | null, scene: Scene): Promise<MarkedPlaces> {
  const file = chooseFrom(await readAllFeatures(path), text);
  checkCount(file.path, file.features.length);
  const all = await vectorMarks(file, scene);
  if (all.pixels.length === 0) throw new InputError(`${file.path}: ${all.whyEmpty}`);
  const places: MarkedPlace[] = [];
  for (const [i, feature] of file.features.entries()) {
    const { pixels } =
      feature.shapes.length > 0 ? await vectorMarks({ ...file, features: [feature] }, scene) : { pixels: [] };
    if (pixels.length > 0) places.push({ name: nameOf(feature, i), pixels });
  }
  return {
    places,
    warnings: [...all.warnings, ...(all.outside ? [`${file.path}: ${all.outside}, and are left out.`] : [])],
  };
}

/** `source` is written as a target's example pixels are. */
export async function markedPlaces(source: string, scene: Scene): Promise<MarkedPlaces> {
  const parsed = parseSource(source);
  if (parsed.kind === "pixels") return touchingGroups("--at", typedMarks("--at", parsed.pixels, scene));
  const { path, text } = parsed;
  const { kind } = await sniff(path);
  if (kind === "vector") return eachFeature(path, text, scene);
  if (kind === "other") return touchingGroups(publicName(path), await maskMarks(path, text, scene));
  throw new InputError(
    `${publicName(path)}: this is a file of spectra. --at takes pixels:ROW,COL, a vector or a mask.`,
  );
}
