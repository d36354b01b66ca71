// What every vector format is read into.
import type { Allowance } from "../../common/allowance.js";
import type { InputError } from "../../common/errors.js";
import type { Point } from "../crs/projection.js";
import type { Crs } from "../georeference.js";
import type { Size } from "../window.js";

/** The x and y of each vertex in turn. */
export type Path = Float64Array;

/** Points and lines have one path. A polygon's paths are its rings: a place is inside if an odd number hold it. */
export interface Shape {
  readonly kind: "points" | "line" | "polygon";
  readonly paths: readonly Path[];
}

/** Features that share their coordinates' meaning: a table of a GeoPackage, a folder of a KML, or a whole file. */
export interface Layer {
  readonly name: string;
  /** Null where the file names none. */
  readonly crs: Crs | null;
  /** Where x and y are known to be a column and a row: the pixel from which they count, and the image's size. */
  readonly pixels?: { readonly origin: Point; readonly size?: Size };
}

export interface Feature {
  readonly layer: Layer;
  readonly properties: Readonly<Record<string, unknown>>;
  readonly shapes: readonly Shape[];
  /** For an ENVI ROI that was exported with them, the bands of each of its pixels. */
  readonly bandValues?: readonly Float64Array[];
  /** Why its geometry could not be read, which matters only if it is chosen. */
  readonly fault?: InputError;
}

export interface VectorFile {
  /** As the user gave it, less any password. */
  readonly path: string;
  readonly format: string;
  /** All that it was read from, such as the parts of a Shapefile. */
  readonly files: readonly string[];
  readonly features: readonly Feature[];
  readonly warnings: readonly string[];
  /** Whether it holds a raster, as a GeoPackage may. */
  readonly hasTiles: boolean;
}

/** Measured, in bytes. Each counts the copy that is placed on a scene, and the garbage of making both. */
export const COST = { vertex: 48, path: 1000, feature: 700, property: 200 } as const;

/** What to do, other than raise --memory, for a file that does not fit. */
export const TOO_LARGE = "clip or simplify it in a GIS";

/** Where a parser puts what it reads. Once the memory is spent, features are only counted. */
export class Collector {
  readonly features: Feature[] = [];
  readonly warnings: string[] = [];
  hasTiles: boolean = false;

  constructor(readonly allowance: Allowance) {}

  add(feature: Feature): void {
    const { properties, shapes } = feature;
    let bytes = COST.feature + COST.property * Object.keys(properties).length;
    for (const { paths } of shapes) for (const { length } of paths) bytes += COST.path + (COST.vertex * length) / 2;
    if (this.allowance.take(bytes)) this.features.push(feature);
  }
}

/** A path that grows a vertex at a time. */
export class PathBuilder {
  private values: Float64Array = new Float64Array(64);
  private length: number = 0;

  get isEmpty(): boolean {
    return this.length === 0;
  }

  add(x: number, y: number): void {
    if (this.length === this.values.length) {
      const grown = new Float64Array(2 * this.length);
      grown.set(this.values);
      this.values = grown;
    }
    this.values[this.length++] = x;
    this.values[this.length++] = y;
  }

  /** The path so far; the next vertex starts another. */
  finish(): Path {
    const path = this.values.slice(0, this.length);
    this.length = 0;
    return path;
  }
}

export function* verticesOf(paths: readonly Path[]): Generator<Point> {
  for (const path of paths) for (let i = 0; i < path.length; i += 2) yield [path[i], path[i + 1]];
}

/** No shape, if it has no vertex. */
export function shapeOf(kind: Shape["kind"], paths: readonly Path[]): Shape[] {
  return paths[0]?.length > 0 ? [{ kind, paths }] : [];
}

export function joinPaths(parts: readonly Path[]): Path {
  if (parts.length === 1) return parts[0];
  const whole = new Float64Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
