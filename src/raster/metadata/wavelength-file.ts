import { InputError } from "../../common/errors.js";
import { LIMITS } from "../../common/limits.js";
import { publicName, readSidecar } from "../../storage/location.js";
import { isEnviHeader, parseEnviHeader } from "../formats/envi/header.js";
import { namedBands } from "./band-names.js";
import { bandMetadata } from "./bands.js";
import { isEnmapMetadata, parseEnmapMetadata } from "./enmap.js";
import { parseDecimal } from "./fields.js";
import type { Metadata } from "./metadata.js";
import { toNanometres } from "./units.js";

const CENTRE = /wave|cent|lambda|^wl|^wvl|^nm$|^[uµμ]m$/i;
const WIDTH = /fwhm|width|bandpass/i;
const UNIT = /(?<![a-z])(nm|[uµμ]m|nanomet|microm|micron|wavenum|cm-1)/i;

const SHORTEST_NM = 100;

interface Table {
  readonly heading: readonly string[];
  readonly columns: readonly (readonly number[])[];
}

/** The rows that hold numbers, under the last row before them. Titles and empty rows may lie around them. */
function tableOf(text: string, separator: RegExp): Table {
  const lines = text.split("\n").filter((line) => /[^\s,;]/.test(line));
  const rows = lines.map((line) =>
    line
      .trim()
      .split(separator)
      .map((cell) => cell.replace(/["'[\]{}]/g, "").trim()),
  );
  const numeric = (cells: string[]): boolean =>
    parseDecimal(cells.find(Boolean) ?? "") !== null ||
    (cells.length > 1 && !/^[#;]/.test(cells[0]) && cells.slice(1).every((cell) => parseDecimal(cell) !== null));
  const body = rows.filter(numeric).map((cells) => cells.map((cell) => parseDecimal(cell) ?? Number.NaN));
  const heading = rows[rows.findIndex(numeric) - 1] ?? [];
  const columns = Array.from({ length: Math.min(body[0]?.length ?? 0, 64) }, (_, at) => body.map((row) => row[at]));
  return { heading, columns };
}

/** With no heading, a second column may as well be a spectrum. Widths are near the distance between bands. */
function looksLikeWidths(values: readonly number[], centres: readonly number[]): boolean {
  const spacing = Math.abs(centres[centres.length - 1] - centres[0]) / (centres.length - 1);
  return values.every((value) => value > spacing / 3 && value < spacing * 4);
}

function counts(column: readonly number[]): boolean {
  return (
    column[0] < 100 && column.every((value, row) => Number.isInteger(value) && (row === 0 || value > column[row - 1]))
  );
}

function fromTable({ heading, columns }: Table, bands: number): Metadata | null {
  const whole = (column: readonly number[]): boolean => column.length === bands && column.every(Number.isFinite);
  const labelled = heading.length === columns.length ? heading : [];
  const named = labelled.findIndex((name) => CENTRE.test(name) && !WIDTH.test(name));
  const at = named >= 0 ? named : columns.findIndex((column) => whole(column) && !counts(column));
  if (at < 0 || !whole(columns[at])) return null;
  const stated = columns[labelled.findIndex((name) => WIDTH.test(name))];
  const next = named < 0 && columns[at + 1] && looksLikeWidths(columns[at + 1], columns[at]) ? columns[at + 1] : null;
  const widths = stated ?? next;
  const unit = UNIT.exec(labelled[at] ?? "")?.[1] ?? null;
  const centres = toNanometres(columns[at], widths?.every((width) => width > 0) ? widths : null, unit);
  return centres?.wavelengths.every((wavelength) => wavelength >= SHORTEST_NM) ? centres : null;
}

/** Whether lines such as "400,5" hold one number each. */
function hasDecimalCommas(text: string, name: string): boolean {
  if (/\d\.\d/.test(text) || !/^ *\d+,\d+ *$/m.test(text)) return /\d,\d+ +\d/.test(text);
  const { heading, columns } = tableOf(text, /,/);
  if ((heading.length === 2 && heading.some((cell) => CENTRE.test(cell))) || counts(columns[0])) return false;
  if (!columns[1] || !looksLikeWidths(columns[1], columns[0])) return true;
  throw new InputError(`${name}: its commas may mark decimals or part two columns. Add a heading, or use points.`);
}

function fromText(text: string, name: string, bands: number): Metadata | null {
  const marked = /[;\t]/.test(text.replace(/^[#;].*$/gm, ""));
  const separators = marked ? [/[;\t]/, /[\s;]+/] : hasDecimalCommas(text, name) ? [/\s+/] : [/,/, /\s+/];
  const tables = separators.map((separator) => tableOf(text, separator));
  const row = tableOf(text.replace(/[,;\s]+/g, "\n"), /,/);
  return [...tables, row].map((table) => fromTable(table, bands)).find(Boolean) ?? null;
}

/** Band centres, and widths if it has them, from a list, a table, an ENVI header or EnMAP's METADATA.XML. */
export async function readWavelengthFile(path: string, bands: number): Promise<Metadata> {
  const name = publicName(path);
  const text = await readSidecar(path);
  const header = isEnviHeader(text) ? parseEnviHeader(text, name) : null;
  const readings = header
    ? [bandMetadata(header, bands), namedBands(header.list("band names"), bands)]
    : [isEnmapMetadata(text) ? parseEnmapMetadata(text, name) : fromText(text, name, bands)];
  const found = readings.find((reading) => reading?.wavelengths?.length === bands);
  if (found) return { files: [path], wavelengths: found.wavelengths, fwhm: found.fwhm };
  const rows = tableOf(text, /[\s,;]+/).columns[0]?.length ?? 0;
  const count = header || isEnmapMetadata(text) ? "" : ` (it has ${rows} rows of numbers)`;
  throw new InputError(
    `${name}: it does not list a wavelength for each of the scene's ${bands} bands${count}. Give one a line.`,
  );
}

/** As `readWavelengthFile`, for as many bands as a list or table of text has; null if it is no such file. */
export async function listedBands(path: string): Promise<Metadata | null> {
  const text = await readSidecar(path);
  const rows = tableOf(text, /[\s,;]+/).columns[0] ?? [];
  const count = rows.length > 1 ? rows.length : (tableOf(text.replace(/[,;\s]+/g, "\n"), /,/).columns[0]?.length ?? 0);
  return count > 1 && count <= LIMITS.bands ? fromText(text, publicName(path), count) : null;
}
