// Telling a table's spectra from its other numbers: by their headings, and by their values.
import type { Spectrum } from "../spectrum.js";
import { steps } from "../statistics.js";
import { axisKind, isCount } from "./axis.js";
import { isGap, isNumber, roughNumber } from "./numbers.js";
import type { Strip } from "./sheet.js";

/** Headings of numbers that describe the bands or another spectrum, and are none themselves. */
const OF_BANDS = /^(fwhm|band ?(width|pass)|bbl|(good|bad)[ _]?(bands?|wavelengths?))(\b|_)|^(sigma|error|total|sum)$/i;
const DEVIATION =
  /(^|[ _.(+±-])((sd|std|\d[ -]?sigma( error)?)\)?$|(st\.?d?\.?[ _]?dev(iation)?|standard[ _](deviation|error)|uncertainty)(?![a-z]))/i;
/** Whole headings, as `wordsOf` gives them, of where and when a spectrum was taken. */
const PLACE_OR_TIME = new RegExp(
  `^((gps|gnss|utm|map|file|wgs ?84|point|pixel|cent(er|re)|start|end|local|utc|unix|acq(uisition)?|ground|sensor|decimal) ?)*(${[
    "lat(itude)?|lon(g|gitude)?|lng|easting|northing|[xy] ?coord(inate)?|coord(inate)? ?[xy]|(?<=[a-z\\d] ?)[xyz]",
    "elev(ation)?|alt(itude)?|height|dem|dsm|spatial ref|crs|epsg|(down|cross|along) ?track",
    "(date ?)?time ?(stamp)?|date|utc|epoch|doy|day of year|julian ?(day|date)|year|integration time",
    "(solar|sun|view|sensor|to sun|to sensor) (zenith|azimuth|elevation)( angle)?|[sv][za]a",
  ].join("|")})( (m|ft|s|ms|dd|deg(rees)?|utc|gmt|wgs ?84|msl|asl|agl|[nesw]))*$`,
);
const COUNTER = /^(|#|n[or]\.?|[fo]?id|object ?id|index|idx|row|pixel|x|unnamed: 0(\.\d)?)$/i;
/** These may head a spectrum too, as "y" and "sample" do, so they count only over one value. */
const IDENTIFIER = /^([xyz]|[fo]?id|\w+[ _]id|object ?id|index|row|col(umn)?|line|sample|pixel|point|plot|class)$/i;
const TALLY = /^(n|(pixel[ _.]?)?count|(n|num|no)[ _.]*(pix(els)?|obs|samples|scans))$/i;
/** Such words are also parts of names, as in "std white", so they count only beside what they describe. */
const SPREAD = /(^| )(sd|std|stdev|stddev|sem?|stderr|std err(or)?|err(or)?|unc|sigma|var(iance)?|cv)( |$)/;
const CENTRAL = /(^| )(mean|avg|average|median)( |$)/;

const CONVINCING_NUMBERS = 20;
const LONGEST_HEADING = 200;
/** A GPS wanders by less than this share of a coordinate, and no measured spectrum is so flat. */
const FLAT = 1e-4;
/** A flat or steadily climbing column is none of the spectra beside it if it is this many times as high as them. */
const FAR_ABOVE = 10;

function wordsOf(heading: string): string {
  return heading
    .toLowerCase()
    .replace(/[\s_.()°-]+/g, " ")
    .trim();
}

function withoutUnits(heading: string): string {
  return heading.replace(/\.?( ?[([][^([]*[)\]])?$/, "");
}

export function isPlaceOrTime(heading: string): boolean {
  return heading.length <= LONGEST_HEADING && PLACE_OR_TIME.test(wordsOf(withoutUnits(heading)));
}

export function isAncillaryHeading(heading: string): boolean {
  if (heading.length > LONGEST_HEADING) return false;
  const isOne = (text: string): boolean => OF_BANDS.test(text) || DEVIATION.test(text);
  return isOne(heading) || isOne(withoutUnits(heading)) || isPlaceOrTime(heading);
}

export function holdsNumbers({ cells }: Pick<Strip, "cells">): boolean {
  if (cells.slice(0, CONVINCING_NUMBERS).every(isNumber)) return true;
  return cells.filter(isNumber).length > cells.filter((cell) => !isNumber(cell) && !isGap(cell)).length;
}

/** Whether the cells number the rows, even if some rows were filtered out or the count starts over. */
function numbersRows({ cells }: Strip): boolean {
  const values = cells.map(roughNumber);
  if (values.length < CONVINCING_NUMBERS || !values.every(Number.isInteger)) return false;
  return steps(values).filter((step) => Math.abs(step) === 1).length >= 0.8 * values.length;
}

/** Whether the value changes in no more than this share of the cells. */
export function isSteady({ cells }: Pick<Strip, "cells">, share: number): boolean {
  return cells.filter((cell, i) => i > 0 && cell !== cells[i - 1]).length <= share * cells.length;
}

/** `place` is that of the strip's heading among its labels. */
export function isAncillary(strip: Strip, place: number, isBeforeAxis: boolean): boolean {
  const heading = strip.labels[place] ?? "";
  if (isAncillaryHeading(heading) || axisKind(heading) === "band") return true;
  if (TALLY.test(heading)) return strip.cells.every((cell) => /^\d*(\.0)?$/.test(cell)) && isSteady(strip, 0.1);
  if (COUNTER.test(heading) && isCount(strip.cells.map(roughNumber))) return true;
  return (isBeforeAxis || COUNTER.test(heading)) && numbersRows(strip);
}

/** Less such as "roof_se" beside "roof" or "roof_mean", and "variance" beside "mean". */
export function withoutSpreads<T extends { readonly name: string }>(members: readonly T[]): T[] {
  const names = members.map(({ name }) => wordsOf(name));
  const less = (name: string, word: RegExp): string => name.replace(word, " ").trim();
  const described = new Set(names.filter((name) => !SPREAD.test(name)).map((name) => less(name, CENTRAL)));
  return members.filter((_, i) => !(SPREAD.test(names[i]) && described.has(less(names[i], SPREAD))));
}

interface Outline {
  readonly low: number;
  readonly high: number;
  readonly isFlat: boolean;
  readonly climbs: boolean;
}

function outlineOf({ values }: Spectrum): Outline {
  let [low, high, count] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0];
  for (const value of values)
    if (!Number.isNaN(value)) [low, high, count] = [Math.min(low, value), Math.max(high, value), count + 1];
  const pace = (high - low) / (count - 1);
  const climbs = count >= 8 && values.every((value, i) => i === 0 || Math.abs(value - values[i - 1] - pace) < pace / 2);
  return { low, high, isFlat: count >= 3 && high - low <= FLAT * Math.abs(high), climbs };
}

/**
 * Beside spectra, one value all the way down is a coordinate, a height or a code, and a steady climb is a time.
 * Those that cannot be spectra are left out. One that could be, such as a white reference, is put in doubt.
 */
export function withoutFlat(spectra: readonly Spectrum[]): Spectrum[] {
  const outlines = spectra.map(outlineOf);
  const shaped = outlines.filter(({ isFlat, high }) => !isFlat && Number.isFinite(high));
  if (shaped.length === 0) return [...spectra];
  const wavy = shaped.filter(({ climbs }) => !climbs);
  const level = (wavy.length > 0 ? wavy : shaped).reduce((most, { high }) => Math.max(most, high), 0);
  return spectra.flatMap((spectrum, i) => {
    const { low, high, isFlat, climbs } = outlines[i];
    const isFar = level > 0 && high > FAR_ABOVE * level;
    if (!isFlat)
      return climbs && isFar ? { ...spectrum, doubt: "it climbs as a time does, far above the others" } : spectrum;
    if (isFar || low < 0 || IDENTIFIER.test(spectrum.name)) return [];
    // A grey panel.
    return low > 0 && high < 1 ? spectrum : { ...spectrum, doubt: `it is ${low} in every band` };
  });
}
