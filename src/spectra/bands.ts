import { InputError } from "../common/errors.js";
import { extentOf } from "../common/numbers.js";
import type { SceneInfo } from "../raster/scene.js";

const NUMBER = String.raw`(\d+(?:\.\d*)?|\.\d+)`;
const UNIT = "(nm|[uµμ]m)?";
const RANGE = new RegExp(`^${NUMBER}${UNIT}(?:(?:-|–|:|\\.\\.)${NUMBER}${UNIT})?$`, "i");
/** Wavelengths are often kept as float32, or printed with two decimals. */
const SLACK_NM = 0.005;

interface Range {
  readonly text: string;
  readonly low: number;
  readonly high: number;
  readonly unit: string | undefined;
}

function parseRange(text: string): Range {
  const match = RANGE.exec(text.replace(/\s*([-–:]|\.\.|nm|[uµμ]m)\s*/gi, "$1"));
  if (!match) throw new InputError(`--bands: "${text}" is not a range. Write it as 1-100,120-200 or 450-1300nm.`);
  const [low, high] = [Number(match[1]), Number(match[3] ?? match[1])];
  if (low > high) throw new InputError(`--bands: "${text}" runs backwards. Put the lower end first.`);
  return { text, low, high, unit: (match[4] ?? match[2])?.toLowerCase() };
}

function byNumber({ path, bands }: SceneInfo, { text, low, high }: Range): (band: number) => boolean {
  if (Number.isInteger(low) && Number.isInteger(high) && low >= 1 && high <= bands) {
    return (band) => band + 1 >= low && band + 1 <= high;
  }
  throw new InputError(
    `--bands: ${path} has bands 1 to ${bands}, not ${text}. For wavelengths add the unit, as in 450-1300nm.`,
  );
}

function byWavelength({ path, wavelengths }: SceneInfo, range: Range, unit: string): (band: number) => boolean {
  if (!wavelengths) {
    throw new InputError(`--bands: ${path} has no wavelengths. Give band numbers, or add --wavelengths FILE.`);
  }
  const [low, high] = [range.low, range.high].map((end) => (unit === "nm" ? end : end * 1000));
  if (low < high) return (band) => wavelengths[band] >= low - SLACK_NM && wavelengths[band] <= high + SLACK_NM;
  if (low < Math.min(...wavelengths) * 0.98 || low > Math.max(...wavelengths) * 1.02) return () => false;
  const distances = wavelengths.map((wavelength) => Math.abs(wavelength - low));
  const nearest = distances.indexOf(Math.min(...distances));
  return (band) => band === nearest;
}

function chosenBy(info: SceneInfo, text: string): (band: number) => boolean {
  const parts = text.split(/[,;]/).map((part) => part.trim());
  const ranges = parts.filter(Boolean).map(parseRange);
  // In "450-1300,1500-1750nm" the one unit serves both ranges.
  const lastUnit = ranges.at(-1)?.unit;
  const tests = ranges.map((range) => {
    const unit = range.unit ?? lastUnit;
    const test = unit ? byWavelength(info, range, unit) : byNumber(info, range);
    if (range.unit || !unit || info.wavelengths?.some((_, band) => test(band))) return test;
    throw new InputError(`--bands: no band lies in ${range.text}${unit}. Give band numbers or wavelengths, not both.`);
  });
  return (band) => tests.some((test) => test(band));
}

/** The bands to use, counted from 0: those that `text` (--bands) names, or all, less the bad-band list. */
export function selectBands(info: SceneInfo, text: string | undefined): number[] {
  const all = Array.from({ length: info.bands }, (_, band) => band);
  const chosen = text === undefined ? all : all.filter(chosenBy(info, text));
  if (chosen.length === 0) {
    const span = info.wavelengths ? ` (${describeSpan(info.wavelengths)})` : "";
    throw new InputError(`--bands: ${text} holds none of the bands of ${info.path}${span}. Widen it.`);
  }
  const good = chosen.filter((band) => info.goodBands?.[band] ?? true);
  if (good.length > 0) return good;
  const remedy = text === undefined ? "Correct the list." : "Choose others with --bands.";
  throw new InputError(`${info.path}: its bad-band list marks all ${chosen.length} bands in use as bad. ${remedy}`);
}

export function describeSpan(wavelengths: readonly number[]): string {
  const [low, high] = extentOf(wavelengths);
  return `${Math.round(low)} to ${Math.round(high)} nm`;
}

/** Bands counted from 1, as in "1-3, 108". */
export function describeBands(bands: readonly number[]): string {
  const runs: [number, number][] = [];
  for (const band of bands) {
    const last = runs.at(-1);
    if (last?.[1] === band) last[1]++;
    else runs.push([band + 1, band + 1]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(", ");
}

/** Values on `bands`, as an array over all of a scene's bands. */
export function overAllBands(count: number, bands: readonly number[], values: ArrayLike<number>): Float64Array {
  const all = new Float64Array(count).fill(Number.NaN);
  for (let i = 0; i < bands.length; i++) all[bands[i]] = values[i];
  return all;
}
