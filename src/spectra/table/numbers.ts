import { InputError } from "../../common/errors.js";
import { quote } from "../../common/words.js";

/** The cells of one spectrum or axis, and the line of the file that each is on. */
export interface Series {
  readonly cells: readonly string[];
  readonly lineOf: (cell: number) => number;
}

type Mark = "." | ",";

const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
/** Such as 1,234 or 1.234: a thousand or so in one country, and about one in another. */
const AMBIGUOUS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const GAP =
  /^([-–—.?]|--+|\*+|[+-]?(nan|inf(inity)?|1\.#\w+)|n\.?\/?[ad]\.?|<na>|\\n|null|none|no ?data|missing|#[\w/]+[!?]?)?$/i;
const MISTYPED = /(^|\s)[\d.,]*\d\S?[\d.,]*$/;
const LONGEST_NUMBER = 64;

/** Less what spreadsheets and Fortran add to a number. */
function bare(cell: string): string {
  return cell
    .replace(/[\uff01-\uff5e]/g, (fullWidth) => fullWidth.normalize("NFKC"))
    .replace(/^'|\s*%$/g, "")
    .replace(/[−–]/g, "-")
    .replace(/(?<=\d)[\s'’](?=\d{3}(\D|$))/g, "")
    .replace(/(?<=\d)d(?=[+-]\d)/i, "e");
}

/** NaN if the cell is no number with this decimal mark. */
function reading(cell: string, mark: Mark): number {
  if (cell.length > LONGEST_NUMBER) return Number.NaN;
  if (mark === "." && PLAIN.test(cell)) return Number(cell);
  const text = mark === "." ? bare(cell) : bare(cell).replace(/[.,]/g, (found) => (found === "." ? "," : "."));
  if (PLAIN.test(text)) return Number(text);
  return GROUPED.test(text) ? Number(text.replaceAll(",", "")) : Number.NaN;
}

/** A cell's value with nothing but itself to go by; NaN for text. Good enough to tell a table's layout. */
export function roughNumber(cell: string): number {
  const value = reading(cell, ".");
  return Number.isNaN(value) ? reading(cell, ",") : value;
}

export function isNumber(cell: string): boolean {
  return (cell.length <= LONGEST_NUMBER && PLAIN.test(cell)) || !Number.isNaN(roughNumber(cell));
}

/** A number that is known to have a decimal point, written so that the point cannot pass for a thousands separator. */
export function unambiguous(number: string): string {
  return AMBIGUOUS.test(number) ? `${number}0` : number;
}

export function isGap(cell: string): boolean {
  return GAP.test(cell);
}

/** Whether a cell that is no number looks meant for one, as "4l7.4", "about 400" and "#REF!" do. */
export function isBrokenNumber(cell: string): boolean {
  return isGap(cell) || (cell.length <= LONGEST_NUMBER && MISTYPED.test(cell));
}

/** The decimal mark, by the first cell that can be read in only one way. */
function markOf({ cells }: Series): Mark | undefined {
  for (const cell of cells) {
    if (!/[.,]/.test(cell)) continue;
    const [point, comma] = [reading(cell, "."), reading(cell, ",")].map(Number.isNaN);
    if (point !== comma) return point ? "," : ".";
  }
  return undefined;
}

/** Where no cell of a table tells, a mark is a decimal one, unless it stands among numbers just under 1000. */
function assumedMark(path: string, { cells, lineOf }: Series): Mark {
  const at = cells.findIndex((cell) => AMBIGUOUS.test(bare(cell)));
  if (at < 0) return ".";
  if (!cells.some((cell) => /^[+-]?[1-9]\d\d$/.test(cell))) return cells[at].includes(",") ? "," : ".";
  throw new InputError(
    `${path}, line ${lineOf(at)}: "${cells[at]}" may have a decimal mark or a thousands separator. ` +
      "Save the numbers without thousands separators.",
  );
}

function parseSeries(path: string, { cells, lineOf }: Series, mark: Mark): Float64Array {
  return new Float64Array(cells.length).map((_, i) => {
    const cell = cells[i];
    const marked = reading(cell, mark);
    const value = Number.isNaN(marked) ? roughNumber(cell) : marked;
    if (!Number.isNaN(value) || isGap(cell)) return value;
    const found = quote(cell);
    throw new InputError(`${path}, line ${lineOf(i)}: ${found} is not a number. Correct it, or write NaN for a gap.`);
  });
}

/** The numbers of a table, with decimal points or commas; NaN for gaps. */
export function parseNumbers(path: string, table: readonly Series[]): Float64Array[] {
  const marks = table.map(markOf);
  const usual = marks.findLast((mark) => mark !== undefined);
  return table.map((series, i) => parseSeries(path, series, marks[i] ?? usual ?? assumedMark(path, series)));
}
