/** GDAL's order: x = t[0] + column t[1] + row t[2], y = t[3] + column t[4] + row t[5], at a pixel's corner. */
export type GeoTransform = readonly [number, number, number, number, number, number];

/** A coordinate system, in whichever forms its source gave. At least one is present. */
export interface Crs {
  readonly epsg: number | null;
  readonly wkt: string | null;
  /** The GeoTIFF keys by number, as a source TIFF had them. */
  readonly geoKeys: Readonly<Record<number, number | string | readonly number[]>> | null;
}

export interface ControlPoint {
  readonly column: number;
  readonly row: number;
  readonly x: number;
  readonly y: number;
  readonly z: number;
}

export interface Georeference {
  readonly transform: GeoTransform | null;
  /** Of the transform or, failing that, of the control points. */
  readonly crs: Crs | null;
  readonly controlPoints: readonly ControlPoint[];
  /** The 92 terms, in the order of TIFF's RPCCoefficientTag. */
  readonly rpc: readonly number[] | null;
}

export const NO_GEOREFERENCE: Georeference = { transform: null, crs: null, controlPoints: [], rpc: null };

export function pixelToMap(t: GeoTransform, column: number, row: number): [x: number, y: number] {
  return [t[0] + column * t[1] + row * t[2], t[3] + column * t[4] + row * t[5]];
}

export function mapToPixel(t: GeoTransform, x: number, y: number): [column: number, row: number] {
  const determinant = t[1] * t[5] - t[2] * t[4];
  const [dx, dy] = [x - t[0], y - t[3]];
  return [(dx * t[5] - dy * t[2]) / determinant, (dy * t[1] - dx * t[4]) / determinant];
}

export function isInvertible(t: readonly number[]): boolean {
  return t.every(Number.isFinite) && t[1] * t[5] !== t[2] * t[4];
}

/** The transform of a grid whose corner is at this column and row of `t`'s. */
export function shiftedTransform(t: GeoTransform, column: number, row: number): GeoTransform {
  const [x, y] = pixelToMap(t, column, row);
  return [x, t[1], t[2], y, t[4], t[5]];
}
