import type { Size, Window } from "../geo/window.js";

/** A file of float32, band after band. */
export interface GridAddress {
  readonly path: string;
  /** The part of the scene that it covers. */
  readonly window: Window;
  readonly bands: number;
}

/** A raster of results, read by rows. NaN is no-data. */
export interface Grid extends Size {
  readonly bands: number;
  /**
   * `count` whole rows of one band, in an array that the caller may keep and change. Calls may overlap. A grid may
   * give them in the start of `spare`, which must be long enough: new memory costs more than the reading does.
   */
  readRows(band: number, row: number, count: number, spare?: Float32Array): Promise<Float32Array>;
  /** Present if other threads can read it too. */
  readonly address?: GridAddress;
  /** Removes the scratch files that it is kept in. It cannot be read afterwards. */
  discard?(): Promise<void>;
}
