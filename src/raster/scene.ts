import type { Block } from "../compute/block.js";
import type { Georeference } from "../geo/georeference.js";
import type { Size, Window } from "../geo/window.js";

export type SampleType =
  "uint8" | "int8" | "uint16" | "int16" | "uint32" | "int32" | "uint64" | "int64" | "float16" | "float32" | "float64";

/** All that is known of a scene without reading its pixels. Plain data: it crosses threads. */
export interface SceneInfo extends Size {
  /** As the user gave it, less any password. */
  readonly path: string;
  readonly format: string;
  /** The array that is read, in a file that names its arrays. */
  readonly array?: string;
  /** How the bands' dimension was found, where the file does not fix it: by --variable, or from the shape alone. */
  readonly axes?: "given" | "guessed";
  /** The local files that the scene is read from: the data first, then headers and sidecars. */
  readonly files: readonly string[];
  readonly bands: number;
  readonly dtype: SampleType;
  /** As stored, before gain and offset. */
  readonly nodata: number | null;
  /** Nanometres, in the file's order. */
  readonly wavelengths: readonly number[] | null;
  readonly fwhm: readonly number[] | null;
  readonly goodBands: readonly boolean[] | null;
  /** Where the file names its bands. */
  readonly bandNames?: readonly string[];
  /** A band's value in the scene's units is stored x gain + offset. */
  readonly gains: readonly number[] | null;
  readonly offsets: readonly number[] | null;
  /** What a reflectance of 1 is in the scene's units, where the file says. */
  readonly reflectanceScale: number | null;
  /** ISO 8601. */
  readonly acquired: string | null;
  /** Of the grid that `read` reads: a swath in sensor geometry has no transform. */
  readonly georeference: Georeference;
  /** The unit that the file gives most cheaply. Windows on a grid of these read or inflate nothing twice. */
  readonly chunk: Size;
  /** The compressed unit, where it is larger than `chunk`: a reader inflates it once if given its chunks in a row. */
  readonly storage?: Size;
  readonly warnings: readonly string[];
}

/** For each pixel of a map grid, the pixel of the swath that falls there. */
export interface Lookup extends Size {
  readonly georeference: Georeference;
  /** The swath's column and row in turn for each pixel of `count` map rows; from 0, and -1 for none. */
  readRows(row: number, count: number): Promise<Int32Array>;
}

export interface OpenOptions {
  readonly reader?: "auto" | "gdal";
  /** The array to read, in a container that holds several. */
  readonly variable?: string;
  /** Replaces the file's own no-data value. */
  readonly nodata?: number;
  /** A file of band centres, for a cube that has none. */
  readonly wavelengths?: string;
  /** A geometric lookup table, or a raster of each pixel's position, that places the swath on a map. */
  readonly glt?: string;
  /** Spares the work of placing a swath by its own positions, for a caller that stays on the sensor's grid. */
  readonly unplaced?: boolean;
  /** A folder, which the caller clears, for what cannot be read by windows and is inflated once. */
  readonly scratch?: string;
  /** Stops that inflating, which for a flightline takes minutes. */
  readonly signal?: AbortSignal;
  /** For a thread that has the scene's info already: skips wavelengths, position, no-data and sidecars. */
  readonly samplesOnly?: boolean;
  /** Where a container's opener found the samples, which spares another thread the search. */
  readonly storedAt?: string;
  /** With `samplesOnly`, the .msk that was found beside the data. */
  readonly maskFile?: string;
}

export interface SceneAddress {
  readonly path: string;
  readonly options: OpenOptions;
}

export interface Scene {
  readonly info: SceneInfo;
  readonly lookup: Lookup | null;
  /** The cloud mask that its STAC Item names, as --mask takes it. It may hold a signature. */
  readonly mask?: string;
  /** Where another thread opens the same stored samples cheaply; null if only this thread can read them. */
  readonly address: SceneAddress | null;
  /** All bands, as stored; NaN where the file's own mask hides a pixel. One read at a time: each may reuse the memory. */
  read(window: Window): Promise<Block>;
  close(): Promise<void>;
}
