// Spectra that are stored in a vector file: a library of the EnMAP-Box, or ENVI's ROIs with their pixels' values.
import { InputError } from "../../common/errors.js";
import { parseJson } from "../../common/json.js";
import { labelsOf } from "../../geo/vector/choose.js";
import type { Feature, VectorFile } from "../../geo/vector/feature.js";
import { fileStem, type Library, maskFill, quantityCaveat, type Spectrum } from "../spectrum.js";
import { axisKind, readAxis } from "../table/axis.js";
import { captionedNames } from "../table/sheet.js";

/** As the EnMAP-Box keeps one, in a property of any name. */
interface Profile {
  readonly y: readonly unknown[];
  readonly x?: unknown;
  readonly xUnit?: unknown;
  readonly yUnit?: unknown;
  readonly bbl?: unknown;
}

const VALUES = /^(refl(ectances?)?|spectr(um|a)|profiles?|signature|radiance)$/i;
/** Beside a list of wavelengths, these are its values too. */
const PLAIN_VALUES = /^(values?|y|data)$/i;

/** A GeoPackage or a Shapefile holds a list or an object as JSON text. */
function parsed(value: unknown): unknown {
  const text = value instanceof Uint8Array ? Buffer.from(value).toString() : value;
  return typeof text === "string" && /^\s*[[{]/.test(text) ? parseJson(text.replace(/\bNaN\b/g, "null")) : value;
}

function isSeries(value: unknown): value is unknown[] {
  return Array.isArray(value) && value.length >= 3 && value.some((item) => typeof item === "number");
}

function profilesOf(path: string, { properties }: Feature): [key: string, profile: Profile][] {
  // A detection is a mark, whatever it carries.
  if ("peak_row" in properties) return [];
  const profilesIn = (holder: object, isTop: boolean): [string, Profile][] => {
    const entries = Object.entries(holder).map(([key, value]): [string, unknown] => [key, parsed(value)]);
    const [xUnit, x] = entries.find(([key, value]) => axisKind(key) === "wavelength" && isSeries(value)) ?? [];
    return entries.flatMap(([key, value]): [string, Profile][] => {
      if (isSeries(value))
        return VALUES.test(key) || (x && PLAIN_VALUES.test(key)) ? [[key, { x, xUnit, y: value }]] : [];
      if (/^profiles?$/i.test(key) && (value instanceof Uint8Array || (value === null && (holder as never)[key]))) {
        throw new InputError(
          `${path}: its "${key}" are not whole JSON. In the EnMAP-Box, save the library as GeoJSON.`,
        );
      }
      if (!isTop || typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return [];
      if (isSeries((value as Profile).y)) return [[key, value as Profile]];
      return profilesIn(value, false).map(([, profile]) => [key, profile]);
    });
  };
  return profilesIn(properties, true);
}

function spectrumOf(path: string, name: string, { x, y, xUnit, yUnit, bbl }: Profile): Spectrum {
  const numbers = (list: readonly unknown[]): number[] =>
    list.map((item) => (typeof item === "number" ? item : Number.NaN));
  if (Array.isArray(x) && x.length !== y.length)
    throw new InputError(`${path}: "${name}" has ${y.length} values for ${x.length} wavelengths. Save it again.`);
  const heading = typeof xUnit === "string" ? xUnit.replace(/^band.*/i, "band") : "";
  const axis = Array.isArray(x) ? readAxis(`${path}, "${name}"`, numbers(x), heading, null) : null;
  const isGood = (i: number): boolean => !Array.isArray(bbl) || (bbl[i] !== 0 && bbl[i] !== false);
  const values = maskFill(Float64Array.from(numbers(y), (value, i) => (isGood(i) ? value : Number.NaN)));
  return {
    name,
    wavelengths: axis?.wavelengths ?? null,
    values: axis?.arrange(values) ?? values,
    reflectanceScale: null,
    ...quantityCaveat(typeof yUnit === "string" ? yUnit : ""),
  };
}

function spectraOf(path: string, feature: Feature, place: number): Spectrum[] {
  const profiles = profilesOf(path, feature);
  if (profiles.length === 0 && !feature.bandValues) return [];
  const stored = new Set(profiles.map(([key]) => key.trim().toLowerCase()));
  const labels = Object.fromEntries([...labelsOf(feature)].filter(([key]) => !stored.has(key)));
  const keys = Object.keys(labels);
  const name = labels[keys[captionedNames(keys)[0]]] || `${fileStem(path)} ${place + 1}`;
  const pixels = (feature.bandValues ?? []).map((values) => ({
    name,
    wavelengths: null,
    values: maskFill(values),
    reflectanceScale: null,
  }));
  // Beside a target's profile there may be one of the white reference, so neither is taken unasked.
  const doubt = profiles.length > 1 ? { doubt: "its feature holds several profiles" } : {};
  return [
    ...pixels,
    ...profiles.map(([key, profile]) => ({
      ...spectrumOf(path, profiles.length > 1 ? `${name} ${key}` : name, profile),
      labels: { ...labels, profile: key },
      ...doubt,
    })),
  ];
}

/** Null for a file that only marks places. */
export function libraryOfVector({ path, files, features, warnings }: VectorFile): Library | null {
  const spectra = features.flatMap((feature, i) => spectraOf(path, feature, i));
  return spectra.length > 0 ? { spectra, files, warnings } : null;
}
