// Wavelengths from the names of bands, the last resort.
import type { Metadata } from "./metadata.js";
import { toNanometres } from "./units.js";

const NUMBER = /\d+(?:[.,]\d+)?(?:e[-+]\d\d?)?/gi;
const UNIT = "(nm|nanomet[a-z]*|[uµμ]m|micro[a-z]*)(?![a-z])";
/** A centre, or the two ends of a band. */
const WITH_UNIT = new RegExp(`(?<![\\d.])(?:(${NUMBER.source}) ?[-–] ?)?(${NUMBER.source})[ _]?[[(]?${UNIT}`, "i");
const BARE = /^(\d+(?:[.,]\d+)?)$|\((\d+\.\d+)\)$/;
const SAYS_WAVELENGTH = /wave|lambda|(?<![a-z])(wv?l|nm)(?![a-z])/i;
/** A band is narrower than this share of its wavelength, so "1-450 nm" is a number and a centre. */
const WIDEST = 0.25;

function numberIn(text: string): number {
  return Number(text.replace(",", "."));
}

function within(values: readonly number[], low: number, high: number): boolean {
  return values.every((value) => value >= low && value <= high);
}

function areDistinct(values: readonly number[]): boolean {
  return values.length === 1 || new Set(values).size > values.length / 2;
}

/** Such as "376.44 Nanometers", "band 1 (418,24 nm)" or "400-410nm". */
function withUnits(names: readonly string[]): number[] | null {
  const wavelengths = names.map((name) => {
    const [, start, end, unit] = WITH_UNIT.exec(name) ?? [];
    if (!end) return 0;
    const [low, high] = [numberIn(start ?? end), numberIn(end)];
    const isRange = low < high && high - low < WIDEST * high && !/band[ _]?\d+ - /i.test(name);
    return toNanometres([isRange ? (low + high) / 2 : high], null, unit)?.wavelengths[0] ?? 0;
  });
  return wavelengths.includes(0) || !areDistinct(wavelengths) ? null : wavelengths;
}

/** Such as "450" or "Resize (Band 1) (0.4174)". A bare number may as well be a band's number, or a year. */
function bare(names: readonly string[]): number[] | null {
  const values = names.map((name) => numberIn(BARE.exec(name.trim())?.slice(1).join("") ?? ""));
  const counted = values.every((value, band) => value === values[0] + band);
  const optical = within(values, 200, 20_000) || (within(values, 0.2, 20) && !values.every(Number.isInteger));
  return optical && !counted ? values : null;
}

/** Whether numbers among other words run as a spectrometer's bands do, and not as bands' numbers or years. */
function runsAsWavelengths(values: readonly number[], isSaid: boolean): boolean {
  const steps = values.slice(1).map((value, band) => value - values[band]);
  const most = (test: (step: number) => boolean): boolean => steps.filter(test).length >= 0.75 * steps.length;
  if (values.length < 3 || !(most((step) => step > 0) || most((step) => step < 0))) return false;
  if (!values.every(Number.isInteger)) return within(values, 300, 15_000) || within(values, 0.3, 15);
  const mayCount = steps.filter((step) => Math.abs(step) === 1).length >= steps.length / 2;
  return within(values, 300, 15_000) && (isSaid || !(mayCount || within(values, 1950, 2100)));
}

/** Such as "rhos_417", "X450.12", "B001_450" or "wavelength=450.5": the one number of each name that can be it. */
function amongWords(names: readonly string[]): number[] | null {
  const numbers = names.map((name) => name.match(NUMBER)?.map(numberIn) ?? []);
  if (numbers.some(({ length }) => length !== numbers[0].length)) return null;
  const isSaid = names.every((name) => SAYS_WAVELENGTH.test(name));
  const columns = numbers[0].map((_, i) => numbers.map((own) => own[i]));
  const likely = columns.filter((values) => runsAsWavelengths(values, isSaid));
  return likely.length === 1 ? likely[0] : null;
}

function wavelengthsIn(given: readonly string[]): number[] | null {
  // A name that must be an identifier has its point as "_" or "p".
  const asIdentifier = /(?<![\d.])(\d{3,4})[_p](\d{1,2})(?![\d.])/;
  const spelled = given.map((name) => name.replace(asIdentifier, "$1.$2"));
  const names = given.every((name) => asIdentifier.test(name)) && amongWords(spelled) ? spelled : given;
  const unitless = bare(names) ?? amongWords(names);
  return withUnits(names) ?? (unitless && (toNanometres(unitless, null, null)?.wavelengths ?? null));
}

export function namedBands(names: readonly string[] | null, bands: number): Metadata {
  if (names?.length !== bands || !names.some(Boolean)) return {};
  return { bandNames: names, wavelengths: wavelengthsIn(names) };
}
