import { type VectorFile, verticesOf } from "../../geo/vector/feature.js";
import { type BoundedShape, rasterize } from "../../geo/vector/rasterize.js";
import type { Size } from "../../geo/window.js";
import type { Scene } from "../../raster/scene.js";
import type { Marker } from "./marker.js";
import { type PlacedVector, placeVector } from "./place-vector.js";
import { type Marks, PixelSampler } from "./sampler.js";

/** Marks each pixel under the shapes once, in reading order. */
export async function markShapes(
  { shapes, grid }: Pick<PlacedVector, "shapes" | "grid">,
  marker: Marker,
): Promise<void> {
  for (const [row, [from, to]] of rasterize(shapes, grid)) {
    await marker.seek(row);
    for (let column = from; column < to; column++) marker.mark(row, column);
  }
}

/** Says how many marks miss the grid, if some do. Each of a shape's points is a mark. */
export function describeOutside(shapes: readonly BoundedShape[], { width, height }: Size): string | undefined {
  let [marks, inside] = [0, 0];
  const count = (left: number, top: number, right: number, bottom: number): void => {
    marks++;
    if (right >= 0 && left < width && bottom >= 0 && top < height) inside++;
  };
  for (const { kind, paths, bounds } of shapes) {
    if (kind === "points") for (const [x, y] of verticesOf(paths)) count(x, y, x, y);
    else count(bounds.left, bounds.top, bounds.right, bounds.bottom);
  }
  return inside < marks ? `${marks - inside} of its ${marks} marks lie outside the scene` : undefined;
}

/** A file of several layers seldom holds one kind of thing. */
export function layerWarnings({ path, features }: VectorFile): string[] {
  const names = [...new Set(features.flatMap(({ layer, shapes }) => (shapes.length > 0 ? [layer.name] : [])))];
  if (names.length < 2) return [];
  const listed = names.slice(0, 10).map((name) => JSON.stringify(name));
  return [
    `${path}: all its ${names.length} layers are taken (${listed.join(", ")}). For one of them, add #layer=NAME.`,
  ];
}

/** The pixels that a file's features mark. */
export async function vectorMarks(file: VectorFile, scene: Scene): Promise<Marks> {
  const placed = await placeVector(file, scene);
  const sampler = new PixelSampler(placed.lookup);
  await markShapes(placed, sampler);
  const sample = sampler.result();
  const advice = sample.pixels.length === 0 ? placed.advice() : "";
  return {
    ...sample,
    files: file.files,
    warnings: [...placed.warnings, ...layerWarnings(file)],
    outside: describeOutside(placed.shapes, placed.grid),
    whyEmpty: `none of its marks lies on a pixel of ${scene.info.path}. ${advice}`,
  };
}
