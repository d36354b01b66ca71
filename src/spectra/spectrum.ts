import { fileName, withoutExtension } from "../storage/location.js";

export interface Spectrum {
  readonly name: string;
  /** Nanometres, in the file's order; null where the file counts bands. */
  readonly wavelengths: readonly number[] | null;
  /** NaN marks a gap. */
  readonly values: Float64Array;
  /** What a reflectance of 1 is in these values, where the file says. */
  readonly reflectanceScale: number | null;
  /** False for the values that the file's bad-band list marks. */
  readonly goodBands?: readonly boolean[];
  /** What whoever uses it as a target should be warned of. */
  readonly caveat?: string;
  /** What else the file says of it, such as its class, by the headings that say so. */
  readonly labels?: Readonly<Record<string, string>>;
  /** Why it may be something other than a spectrum. */
  readonly doubt?: string;
}

export interface Library {
  readonly spectra: Spectrum[];
  /** The file that was named, with any header or wavelength file. */
  readonly files: readonly string[];
  /** Those of a dictionary file. */
  readonly atoms?: readonly Spectrum[];
  readonly warnings?: readonly string[];
}

export const NOT_REFLECTANCE = "it has no white reference, so its values are counts or radiance and not reflectance";

/** A caveat for a heading that names a quantity which dips where reflectance peaks, or is unlike it. */
export function quantityCaveat(heading: string): Pick<Spectrum, "caveat"> {
  const quantity = /absorbance|transmittance|log(10)? ?\(?1 ?\/ ?r\)?/i.exec(heading)?.[0];
  return quantity ? { caveat: `its values are headed "${quantity}", and so are not reflectance` } : {};
}

const FILLS = new Set([-999, -9999, -99999, -999.9, -999.99, -9999.9, -9999.99, -32767, -32768]);
/** The USGS marks deleted channels with -1.23e34, and others with the largest float. */
const HUGE = 1e30;

/** Turns the values that libraries write for "none" into NaN, in place. */
export function maskFill(values: Float64Array): Float64Array {
  for (let i = 0; i < values.length; i++) {
    if (Math.abs(values[i]) >= HUGE || FILLS.has(values[i])) values[i] = Number.NaN;
  }
  return values;
}

/** Reflectance from a spectrometer's two readings. */
export function ratio(target: Float64Array, reference: Float64Array): Float64Array {
  return target.map((value, i) => (reference[i] === 0 ? Number.NaN : value / reference[i]));
}

/** A file's name, less its folder and extension. */
export function fileStem(path: string): string {
  return withoutExtension(fileName(path));
}
