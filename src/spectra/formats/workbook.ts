// Excel's .xlsx (ECMA-376): each sheet that is shown is read as a table.

import type { Allowance } from "../../common/allowance.js";
import { InputError } from "../../common/errors.js";
import { type Archive, openArchive } from "../../storage/archive.js";
import type { Source } from "../../storage/source.js";
import { walkXml, type XmlVisitor } from "../../storage/xml-walk.js";
import { fileStem, type Spectrum } from "../spectrum.js";
import { bestLayout } from "../table/layout.js";
import { unambiguous } from "../table/numbers.js";
import { costOfCells, costOfRow, type Row } from "../table/rows.js";
import { spectraOfSheet } from "../table/sheet-spectra.js";
import { FEWER_SPECTRA, noSpectra } from "./table.js";

export const WORKBOOK = "xl/workbook.xml";
/** Of a number, as a spreadsheet stores it. */
const CELL_CHARACTERS = 18;
const LAST_COLUMN = 16_384;

interface Worksheet {
  readonly name: string;
  readonly member: string;
}

function walkMember(archive: Archive, member: string, visitor: XmlVisitor): Promise<true | undefined> {
  return archive.read(member, (source) => walkXml(source, visitor).then(() => true));
}

/** Text is in `t` elements, but those under `rPh` only say how to pronounce it. */
function isText(path: readonly string[]): boolean {
  return path.at(-1) === "t" && path.at(-2) !== "rph";
}

/** Such as _x000D_ stands for a character that XML cannot hold. */
function tidied(text: string): string {
  return text
    .replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)))
    .replace(/\s+/g, " ")
    .trim();
}

async function listParts(archive: Archive): Promise<{ sheets: Worksheet[]; strings: string }> {
  const members = new Map<string, string>();
  let strings = "xl/sharedStrings.xml";
  await walkMember(archive, "xl/_rels/workbook.xml.rels", {
    open(_, { id, target = "", type = "" }): void {
      const member = target.startsWith("/") ? target.slice(1) : `xl/${target}`;
      if (type.endsWith("/sharedStrings")) strings = member;
      if (!type.endsWith("/chartsheet")) members.set(id, member);
    },
  });
  const sheets: Worksheet[] = [];
  await walkMember(archive, WORKBOOK, {
    open(path, { id, name = "", state = "visible" }): void {
      const member = members.get(id);
      if (path.at(-1) === "sheet" && state === "visible" && member) sheets.push({ name, member });
    },
  });
  return { sheets, strings };
}

async function readStrings(archive: Archive, member: string, allowance: Allowance): Promise<string[]> {
  const strings: string[] = [];
  let text = "";
  await walkMember(archive, member, {
    text(path, piece): void {
      if (isText(path)) text += piece;
    },
    close(path): void {
      if (path.at(-1) !== "si") return;
      strings.push(allowance.take(costOfRow([text])) ? tidied(text) : "?");
      text = "";
    },
  });
  return strings;
}

/** From 0, of a reference such as AB12. */
function columnOf(reference: string): number {
  const letters = /^[A-Z]{1,3}/.exec(reference.toUpperCase())?.[0] ?? "";
  return [...letters].reduce((column, letter) => 26 * column + letter.charCodeAt(0) - 64, 0) - 1;
}

async function readRows(
  where: string,
  archive: Archive,
  member: string,
  strings: readonly string[],
  allowance: Allowance,
): Promise<Row[]> {
  const rows: { line: number; cells: string[] }[] = [];
  let [line, column, cells]: [number, number, string[]] = [0, 0, []];
  let [first, end, count] = [LAST_COLUMN, 0, 0];
  let [type, value, hasFormula] = ["", "", false];
  const fault = (cause: string): InputError => new InputError(`${where}, row ${line}: ${cause}`);
  function cellText(): string {
    if (hasFormula && value === "" && type !== "str")
      throw fault("a formula has no stored result. Open the workbook in a spreadsheet, and save it.");
    if (value === "") return "";
    if (type === "b") return value === "1" ? "TRUE" : "FALSE";
    const text = type === "s" ? strings[Number(value)] : type === "n" ? unambiguous(value.trim()) : tidied(value);
    if (text === undefined || !(column >= 0 && column < LAST_COLUMN))
      throw fault("a cell is damaged. Save the workbook again.");
    return text;
  }
  const isWhole = await walkMember(archive, member, {
    open(path, { r, t = "n" }): void {
      const element = path.at(-1);
      if (element === "row") [line, column, cells] = [Number(r ?? line + 1), -1, []];
      if (element === "c") [column, type, value, hasFormula] = [r ? columnOf(r) : column + 1, t, "", false];
      if (element === "f") hasFormula = true;
    },
    text(path, piece): void {
      if (path.at(-1) === "v" || isText(path)) value += piece;
    },
    close(path): void {
      const text = path.at(-1) === "c" ? cellText() : "";
      if (text) cells[column] = text;
      if (path.at(-1) !== "row" || cells.length === 0) return;
      [first, end, count] = [Math.min(first, cells.findIndex(Boolean)), Math.max(end, cells.length), count + 1];
      if (allowance.take(costOfCells(cells.length, CELL_CHARACTERS * cells.length))) rows.push({ line, cells });
    },
  });
  if (!isWhole) throw new InputError(`${where}: it is missing from the workbook. Save the workbook again.`);
  // A table need not start in column A, and an empty cell is not stored.
  const width = Math.max(0, end - first);
  if (!allowance.take(Float64Array.BYTES_PER_ELEMENT * count * width)) return [];
  for (const row of rows) row.cells = Array.from({ length: width }, (_, i) => row.cells[first + i] ?? "");
  return rows;
}

/** The spectra of every sheet, each with its sheet's name as the label "sheet". */
export async function readWorkbook(source: Source, allowance: Allowance): Promise<Spectrum[]> {
  const archive = await openArchive(source);
  const { sheets, strings: member } = await listParts(archive);
  const strings = await readStrings(archive, member, allowance);
  const spectra: Spectrum[][] = [];
  for (const { name, member } of sheets) {
    const where = `${source.name}, sheet "${name}"`;
    const layout = bestLayout(where, {
      rows: await readRows(where, archive, member, strings, allowance),
      separator: "\t",
    });
    const found = layout ? spectraOfSheet(where, layout.read(), sheets.length > 1 ? name : fileStem(source.name)) : [];
    spectra.push(found.map((spectrum) => ({ ...spectrum, labels: { sheet: name, ...spectrum.labels } })));
  }
  allowance.check(FEWER_SPECTRA);
  // Beside spectra with wavelengths, a sheet of numbered rows lists samples or sites.
  const withWavelengths = spectra.flat().filter(({ wavelengths }) => wavelengths);
  if (spectra.flat().length === 0) throw noSpectra(source.name);
  return withWavelengths.length > 0 ? withWavelengths : spectra.flat();
}
