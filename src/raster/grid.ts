import type { Size } from "../geo/window.js";

/** A raster of results, read by rows. NaN is no-data. */
export interface Grid extends Size {
  readonly bands: number;
  /** `count` whole rows of one band, in an array that the caller may keep. Calls may overlap. */
  readRows(band: number, row: number, count: number): Promise<Float32Array>;
}
