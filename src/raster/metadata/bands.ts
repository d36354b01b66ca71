import { messageOf } from "../../common/errors.js";
import { Fields } from "./fields.js";
import type { Metadata } from "./metadata.js";
import { toNanometres } from "./units.js";

const UNIT_KEYS: readonly string[] = ["wavelength units", "wavelength unit", "wavelengths units"];
/** Each lists 1 for a good band and 0 for a bad one. */
const FLAG_KEYS: readonly string[] = ["bbl", "good wavelengths", "good bands", "bad band list", "bad bands list"];
const TIME_KEYS: readonly string[] = ["acquisition time", "acquisitiondatetime", "start time", "acquisition date"];

/** ISO 8601 in UTC, which a time with no zone is taken to be in. */
export function isoTime(text: string | null | undefined): string | null {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[-+]\d\d:?\d\d)?)?$/i.exec(text ?? "");
  const time = match ? Date.parse(`${match[1]}T${match[2] ?? "00:00"}${match[3] ?? "Z"}`) : Number.NaN;
  return Number.isNaN(time) ? null : new Date(time).toISOString();
}

/** Null where the values would change nothing, as GDAL writes them for bands that have none. */
export function unlessAll(neutral: number, values: readonly number[] | null): readonly number[] | null {
  return values?.some((value) => value !== neutral) ? values : null;
}

function perBand(fields: Fields, key: string, bands: number, oneForAll: boolean): number[] | null {
  let values = fields.numbers(key, bands);
  if (oneForAll && values?.length !== bands && fields.numbers(key, 1)?.length === 1)
    values = Array(bands).fill(fields.numbers(key, 1)?.[0]);
  if (!values?.length) return null;
  if (values.length !== bands) throw fields.fault(key, `lists ${values.length} values for ${bands} bands`);
  if (!values.every(Number.isFinite)) throw fields.fault(key, "holds a value that is not finite");
  return values;
}

/** Python writes a list of flags as True and False. */
function flagsOf(fields: Fields, key: string, bands: number): number[] | null {
  const text = (fields.text(key) ?? "").replace(/true/gi, "1").replace(/false/gi, "0");
  return perBand(new Fields(fields.path, [[key, text]]), key, bands, false);
}

const FLOAT_TYPES: readonly string[] = ["4", "5"];

/** ENVI has two calibrations of the stored counts, to radiance and to reflectance. One never follows the other. */
function calibration(fields: Fields, bands: number): Metadata {
  const pair = (prefix: string): Metadata => ({
    gains: unlessAll(1, perBand(fields, `${prefix} gain values`, bands, true)),
    offsets: unlessAll(0, perBand(fields, `${prefix} offset values`, bands, true)),
  });
  const [plain, reflectance] = [pair("data"), pair("data reflectance")];
  const stated = (part: Metadata): string => JSON.stringify([part.gains, part.offsets]);
  if (!(reflectance.gains ?? reflectance.offsets)) return plain;
  if (stated(plain) === stated(reflectance)) return { ...plain, reflectanceScale: 1 };
  const unused = (why: string): Metadata => ({
    ...plain,
    warnings: [
      `${fields.path}: its reflectance gains and offsets are not applied, as ${why}. To apply them, ` +
        'make them its "data gain values" and "data offset values".',
    ],
  });
  if (plain.gains ?? plain.offsets) return unused("it has plain ones too, which usually give radiance");
  // Scripts copy a header's keys to what they have calibrated.
  if (FLOAT_TYPES.includes(fields.text("data type") ?? "")) return unused("floats may be calibrated already");
  return { ...reflectance, reflectanceScale: 1 };
}

/** What ENVI's keys say of the bands, in a header or wherever GDAL has carried them. */
export function bandMetadata(fields: Fields, bands: number): Metadata {
  const warnings: string[] = [];
  const optional = <T>(read: () => T): T | null => {
    try {
      return read();
    } catch (error) {
      warnings.push(`${messageOf(error)} Until then it is ignored.`);
      return null;
    }
  };
  const text = (keys: readonly string[]): string | undefined => keys.flatMap((key) => fields.text(key) ?? [])[0];

  const listed = optional(() =>
    perBand(fields, fields.text("wavelength") ? "wavelength" : "wavelengths", bands, false),
  );
  const widths = optional(() => perBand(fields, "fwhm", bands, true));
  const usable = widths?.every((width) => width > 0) ? widths : null;
  const centres = listed && toNanometres(listed, usable, text(UNIT_KEYS) ?? null);
  if (centres?.warning) warnings.push(`${fields.path}: ${centres.warning}.`);
  const scale = optional(() => fields.number("reflectance scale factor"));
  const ignoresNothing = /^(none|null|n\/a)$/i.test(fields.text("data ignore value") ?? "");
  const flags = FLAG_KEYS.map((key) => optional(() => flagsOf(fields, key, bands))).filter((list) => list !== null);
  const calibrated = calibration(fields, bands);
  return {
    wavelengths: centres?.wavelengths,
    fwhm: centres?.fwhm,
    goodBands: flags[0]?.map((_, band) => flags.every((list) => list[band] !== 0)),
    gains: calibrated.gains,
    offsets: calibrated.offsets,
    nodata: ignoresNothing ? null : fields.numbers("data ignore value", 1)?.[0],
    reflectanceScale: scale && scale > 0 && Number.isFinite(scale) ? scale : (calibrated.reflectanceScale ?? null),
    acquired: isoTime(text(TIME_KEYS)),
    warnings: [...warnings, ...(calibrated.warnings ?? [])],
  };
}
