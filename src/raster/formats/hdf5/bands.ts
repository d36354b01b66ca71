import { extentOf } from "../../../common/numbers.js";
import { fileName } from "../../../storage/location.js";
import { namedBands } from "../../metadata/band-names.js";
import { isoTime, unlessAll } from "../../metadata/bands.js";
import type { Metadata } from "../../metadata/metadata.js";
import { toNanometres } from "../../metadata/units.js";
import { leafOf, WAVELENGTHS } from "../array/choose.js";
import { bytesPerSample, storedSamples } from "../raw/samples.js";
import type { Hdf5Array, Hdf5File } from "./file.js";
import { arraysNear, attributesNear, type Entry, entriesNear, firstNumbers, firstText } from "./nearby.js";

const NODATA = /^(_FillValue|Data_Ignore_Value|data ignore value|missing_value|no_?data(_value)?)$/i;
const TIME = /^(time_coverage_start|Product_StartTime|acquisition_time|isodate|start_time)$/i;
const BAND_NAMES = /^(\w+_bands|bands?|band_(names?|labels?))$/i;
const BAND_CENTRE = /^((radiation|central|cent(er|re))_)?(wavelength|wave_nm|wv?l)$/i;
const TANAGER = /^HDFEOS\/(SWATHS|GRIDS)\/HYP\//;
/** Seconds since 1970, from 2001 to 2096. */
const UNIX_TIMES: readonly number[] = [1e9, 4e9];

/** How many values each list of wavelengths near a dataset has. */
export function bandCounts(file: Hdf5File, name: string): number[] {
  return entriesNear(file, name, WAVELENGTHS).map((entry) => file.numbers(...entry)?.length ?? 0);
}

/** Tanager has a time for each line or pixel, and its strip is named for its start. Its created_at is the processing's. */
function tanagerTime(file: Hdf5File, name: string): string | null {
  const [times] = TANAGER.test(name) ? arraysNear(file, name, /^time$/i) : [];
  if (times?.dtype && times.shape.length > 0) {
    // One line through the middle: an image on a map has fill at its edges.
    const start = times.shape.map((length, i) => (i > 0 ? length >> 1 : 0));
    const lengths = times.shape.map((length, i) => (i > 0 ? 1 : length));
    const bytes = file.readBox(times.name, start, lengths, bytesPerSample(times.dtype));
    const seconds = [...storedSamples(bytes, times.dtype, true)].filter((t) => t > UNIX_TIMES[0] && t < UNIX_TIMES[1]);
    if (seconds.length > 0) return new Date(1000 * extentOf(seconds)[0]).toISOString();
  }
  const strip = firstText(file, attributesNear(file, name, /^strip_id$/i));
  const named = [strip, TANAGER.test(name) ? fileName(file.path) : null].map((text) =>
    /^(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)_/.exec(text ?? ""),
  );
  const [, year, month, day, ...clock] = named.find(Boolean) ?? [];
  return isoTime(`${year}-${month}-${day}T${clock.join(":")}`);
}

export function acquisitionTime(file: Hdf5File, name: string): string | null {
  return isoTime(firstText(file, attributesNear(file, name, TIME))) ?? tanagerTime(file, name);
}

/** EMIT names the bands of its masks and its geometry; xarray keeps names as the band dimension's own values. */
export function bandNames(file: Hdf5File, name: string, bands: number, scale: string | null): Metadata {
  const lists = [file.array(scale ?? ""), ...arraysNear(file, name, BAND_NAMES)];
  const list = lists.find((array) => array?.dtype === null && array.shape.join() === String(bands));
  return list ? namedBands(file.texts(list.name), bands) : {};
}

/** What the arrays of a cube that has one for each band say, each of its own. */
export function familyFacts(file: Hdf5File, arrays: readonly Hdf5Array[]): Metadata[] {
  const each = (pattern: RegExp, otherwise: number): number[] =>
    arrays.map(({ name }) => {
      const attribute = file.attributeNames(name).find((key) => pattern.test(key));
      return (attribute === undefined ? undefined : file.numbers(name, attribute)?.[0]) ?? otherwise;
    });
  const given = (values: number[]): number[] | null => (values.every((value) => value > 0) ? values : null);
  const [centres, widths] = [given(each(BAND_CENTRE, 0)), given(each(/^(fwhm|band_?width)$/i, 0))];
  const [gains, offsets] = [each(/^scale_factor$/, 1), each(/^add_offset$/, 0)];
  const unit = firstText(file, attributesNear(file, arrays[0].name, /wavelength_units?$/i));
  const read = centres && toNanometres(centres, widths, unit);
  const names = arrays.map(({ name }) => leafOf(name));
  return [
    { wavelengths: read?.wavelengths, fwhm: read?.fwhm, gains: unlessAll(1, gains), offsets: unlessAll(0, offsets) },
    namedBands(names, arrays.length),
  ];
}

