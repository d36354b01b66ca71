// Takes from a table that is too large to hold only the rows or columns that may be the spectra asked for.
import { plain } from "../../common/choose-by-name.js";
import type { Source } from "../../storage/source.js";
import { detached, linePieces } from "../../storage/text-pieces.js";
import { bestLayout } from "./layout.js";
import { isNumber } from "./numbers.js";
import { isComment, type Row, splitRows, splitTable, type Table } from "./rows.js";
import type { Sheet } from "./sheet.js";
import { axesOf } from "./sheet-spectra.js";

/** The start of the file, from which its layout is told: enough lines for headings and a run of wavelengths. */
const HEAD = { lines: 300, leastLines: 24, characters: 2 ** 19 };
/** With no more columns than this, a table may be in the long form. */
const NARROW = 32;

/** What to keep of the lines that follow a table's headings. Null where it cannot be told safely. */
type Sieve = (lines: readonly string[], before: number) => Promise<Row[] | null>;

async function headOf(source: Source): Promise<string[]> {
  const head: string[] = [];
  let characters = 0;
  for await (const lines of linePieces(source)) {
    for (const line of lines) {
      characters += line.length;
      const count = head.push(line);
      if (count >= HEAD.lines || (count >= HEAD.leastLines && characters > HEAD.characters)) return head;
    }
  }
  return head;
}

/** Finds the text, or the value in "key=value", wherever `chooseSpectra` would, and perhaps elsewhere too. */
function finderOf(text: string): (cells: string) => boolean {
  const wanted = plain(text.slice(text.indexOf("=") + 1));
  if (!isNumber(wanted)) return (cells) => plain(cells.replaceAll('""', '"')).includes(wanted);
  const number = new RegExp(
    `(?<![\\d.])${wanted.replace(/[.+]/g, "\\$&")}(?![\\d.])|[a-df-z][^,;\\t|]{0,80}${wanted.replace(/[.+]/g, "\\$&")}`,
    "i",
  );
  return (cells) => number.test(cells);
}

function rowSieve(separator: string, holdsText: (line: string) => boolean): Sieve {
  return async (lines, before) => {
    // A quoted cell that runs over several lines would be cut in two.
    if (lines.some((line) => line.includes('"') && line.split('"').length % 2 === 0)) return null;
    return splitRows(
      lines.map((line) => (holdsText(line) ? detached(line) : "")),
      separator,
      before,
    );
  };
}

function columnSieve(separator: string, width: number, columns: readonly number[]): Sieve {
  return async (lines, before) => {
    const rows = (await splitRows(lines, separator, before)).filter(
      (row) => !isComment(row) && row.cells.some(isNumber),
    );
    if (rows.some(({ cells }) => cells.length !== width)) return null;
    return rows.map(({ line, cells }) => ({ line, cells: columns.map((column) => detached(cells[column])) }));
  };
}

/** The columns with the text in a label, each with its wavelengths. */
function columnsWith(sheet: Sheet, holdsText: (label: string) => boolean): number[] {
  const axes = axesOf(sheet);
  const kept = new Set<number>();
  let axis = sheet.axis;
  for (const [i, { labels }] of sheet.strips.entries()) {
    if (axes.has(i)) axis = i;
    const named = axes.size > 1 && axes.has(i - 1) ? [...labels, ...sheet.strips[i - 1].labels] : labels;
    if (!axes.has(i) && named.some(holdsText)) kept.add(axis).add(i);
  }
  return [...kept].sort((a, b) => a - b);
}

/**
 * The part of a table in which `text` may choose spectra. `fits` is told of each row that is kept. Null if the text
 * is nowhere, or if the table is too irregular to be read in part.
 */
export async function narrowTable(source: Source, text: string, fits: (row: Row) => boolean): Promise<Table | null> {
  const head = await splitTable(await headOf(source));
  const layout = bestLayout(source.name, head);
  if (!layout) return null;
  const { separator } = head;
  const holdsText = finderOf(text);
  const sheet = layout.isByRows ? null : layout.read();
  const columns = sheet ? columnsWith(sheet, holdsText) : [];
  let rows = head.rows.slice(0, layout.start + Number(layout.isByRows));
  const headingLines = rows.at(-1)?.line ?? 0;
  let sieve = rowSieve(separator, holdsText);
  if (sheet && columns.length > 0) {
    if (sheet.strips.length <= NARROW) return null;
    const { labels } = sheet.strips[sheet.axis];
    rows = labels.map((_, i) => ({ line: i + 1, cells: columns.map((column) => sheet.strips[column].labels[i]) }));
    sieve = columnSieve(separator, head.rows[layout.start].cells.length, columns);
  }
  let [before, found] = [0, 0];
  for await (const lines of linePieces(source)) {
    const skipped = Math.max(0, Math.min(lines.length, headingLines - before));
    const kept = await sieve(lines.slice(skipped), before + skipped);
    if (!kept) return null;
    for (const row of kept) if (fits(row)) rows.push(row);
    [before, found] = [before + lines.length, found + kept.length];
  }
  return found > 0 ? { rows, separator } : null;
}
