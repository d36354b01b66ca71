import { InputError } from "../../common/errors.js";
import { quote } from "../../common/words.js";
import { median } from "../statistics.js";
import { axisKind, isCount, isEven, looksLikeWavelengths, parseLabel } from "./axis.js";
import { readComments } from "./comments.js";
import { isBrokenNumber, isNumber, roughNumber } from "./numbers.js";
import { pairedAxes } from "./pairs.js";
import { isComment, type Row, type Table, widthOf } from "./rows.js";
import { captionedNames, EVIDENCE, type Layout, type Sheet } from "./sheet.js";

/** A heading may have this many rows under it, of units and the like, before the numbers. */
const SUBHEADINGS = 30;
/** How far down and to the right the heading of the axis is looked for. */
const SEARCHED = { rows: 2000, columns: 2000 };

interface Place {
  readonly column: number;
  /** -1 if the axis has no heading. */
  readonly headingRow: number;
  readonly start: number;
}

function axisCell(row: Row | undefined, column: number): string | undefined {
  return parseLabel(row?.cells[column] ?? "")?.number;
}

/** The first column headed as `kind` with numbers under it. A title that reads like the heading is passed over. */
function headedPlace({ rows, separator }: Table, kind: "wavelength" | "band"): Place | undefined {
  for (const [first, { cells }] of rows.slice(0, SEARCHED.rows).entries()) {
    for (const [column, cell] of cells.slice(0, SEARCHED.columns).entries()) {
      if (isNumber(cell) || axisKind(cell) !== kind) continue;
      const near = rows.slice(first, first + SUBHEADINGS + 2);
      const depthOf = (width: (row: Row) => number): number =>
        near.findIndex((row, i) => i > 0 && axisCell(row, column) && width(row) > 1);
      // Spectra may begin with a long gap.
      const depth = depthOf(widthOf) < 0 ? depthOf((row) => row.cells.length) : depthOf(widthOf);
      if (depth < 0) continue;
      // The words of a comment need not stand over the columns that they name.
      const isAxis = (at: number): boolean =>
        looksLikeWavelengths(near.slice(depth).map((row) => roughNumber(row.cells[at] ?? "")));
      if (column > 0 && (separator === " " || isComment(near[0])) && isAxis(0) && !isAxis(column)) continue;
      const width = widthOf(near[depth]);
      const isHeading = (row: Row, i: number): boolean => i < depth && axisKind(row.cells[column] ?? "") === kind;
      const full = near.findIndex((row, i) => isHeading(row, i) && widthOf(row) >= width);
      if (full >= 0 || depth <= 3) return { column, headingRow: first + Math.max(0, full), start: first + depth };
    }
  }
  return undefined;
}

function unheadedPlace(rows: readonly Row[], column: number): Place {
  const isData = (row: Row | undefined): boolean =>
    row !== undefined && widthOf(row) > 1 && row.cells.some(isNumber) && [0, column].every((i) => axisCell(row, i));
  const start = rows.findIndex((row, i) => isData(row) && isData(rows[i + 1]));
  return { column, headingRow: -1, start: start < 0 ? rows.length : start };
}

/** The rows of numbers. Comments, repeated headings and footers are left out, but a mistyped number is refused. */
function dataRows(
  path: string,
  rows: readonly Row[],
  { column, headingRow, start }: Place,
  paired: readonly number[],
): Row[] {
  const headings = rows[headingRow]?.cells ?? [];
  const axes = [column, ...paired, ...[...headings.keys()].filter((i) => axisKind(headings[i]) === "wavelength")];
  const isData = (row: Row): boolean => !isComment(row) && axes.some((i) => axisCell(row, i));
  const last = rows.findLastIndex(isData);
  for (const [i, row] of rows.entries()) {
    const cell = row.cells[column] ?? "";
    if (i <= headingRow || isData(row) || isComment(row) || !row.cells.some(isNumber)) continue;
    const isInside = i > start && i < last && !axisKind(cell);
    const isAtEnd = (i === start - 1 && headingRow >= 0) || (i === last + 1 && cell !== "");
    if (!isInside && !(isAtEnd && isBrokenNumber(cell))) continue;
    const found = cell ? quote(cell) : "an empty cell";
    throw new InputError(`${path}, line ${row.line}: ${found} is no wavelength or band number. Correct the line.`);
  }
  return rows.slice(start).filter(isData);
}

/** A row with more or fewer cells than the rest would put values under the wrong names. */
function checkWidths(path: string, { separator }: Table, data: readonly Row[], heading: Row | undefined): number {
  const usual = median(data.map((row) => row.cells.length));
  const isCounted = heading && separator !== " " && widthOf(heading) > 1;
  const width = isCounted ? heading.cells.length : usual;
  const needed = isCounted ? Math.min(widthOf(heading), data[0].cells.length) : median(data.map(widthOf));
  // Where one spectrum ends before another, some programs leave out the empty cells.
  const lastFull = data.findLastIndex((row) => row.cells.length >= needed);
  const tapers = separator !== " " && lastFull < data.length - 2;
  const odd = data.find(
    (row, i) => row.cells.slice(width).some(isNumber) || (row.cells.length < needed && !(tapers && i > lastFull)),
  );
  if (!odd) return width;
  const isDecimalComma = separator === "," && odd.cells.length > width;
  const remedy = isDecimalComma
    ? "If the numbers have decimal commas, separate the cells by semicolons."
    : "Correct it.";
  throw new InputError(
    `${path}, line ${odd.line}: it has ${odd.cells.length} cells where the table has ${width}. ${remedy}`,
  );
}

