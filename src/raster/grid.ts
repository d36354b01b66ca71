import type { Size } from "../geo/window.js";

/** A raster of results, read by rows. NaN is no-data. */
export interface Grid extends Size {
  readonly bands: number;
  /**
   * `count` whole rows of one band, in an array that the caller may keep. Calls may overlap. A grid may give them in the
   * start of `spare`, which must be long enough: new memory costs more than the reading does.
   */
  readRows(band: number, row: number, count: number, spare?: Float32Array): Promise<Float32Array>;
}