function unitOf(file: Hdf5File, [name, attribute]: Entry): string | null {
  const keys = attribute ? [`${attribute}_units`, "wavelength_units"] : ["units", "Units"];
  return firstText(
    file,
    keys.map((key) => [name, key]),
  );
}

function centres(file: Hdf5File, name: string, bands: number, scale: string | null): Metadata {
  // A band dimension's own values are wavelengths only if their unit says so: they may be times or depths.
  const optical = scale !== null && file.array(scale) && /^(nm|nano|[uµ]m|micro)/i.test(unitOf(file, [scale]) ?? "");
  const entries: Entry[] = [...entriesNear(file, name, WAVELENGTHS), ...(optical ? [[scale] as const] : [])];
  const entry = entries.find((each) => file.numbers(...each)?.length === bands);
  const values = entry && file.numbers(...entry);
  if (!entry || !values?.every((value) => value >= 0 && Number.isFinite(value))) return {};
  const widths = firstNumbers(file, entriesNear(file, name, /^fwhms?$/i), bands);
  const read = toNanometres(values, widths?.every((width) => width > 0) ? widths : null, unitOf(file, entry));
  const warnings = read?.warning ? [`${file.path}: ${read.warning}.`] : [];
  return { wavelengths: read?.wavelengths, fwhm: read?.fwhm, warnings };
}

/** EMIT flags its good bands. NEON gives the ranges in which water vapour hides the ground. */
function goodBands(file: Hdf5File, name: string, bands: number, { wavelengths }: Metadata): boolean[] | undefined {
  const flags = firstNumbers(file, entriesNear(file, name, /^(good_wavelengths|good_bands|bbl)$/i), bands);
  if (flags) return flags.map((flag) => flag !== 0);
  const windows = attributesNear(file, name, /^Band_Window_\d_Nanometers$/).map(
    (entry) => file.numbers(...entry) ?? [],
  );
  if (windows.length === 0) return undefined;
  return wavelengths?.map((centre) => !windows.some(([low, high]) => centre >= low && centre <= high));
}

function nodataOf(file: Hdf5File, name: string): number | undefined {
  const stated = attributesNear(file, name, NODATA).flatMap((entry) => firstNumbers(file, [entry], 1) ?? []);
  // xarray gives every array of floats a _FillValue of NaN, beside whatever value it really has.
  const value = stated.find((each) => !Number.isNaN(each)) ?? stated.at(0);
  const bits = file.text(name, "_Unsigned") === "true" ? file.array(name)?.dtype?.match(/^uint(\d+)/)?.[1] : undefined;
  return value !== undefined && value < 0 && bits ? value + 2 ** Number(bits) : value;
}

/** What the CF conventions, EMIT and NEON say of a dataset's values. `scale` is its band dimension's dataset. */
export function bandFacts(file: Hdf5File, name: string, bands: number, scale: string | null): Metadata {
  const number = (attribute: string): number | undefined => file.numbers(name, attribute)?.[0];
  const perBand = (attribute: string, neutral: number): readonly number[] | null => {
    const values = file.numbers(name, attribute) ?? [neutral];
    return unlessAll(neutral, values.length === bands ? values : Array(bands).fill(values[0]));
  };
  const spectral = bands > 1 ? centres(file, name, bands, scale) : {};
  // NEON's Scale_Factor divides, where the CF conventions' scale_factor multiplies.
  const divisor = number("Scale_Factor") ?? number("Scale Factor") ?? number("reflectance_scale_factor") ?? 0;
  return {
    ...spectral,
    goodBands: goodBands(file, name, bands, spectral),
    nodata: nodataOf(file, name),
    gains: perBand("scale_factor", 1),
    offsets: perBand("add_offset", 0),
    reflectanceScale: divisor >= 1 && Number.isFinite(divisor) ? divisor : null,
    acquired: acquisitionTime(file, name),
  };
}
