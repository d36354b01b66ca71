import { isNumber } from "./numbers.js";

export interface Row {
  /** Counted from 1. */
  readonly line: number;
  readonly cells: readonly string[];
}

export interface Table {
  /** Those with something in them. */
  readonly rows: readonly Row[];
  /** " " stands for any run of white space, where a missing cell leaves no trace. */
  readonly separator: string;
}

/** Of two that fit, the first is right: a semicolon's table has decimal commas, and a tab's has names with spaces. */
const SEPARATORS = ["\t", ";", "|", ",", " "];
const SAMPLED = { lines: 60, characters: 20_000 };
/** Measured, in bytes, with the garbage that reading leaves. */
const COST = { row: 400, cell: 80, character: 5 };

function splitLine(line: string, separator: string): string[] {
  if (separator !== " ") return line.split(separator);
  // A unit in brackets belongs to the heading before it, and a lone "#" only marks a comment.
  const cells = line.replace(/^\s*#\s/, "").match(/"[^"]*"|\S+(?: [([][^\s()[\]]*[)\]])?/g) ?? [];
  return cells.map((cell) => cell.replace(/^"(.*)"$/, "$1"));
}

/** The separator that leaves the most characters in cells that are numbers. */
function separatorOf(lines: readonly string[]): string {
  const filled = lines.filter((line) => /\d/.test(line));
  const stride = Math.ceil(filled.length / SAMPLED.lines);
  const sample = filled
    .filter((_, i) => (filled.length - 1 - i) % stride === 0)
    .map((line) => line.slice(0, SAMPLED.characters))
    .map((line) => line.replace(/"([^"]*)"/g, (_, inner) => (isNumber(inner.trim()) ? "0".repeat(inner.length) : "x")));
  const scores = SEPARATORS.map((separator) => {
    const split = sample.map((line) => splitLine(line, separator).map((cell) => cell.trim()));
    const cells = split.filter((row) => row.length > 1).flat();
    return cells.reduce((sum, cell) => sum + (isNumber(cell) ? cell.replace(/[.,]/g, "").length : 0), 0);
  });
  const best = Math.max(...scores);
  return SEPARATORS[scores.findIndex((score) => score >= 0.8 * best)];
}

/** Null where a quote is left open, as in a title with an inch mark. */
async function quotedRows(lines: readonly string[], separator: string): Promise<Row[] | null> {
  const { parse } = await import("csv-parse/sync");
  const rows: Row[] = [];
  try {
    parse(lines.join("\n"), {
      delimiter: separator,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      ltrim: true,
      on_record: (cells: string[], { lines: line }) => {
        rows.push({ line, cells });
        return null;
      },
    });
    return rows;
  } catch {
    return null;
  }
}

/** Also opens a quoted cell that has spaces after it, or that Excel wrote as a formula to keep it text. */
function tidy(cell: string): string {
  const trimmed = cell.trim();
  return trimmed.endsWith('"') ? trimmed.replace(/^=?"([^"]*)"$/, "$1").trim() : trimmed;
}

/** Splits lines into cells, less the empty lines. `skipped` lines of the file came before them. */
export async function splitRows(lines: readonly string[], separator: string, skipped: number): Promise<Row[]> {
  const hasQuotes = separator !== " " && lines.some((line) => line.includes('"'));
  const quoted = hasQuotes ? await quotedRows(lines, separator) : null;
  const rows: Row[] = [];
  for (let i = 0; i < (quoted ?? lines).length; i++) {
    const cells = (quoted?.[i].cells ?? splitLine(lines[i], separator)).map(tidy);
    // Split at spaces, a comment has lost its mark, and one that starts with a number would pass for a row of them.
    // Only above the numbers may it be their wavelengths.
    const isMarked = separator === " " && /^\s*#\s/.test(lines[i]) && isNumber(cells[0] ?? "");
    if (isMarked && (isNumber(rows.at(-1)?.cells[0] ?? "") || !cells.every(isNumber))) cells.unshift("#");
    if (cells.some(Boolean)) rows.push({ line: skipped + (quoted?.[i].line ?? i + 1), cells });
  }
  return rows;
}

/** As `splitRows`, by whichever separator the lines have. */
export async function splitTable(given: readonly string[], skipped: number = 0): Promise<Table> {
  // A spreadsheet that took each line for one cell saves it in quotes.
  const isWrapped = given.every((line) => /^("[^"]*")?$/.test(line));
  const lines = isWrapped ? given.map((line) => line.slice(1, -1)) : given;
  const separator = separatorOf(lines);
  return { rows: await splitRows(lines, separator, skipped), separator };
}

/** The most memory that a row takes on its way to spectra. */
export function costOfRow(cells: readonly string[]): number {
  return costOfCells(
    cells.length,
    cells.reduce((sum, { length }) => sum + length, 0),
  );
}

export function costOfCells(count: number, characters: number): number {
  return COST.row + COST.cell * count + COST.character * characters;
}

/** A spreadsheet's "#N/A" is a cell, and no comment. */
export function isComment({ cells: [first] }: Row): boolean {
  return /^(#|\/\/|%|;)/.test(first) && !/^#(N\/A|[A-Z/0]+[!?])$/.test(first);
}

/** The number of cells, less the empty ones at the end. */
export function widthOf({ cells }: Row): number {
  return cells.findLastIndex(Boolean) + 1;
}
