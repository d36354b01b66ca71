// gdal_translate carries the attributes of a netCDF or HDF5 file into its output under keys of its own making:
// NETCDF_DIM_wavelength, reflectance#fwhm, or the dataset's whole path with "_wavelengths" at its end.
import { normalKey } from "./fields.js";
import type { Item } from "./gdal-items.js";

/** ENVI's key for a key that ends so. The first that matches counts. */
const ENDINGS: readonly (readonly [RegExp, string])[] = [
  [/(^| )good (wavelengths|bands)$/, "bbl"],
  [/(^| )(wavelengths?|wv?l)( 3d)? units?$/, "wavelength units"],
  [/(^| )(wavelengths?|wv?l)( 3d)?( values| nm| \(nm\))?$/, "wavelength"],
  [/(^| )fwhm( nm)?$/, "fwhm"],
  [/(^| )(time coverage start|product starttime|isodate)$/, "acquisition time"],
];
const PER_BAND: readonly string[] = ["bbl", "wavelength", "fwhm"];
const LENGTH_UNIT = /^(nm|nano|[uµμ]m|micro)/i;

/** How many numbers a value lists. "417,4" is one. */
function countOf(value: string): number {
  if (/^\s*\d+,\d+\s*$/.test(value)) return 1;
  return value.split(/[\s,;{}[\]]+/).filter((word) => /^[-+]?\.?\d/.test(word)).length;
}

/** A band dimension of any name holds wavelengths if its unit is one of theirs. */
function dimensionKeys(items: readonly Item[]): Map<string, string> {
  const keys = new Map<string, string>();
  const name = items.find(({ key }) => key === "NETCDF_DIM_EXTRA")?.value.replace(/[{}]/g, "");
  if (items.some(({ key, value }) => key === `${name}#units` && LENGTH_UNIT.test(value)))
    keys.set(`NETCDF_DIM_${name}`, "wavelength").set(`${name}#units`, "wavelength units");
  return keys;
}

/** The items that say something of the bands, under ENVI's keys. A list for all bands is the dataset's. */
export function carriedItems(items: readonly Item[], bands: number): Item[] {
  const ofDimension = dimensionKeys(items);
  const carried = items.flatMap((item): Item[] => {
    const plain = normalKey(item.key.replace(/#/g, " "));
    const key = ofDimension.get(item.key) ?? ENDINGS.find(([ending]) => ending.test(plain))?.[1];
    if (!key) return [];
    if (!PER_BAND.includes(key)) return [{ ...item, key, band: null }];
    if (countOf(item.value) > 1) return [{ ...item, key, band: null }];
    return item.band === null ? [] : [{ ...item, key }];
  });
  // Of a repeated key the last value stands.
  const fits = ({ value }: Item): number => Number(countOf(value) === bands);
  return carried.sort((a, b) => fits(a) - fits(b));
}

/** The HDF5 driver repeats a list for all bands on each band. */
export function isListOnBand({ band, value }: Item): boolean {
  return band !== null && countOf(value) > 1;
}
