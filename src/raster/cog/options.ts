import type { Resampling } from "../../compute/kernels/tiles.js";
import type { Georeference } from "../../geo/georeference.js";

export interface BandLabel {
  readonly description: string;
  /** Nanometres. */
  readonly wavelength?: number;
  readonly fwhm?: number;
}

export interface RasterClass {
  readonly name: string;
  readonly colour: readonly [red: number, green: number, blue: number];
}

export type CogType = "float32" | "uint8";

/** What a uint8 file holds where its grid has NaN. */
export const BYTE_NODATA = 255;

export interface CogOptions {
  readonly georeference: Georeference;
  /** Default: float32. */
  readonly type?: CogType;
  /** How an overview's pixel follows from those under it. Default: max, which keeps a one-pixel target in sight. */
  readonly overviews?: Resampling;
  readonly bands?: readonly BandLabel[];
  /** The names and colours of the values 0, 1, 2 and so on of a uint8 band. */
  readonly classes?: readonly RasterClass[];
  /** Writes a BigTIFF even where the file cannot reach 4 GB. */
  readonly bigTiff?: boolean;
  readonly signal?: AbortSignal;
}
