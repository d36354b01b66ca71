import { InputError } from "../../common/errors.js";
import { quote } from "../../common/words.js";
import { axisKind, isCount, looksLikeWavelengths, parseLabel } from "./axis.js";
import { isBrokenNumber, isGap, isNumber, roughNumber } from "./numbers.js";
import { type Row, type Table, widthOf } from "./rows.js";
import { captionedNames, EVIDENCE, type Layout, type Sheet, type Strip } from "./sheet.js";

/** How far down the row of wavelengths is looked for. */
const SEARCHED_ROWS = 200;
/** So many wavelengths after a caption are not the numbers of samples. */
const CONVINCING_LENGTH = 8;

/** Cells in a row that are labels of one pattern. */
interface Run {
  readonly from: number;
  readonly words: string;
  readonly numbers: string[];
}

function longestRun({ cells }: Row): Run {
  let longest: Run = { from: 0, words: "", numbers: [] };
  let run = longest;
  for (const [i, cell] of cells.entries()) {
    const label = parseLabel(cell);
    if (!label) continue;
    if (label.words !== run.words || i !== run.from + run.numbers.length)
      run = { from: i, words: label.words, numbers: [] };
    if (run.numbers.push(label.number) > longest.numbers.length) longest = run;
  }
  return longest;
}

function readRows(path: string, { rows, separator }: Table, start: number, { from, words, numbers }: Run): Sheet {
  const head = rows[start];
  const to = from + numbers.length;
  const isData = ({ cells }: Row): boolean =>
    cells.slice(from, to).some(isNumber) && cells.slice(from, to).join() !== head.cells.slice(from, to).join();
  for (const [edge, beyond] of [
    [from - 1, from - 2],
    [to, to + 1],
  ]) {
    const cell = head.cells[edge] ?? "";
    const continues = parseLabel(head.cells[beyond] ?? "")?.words === words;
    const hasValues = edge > 0 && isNumber(rows[start + 1].cells[edge] ?? "") && edge < widthOf(head);
    if (!hasValues || !(continues || (isBrokenNumber(cell) && !/^[a-z]+ \d$/i.test(cell)))) continue;
    const found = `${quote(cell)} in column ${edge + 1}`;
    throw new InputError(`${path}, line ${head.line}: ${found} is no wavelength like those beside it. Correct it.`);
  }
  const strip = (row: Row, cells: readonly string[]): Strip => ({
    labels: [...row.cells.slice(0, from), ...head.cells.slice(to).map((_, i) => row.cells[to + i] ?? "")],
    cells,
    lineOf: () => row.line,
  });
  const spectra = rows
    .slice(start + 1)
    .filter(isData)
    .map((row) => {
      const isTooLong =
        separator === " " ? row.cells.length > head.cells.length : row.cells.slice(widthOf(head)).some(isNumber);
      if (row.cells.length >= to && !isTooLong) return strip(row, row.cells.slice(from, to));
      const counts = `${widthOf(row)} cells where line ${head.line} has ${widthOf(head)}`;
      throw new InputError(
        `${path}, line ${row.line}: it has ${counts}. Correct it, and quote any name that holds the separator.`,
      );
    });
  const axis = strip(head, numbers);
  const caption = axisKind(head.cells[from - 1] ?? "") ? head.cells[from - 1] : "";
  const heading = /^(b|band|ch|channel) $/i.test(words) ? "band" : `${caption} ${words}`.trim();
  const namePlaces = [...captionedNames(axis.labels), ...axis.labels.keys()];
  return { strips: [axis, ...spectra], axis: 0, heading, namePlaces };
}

function weigh(row: Row, { from, words, numbers }: Run): number {
  const values = numbers.map(roughNumber);
  const caption = row.cells[from - 1] ?? "";
  if (looksLikeWavelengths(values)) {
    if (axisKind(caption)) return EVIDENCE.heading;
    return words || (caption && values.length >= CONVINCING_LENGTH) ? EVIDENCE.caption : EVIDENCE.shape;
  }
  const areBands = axisKind(caption) === "band" || /^(b|band|ch|channel) $/i.test(words);
  if (areBands && values.length >= 3 && values.every(Number.isInteger)) return EVIDENCE.bandLabels;
  return values.length >= 3 && isCount(values) ? EVIDENCE.count : 0;
}

/** The first way to read a table as one spectrum a row, with its axis no lower than row `lowest`. */
export function rowLayouts(path: string, table: Table, lowest: number): Layout[] {
  const { rows } = table;
  for (const [start, row] of rows.slice(0, Math.min(lowest + 1, SEARCHED_ROWS)).entries()) {
    const run = longestRun(row);
    const evidence = weigh(row, run);
    if (evidence === 0) continue;
    const holdsValues = ({ cells }: Row): boolean => {
      const under = cells.slice(run.from, run.from + run.numbers.length);
      return under.some(isNumber) && under.filter((cell) => isNumber(cell) || isGap(cell)).length > under.length / 2;
    };
    if (!rows.slice(start + 1, start + 4).some(holdsValues)) continue;
    return [
      { isByRows: true, evidence, length: run.numbers.length, start, read: () => readRows(path, table, start, run) },
    ];
  }
  return [];
}
