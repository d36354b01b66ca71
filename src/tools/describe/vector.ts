import { extentOf } from "../../common/numbers.js";
import { counted } from "../../common/words.js";
import { labelsOf } from "../../geo/vector/choose.js";
import { type Feature, type Layer, type Shape, verticesOf } from "../../geo/vector/feature.js";
import { readAllFeatures } from "../../geo/vector/read.js";
import { libraryOfVector } from "../../spectra/formats/profiles.js";
import { sniff } from "../../spectra/sniff.js";
import type { Describer, Fact } from "./description.js";

const LISTED_VALUES = 8;

function groups<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const found = new Map<Key, T[]>();
  for (const item of items) {
    const group = found.get(keyOf(item)) ?? [];
    found.set(keyOf(item), group);
    group.push(item);
  }
  return found;
}

function* coordinates(shapes: readonly Shape[], axis: 0 | 1): Generator<number> {
  for (const { paths } of shapes) for (const vertex of verticesOf(paths)) yield vertex[axis];
}

function systemOf({ crs, pixels }: Layer): string | null {
  if (pixels) return "pixels";
  return crs && (crs.epsg ? `EPSG:${crs.epsg}` : (/"([^"]+)"/.exec(crs.wkt ?? "")?.[1] ?? "its own"));
}

function layerRows(features: readonly Feature[]): Fact {
  return [...groups(features, ({ layer }) => `${layer.name}\n${systemOf(layer)}`).values()].map((own) => {
    const [{ layer }] = own;
    const shapes = own.flatMap((feature) => feature.shapes);
    const count = (wanted: Shape["kind"]): number =>
      shapes.reduce(
        (sum, { kind, paths }) => sum + (kind !== wanted ? 0 : kind === "points" ? paths[0].length / 2 : 1),
        0,
      );
    const extent = (axis: 0 | 1): (number | null)[] =>
      shapes.length > 0 ? extentOf(coordinates(shapes, axis)) : [null, null];
    const [[minX, maxX], [minY, maxY]] = [extent(0), extent(1)];
    const counts = { points: count("points"), lines: count("line"), polygons: count("polygon") };
    return { layer: layer.name, crs: systemOf(layer), features: own.length, ...counts, minX, minY, maxX, maxY };
  });
}

/** What FILE#text can choose by. */
function propertyRows(features: readonly Feature[]): Fact {
  const labels = features.flatMap((feature) => [...labelsOf(feature)]);
  return [...groups(labels, ([key]) => key)].map(([property, entries]) => {
    const values = [...groups(entries, ([, value]) => value)];
    const listed = values
      .slice(0, LISTED_VALUES)
      .map(([value, { length }]) => `${value.slice(0, 40)}${length > 1 ? ` (${length})` : ""}`);
    const more = values.length > LISTED_VALUES ? ` and ${values.length - LISTED_VALUES} more` : "";
    return { property, values: listed.join(", ") + more };
  });
}

/** A vector that stores spectra is left to be described as those. */
export const describeVector: Describer = async (path, onWarning) => {
  if ((await sniff(path)).kind !== "vector") return null;
  const file = await readAllFeatures(path);
  if (libraryOfVector(file)) return null;
  const { format, files, features, warnings } = file;
  const damaged = features.flatMap(({ fault }) => fault?.message ?? []);
  for (const warning of [...warnings, ...damaged.slice(0, 1)]) onWarning(warning);
  const isReview = features.some((feature) => labelsOf(feature).get("review"));
  const use = "marks for --target, or an area for --mask, --aoi or --truth";
  return {
    kind: "vector",
    path: file.path,
    summary: `${counted(features.length, "feature")}: ${isReview ? "an analyst's marks, for review" : use}`,
    facts: {
      format,
      files: files.slice(1),
      features: features.length,
      layers: layerRows(features),
      properties: propertyRows(features),
    },
  };
};