function readColumns(path: string, table: Table, place: Place): Sheet {
  const { rows, separator } = table;
  const { column, headingRow, start } = place;
  const paired = pairedAxes(rows, start, column, rows[headingRow < 0 ? start - 1 : headingRow]);
  const data = dataRows(path, rows, place, paired);
  if (data.length === 0) throw new InputError(`${path}: every row of numbers is a comment. Remove the marks.`);
  const width = checkWidths(path, table, data, rows[headingRow] ?? (paired.length > 0 ? data[0] : undefined));
  // Split at spaces, a line of names is of use only if it has one word for each column.
  const fits = (row: Row): boolean => (separator === " " ? row.cells.length === width : widthOf(row) > 1);
  const before = rows.slice(Math.max(0, start - SEARCHED.rows), start);
  const isHeading = (row: Row): boolean =>
    widthOf(row) === width && (row === rows[headingRow] || (!isComment(row) && separator !== " "));
  const remarks = before.some(isHeading) ? [] : [...before, ...rows.slice(start).filter(isComment)];
  const { names, doubt } = readComments(
    remarks.map(({ cells }) => cells.join(separator)),
    width,
    column,
  );
  const above = names ? [{ line: 0, cells: names }] : doubt ? [] : before.filter(fits);
  const lineOf = (cell: number): number => data[cell].line;
  const strips = Array.from({ length: width }, (_, i) => ({
    labels: above.map((row) => row.cells[i] ?? ""),
    cells: data.map((row) => (i === column ? axisCell(row, i) : row.cells[i]) ?? ""),
    lineOf,
  }));
  const captioned = captionedNames(strips[column].labels);
  const headed = above.indexOf(rows[headingRow]);
  const headings = rows.slice(headingRow < 0 ? Math.max(0, start - 1) : headingRow, start);
  const words = parseLabel(data[0].cells[column] ?? "")?.words ?? "";
  const heading = [...headings.map((row) => row.cells[column] ?? "").filter((cell) => !isNumber(cell)), words]
    .join(" ")
    .trim();
  const upwards = [...above.keys()].reverse();
  const namePlaces = [...(headed < 0 ? [] : [headed]), ...captioned, ...upwards];
  return { strips, axis: column, heading, namePlaces, pairedAxes: paired, doubt };
}

/** R's write.table gives its column of row names no heading, which puts every other heading one cell to the left. */
function withRowNames(table: Table): Table {
  const [head, ...body] = table.rows;
  const column = head?.cells.findIndex((cell) => axisKind(cell) === "wavelength") ?? -1;
  if (column < 0 || body.some(({ cells }) => cells.length !== head.cells.length + 1)) return table;
  const isAxis = (at: number): boolean => looksLikeWavelengths(body.map(({ cells }) => roughNumber(cells[at])));
  if (isAxis(column) || !isAxis(column + 1)) return table;
  return { ...table, rows: [{ ...head, cells: ["", ...head.cells] }, ...body] };
}

/** The ways to read a table as one spectrum a column. */
export function columnLayouts(path: string, given: Table): Layout[] {
  const table = withRowNames(given);
  const { rows } = table;
  const layout = (place: Place, weigh: (values: number[]) => number): Layout[] => {
    const cells = rows.slice(place.start).flatMap((row) => axisCell(row, place.column) ?? []);
    const evidence = cells.length > 0 ? weigh(cells.map(roughNumber)) : 0;
    const read = (): Sheet => readColumns(path, table, place);
    return evidence > 0 ? [{ isByRows: false, evidence, length: cells.length, start: place.start, read }] : [];
  };
  const wavelengths = headedPlace(table, "wavelength");
  if (wavelengths) return layout(wavelengths, (values) => (isCount(values) ? EVIDENCE.shape : EVIDENCE.heading));
  const bands = headedPlace(table, "band");
  if (bands) return layout(bands, () => EVIDENCE.heading);
  const byShape = (values: number[]): number => (looksLikeWavelengths(values) ? EVIDENCE.shape : 0);
  const first = unheadedPlace(rows, 0);
  const counted = layout(first, (values) => (isCount(values) ? EVIDENCE.count : 0));
  // With no names at all, a column of wavelengths may follow one that counts them.
  const second = counted.length > 0 && first.start === 0 ? layout(unheadedPlace(rows, 1), byShape) : [];
  const shaped = [...layout(first, byShape), ...second];
  if (shaped.length > 0 || counted.length > 0) return [...shaped, ...counted];
  // Values may come before their wavelengths, if those are unmistakable.
  const last = unheadedPlace(rows, rows.length > 0 ? widthOf(rows[rows.length - 1]) - 1 : 0);
  return layout(last, (values) => (last.column > 0 && isEven(values) ? byShape(values) : 0));
}
