import { InputError } from "../../common/errors.js";
import { checkLimit } from "../../common/limits.js";
import { toNanometres } from "../../raster/metadata/units.js";
import { overAllBands } from "../bands.js";
import { median, steps } from "../statistics.js";
import { isNumber } from "./numbers.js";

const WAVELENGTH =
  /^(x[ _:]+)?((band|cent(er|re|ral))[ _.]?)?(wave[ _-]?(leng(th|ht)|number)s?(nm|[uµμ]m)?|wave|wa?vl?|wl|wn|lambda|λ|wellenl\S+|longueur|longitud de|lunghezza|comprimento|波[长長]|nm|[uµμ]m|microns?|(nano|micro)met(er|re)s?|cm\^?-1|cent(er|re)s?)(?![a-zé])(?!.*(unit|range))/i;
const BAND = /^(bands?|chan(nel|\.)?)[ _.]?(#|n[or]\.?|num(ber)?|index|id)?$/i;
const LABEL =
  /^(x|r|b|w|wl|wvl|wavelength|lambda|band|ch|channel|refl?|reflectance|rrs|rho|nm)?[ _.]?([\d.,]+)[ _]?(nm|[uµμ]m|nanometers|micrometers)?$/i;
const LONGEST_HEADING = 80;

/** What a column's heading says that it holds, if that is an axis. */
export function axisKind(heading: string): "wavelength" | "band" | null {
  if (heading.length > LONGEST_HEADING) return null;
  const text = heading.normalize("NFC").replace(/^[#%;/([\s]+/, "");
  if (WAVELENGTH.test(text)) return "wavelength";
  return BAND.test(text) ? "band" : null;
}

/** The number in a label such as 450, "450 nm", "X450", "B12" or "Band 3 (450 nm)", and the words around it. */
export function parseLabel(cell: string): { number: string; words: string } | null {
  if (isNumber(cell)) return { number: cell, words: "" };
  if (cell.length > LONGEST_HEADING) return null;
  const match = LABEL.exec(cell.replace(/^band ?\d+ ?\((.*)\)$/i, "$1"));
  return match && isNumber(match[2]) ? { number: match[2], words: `${match[1] ?? ""} ${match[3] ?? ""}` } : null;
}

/** Whether the values count up by one, from 0 or 1. */
export function isCount(values: readonly number[]): boolean {
  return (values[0] === 0 || values[0] === 1) && values.every((value, i) => value === values[0] + i);
}

/** Whether there are many values, in equal steps. */
export function isEven(values: readonly number[]): boolean {
  const lengths = steps(values);
  return lengths.length >= 15 && lengths.every((length) => Math.abs(length / lengths[0] - 1) < 0.02);
}

/** Whether values with no heading to say so are wavelengths: in their range, and in even steps but for a few joins. */
export function looksLikeWavelengths(values: readonly number[]): boolean {
  const [first, last] = [values[0], values[values.length - 1]];
  const inNanometres = values.every((value) => value >= 150 && value <= 30_000);
  const inMicrometres = values.every((value) => value >= 0.15 && value <= 30) && Math.max(first, last) > 0.4;
  if (values.length < 3 || !(inNanometres || inMicrometres) || isCount(values)) return false;
  const forward = steps(values).map((step) => step * Math.sign(last - first));
  if (values.length < 16) return forward.every((step) => step > 0);
  const even = forward.filter((step, i) => step > 0 && step <= 2 * forward[i - 1] && forward[i - 1] <= 2 * step);
  return even.length >= 0.8 * forward.length;
}

/** Wavenumbers and angstroms can be told only by name. The rest go by size, since headings are often wrong. */
function unitOf(values: readonly number[], heading: string): string {
  if (/wave[ _-]?number|cm\^?\(?[-−⁻][1¹]|1\/cm|^wn\b/i.test(heading)) return "wavenumber";
  if (/[aå]ngstr|[([][åa][)\]]/i.test(heading.normalize("NFC"))) return "angstrom";
  const typical = median(values);
  if (typical < 1e-4) return "m";
  return typical < 100 ? "um" : "nm";
}

/** Where the values of a table's spectra lie. */
export interface Axis {
  readonly wavelengths: number[] | null;
  /** Puts values in the order of their band numbers, with gaps for bands that are left out. */
  readonly arrange: (values: Float64Array) => Float64Array;
}

function bandAxis(path: string, numbers: readonly number[]): Axis {
  const first = numbers.includes(0) ? 0 : 1;
  const count = numbers.reduce((a, b) => Math.max(a, b)) + 1 - first;
  checkLimit(path, "bands", count);
  const repeated = numbers.toSorted((a, b) => a - b).find((band, i, sorted) => band === sorted[i - 1]);
  if (repeated !== undefined) throw new InputError(`${path}: band ${repeated} is listed twice. List each band once.`);
  const bands = numbers.map((band) => band - first);
  return { wavelengths: null, arrange: (values) => overAllBands(count, bands, values) };
}

/** Reads an axis as wavelengths or as band numbers. `lineOf` gives the line of each value, if there are lines. */
export function readAxis(
  path: string,
  values: readonly number[],
  heading: string,
  lineOf: ((i: number) => number) | null,
): Axis {
  const areNumbers = values.every((value) => Number.isInteger(value) && value >= 0) && values.some((v) => v < 150);
  const countsBands = isCount(values) && !/[uµμ]m|micro/i.test(heading);
  if (countsBands || (areNumbers && axisKind(heading) === "band")) return bandAxis(path, values);
  const wavelengths = toNanometres(values, null, unitOf(values, heading))?.wavelengths ?? [...values];
  const bad = wavelengths.findIndex((wavelength) => !(wavelength >= 50 && wavelength < 250_000));
  if (bad < 0) return { wavelengths, arrange: (same) => same };
  const where = lineOf ? `${path}, line ${lineOf(bad)}` : path;
  throw new InputError(`${where}: ${values[bad]} is no wavelength in the units of the rest. Correct or remove it.`);
}
