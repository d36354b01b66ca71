import { optionError } from "../../common/errors.js";
import { checkLimit } from "../../common/limits.js";
import type { Watcher } from "../../common/progress.js";
import type { GeoTransform } from "../../geo/georeference.js";
import type { Size } from "../../geo/window.js";
import { choosePlants, type Plant } from "./plants.js";

export interface SampleOptions extends Watcher {
  /** "COLSxROWS". */
  readonly size?: string;
  readonly bands?: number;
  readonly seed?: number;
  readonly interleave?: "bil" | "bip" | "bsq";
  /** int16 holds reflectance x 10000, and float32 holds it from 0 to 1. */
  readonly dtype?: "int16" | "float32";
}

export const SAMPLE_DEFAULTS = { size: "280x400", bands: 100, seed: 1, interleave: "bil", dtype: "int16" } as const;

/** All that decides a sample's files. */
export interface Plan extends Size, Required<Pick<SampleOptions, "seed" | "interleave" | "dtype">> {
  readonly wavelengths: readonly number[];
  /** What a reflectance of 1 is stored as. */
  readonly scale: number;
  readonly plants: readonly Plant[];
}

export const NODATA = -9999;
export const PLACE = { zone: 33, easting: 412_000, northing: 5_710_000, metres: 2, degrees: 14 } as const;
const COS = PLACE.metres * Math.cos((PLACE.degrees * Math.PI) / 180);
const SIN = PLACE.metres * Math.sin((PLACE.degrees * Math.PI) / 180);
export const TRANSFORM: GeoTransform = [PLACE.easting, COS, SIN, PLACE.northing, SIN, -COS];

const SMALLEST_SIDE = 16;
/** A longer line would leave its UTM zone far behind. */
const LONGEST_SIDE = 1_000_000;

function checkOption(isGood: boolean, flag: string, expected: string, got: unknown): void {
  if (!isGood) throw optionError(flag, expected, got);
}

export function planSample(options: SampleOptions): Plan {
  const { size = SAMPLE_DEFAULTS.size, bands = SAMPLE_DEFAULTS.bands, seed = SAMPLE_DEFAULTS.seed } = options;
  const { interleave = SAMPLE_DEFAULTS.interleave, dtype = SAMPLE_DEFAULTS.dtype } = options;
  const [width, height] = (/^(\d+)x(\d+)$/i.exec(size) ?? []).slice(1).map(Number);
  const fits = Math.min(width, height) >= SMALLEST_SIDE && Math.max(width, height) <= LONGEST_SIDE;
  checkOption(fits, "size", `COLSxROWS, each from ${SMALLEST_SIDE} to ${LONGEST_SIDE}, such as 600x2000`, size);
  checkOption(Number.isInteger(bands) && bands >= 4, "bands", "a whole number of 4 or more", bands);
  checkOption(Number.isInteger(seed) && seed >= 0 && seed < 2 ** 26, "seed", `a whole number below ${2 ** 26}`, seed);
  checkOption(["bil", "bip", "bsq"].includes(interleave), "interleave", "one of bil, bip, bsq", interleave);
  checkOption(["int16", "float32"].includes(dtype), "dtype", "one of int16, float32", dtype);
  checkLimit("--size", "columns", width);
  checkLimit("--bands", "bands", bands);
  const wavelengths = Array.from({ length: bands }, (_, band) =>
    Number((400 + (2079 * band) / (bands - 1)).toFixed(2)),
  );
  const scale = dtype === "int16" ? 10_000 : 1;
  return { width, height, seed, interleave, dtype, wavelengths, scale, plants: choosePlants({ width, height }, seed) };
}
