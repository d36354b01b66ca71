// The truth of `evaluate` and `sweep`: a raster of classes, or a vector that is drawn as one.
import { InputError } from "../../common/errors.js";
import type { Watcher } from "../../common/progress.js";
import { labelsOf } from "../../geo/vector/choose.js";
import type { Feature, VectorFile } from "../../geo/vector/feature.js";
import { paint } from "../../geo/vector/rasterize.js";
import { chooseFrom } from "../../geo/vector/read.js";
import type { Window } from "../../geo/window.js";
import { openScene } from "../../raster/open.js";
import type { Lookup, Scene, SceneInfo } from "../../raster/scene.js";
import { mapStrips } from "../../raster/swath/lookup.js";
import { placeVector } from "../../spectra/examples/place-vector.js";
import { readIfVector } from "../../spectra/examples/vector-source.js";

export interface Question {
  /** The target's class. Default: every class but 0. */
  readonly class?: number;
  /** Classes that count as neither target nor background. */
  readonly ignore?: readonly number[];
}

type Draw = (window: Window) => Float32Array;

/** From the plainest. GDAL and ArcGIS write DN and gridcode when they make polygons of a raster. */
const CLASS_KEYS: readonly RegExp[] = [/^class$/, /^class[ _]?(id|code|value|num(ber)?|n[or])$/, /^(dn|gridcode)$/];
const LIKELY_KEYS: readonly RegExp[] = [
  /^(label|code|value|category|type)$/,
  /^(?!(fid|objectid|ogc_fid|id)$)/,
  /^id$/,
];

/** The property that numbers the classes. One that is only likely to is taken if the question is about numbers. */
function classKey({ path, features }: VectorFile, isAsked: boolean): string | undefined {
  const labels = features.map(labelsOf);
  const keys = [...new Set(labels.flatMap((own) => [...own.keys()]))];
  const whole = keys.filter((key) => labels.every((own) => /^-?\d{1,7}(\.0*)?$/.test(own.get(key) ?? "0")));
  const patterns = isAsked ? [...CLASS_KEYS, ...LIKELY_KEYS] : CLASS_KEYS;
  const found = patterns.map((pattern) => whole.filter((key) => pattern.test(key))).find(({ length }) => length > 0);
  if (found?.length === 1 || !isAsked) return found?.[0];
  const cause = found ? `its class may be ${found.join(" or ")}` : "no property of its features is a whole number";
  throw new InputError(
    `${path}: ${cause}. Leave out --class and --ignore, and choose the targets with FILE#key=value.`,
  );
}

/** With a `text`, what it picks is the target, and the rest is background unless its class is ignored. */
function classesOf(file: VectorFile, text: string | null, { class: wanted, ignore = [] }: Question): number[] {
  const key = classKey(file, wanted !== undefined || ignore.length > 0);
  const chosen = new Set(chooseFrom(file, text).features);
  const target = Math.max(0, ...ignore) + 1;
  const ownClass = (feature: Feature): number =>
    key === undefined ? target : Number(labelsOf(feature).get(key) ?? Number.NaN);
  return file.features.map((feature) => {
    const own = ownClass(feature);
    if (text === null || ignore.includes(own)) return own;
    if (!chosen.has(feature)) return 0;
    return wanted === undefined ? target : own;
  });
}

/** The classes of a swath's own pixels, from those of its map. A pixel that is nowhere on the map has none. */
async function onSwath(draw: Draw, lookup: Lookup, { width, height }: SceneInfo): Promise<Draw> {
  const classes = new Float32Array(width * height).fill(Number.NaN);
  for (const strip of mapStrips(lookup, 0, lookup.height)) {
    const [pairs, values] = [await lookup.readRows(strip.row, strip.height), draw(strip)];
    for (let i = 0; i < values.length; i++) {
      const at = pairs[2 * i + 1] * width + pairs[2 * i];
      if (pairs[2 * i] >= 0 && !classes[at]) classes[at] = values[i];
    }
  }
  return (window) =>
    new Float32Array(window.width * window.height).map(
      (_, i) => classes[(window.row + Math.floor(i / window.width)) * width + window.column + (i % window.width)],
    );
}

/** `source` as a raster of classes. A vector is drawn on the pixels of `scene`, with 0 where it has no feature. */
export async function openTruth(
  source: string,
  scene: Scene,
  question: Question & Pick<Watcher, "onWarning">,
): Promise<Scene> {
  const vector = await readIfVector(source);
  if (!vector) return openScene(source);
  const { file, text } = vector;
  const classes = classesOf(file, text, question);
  const { features, grid, lookup, warnings, advice } = await placeVector(file, scene);
  for (const warning of warnings) question.onWarning?.(warning);
  const meets = features.some(({ shapes }) =>
    shapes.some(
      ({ bounds }) => bounds.right >= 0 && bounds.left < grid.width && bounds.bottom >= 0 && bounds.top < grid.height,
    ),
  );
  if (!meets) throw new InputError(`${file.path}: none of its features lies on ${scene.info.path}. ${advice()}`);
  // Where features overlap the later one shows, as in gdal_rasterize; but background hides nothing.
  const onGrid: Draw = (window) => {
    const values = new Float32Array(window.width * window.height);
    for (const [i, { shapes }] of features.entries())
      if (classes[i] !== 0) for (const shape of shapes) paint(shape, { window, values }, classes[i]);
    return values;
  };
  const draw = lookup ? await onSwath(onGrid, lookup, scene.info) : onGrid;
  const { path, format, files } = file;
  return {
    info: { ...scene.info, path, format, files, bands: 1, dtype: "float32", nodata: null, gains: null, offsets: null },
    lookup: null,
    address: null,
    read: async (window) => ({
      ...window,
      data: draw(window),
      bandStride: 0,
      columnStride: 1,
      rowStride: window.width,
    }),
    close: async (): Promise<void> => {},
  };
}
