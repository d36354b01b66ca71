import type { Allowance } from "../../common/allowance.js";
import { InputError } from "../../common/errors.js";
import type { Source } from "../../storage/source.js";
import { fileStem, maskFill, type Spectrum } from "../spectrum.js";
import { axisKind } from "../table/axis.js";
import { bestLayout } from "../table/layout.js";
import { narrowTable } from "../table/narrow.js";
import { isAncillaryHeading } from "../table/not-spectra.js";
import { isNumber, parseNumbers } from "../table/numbers.js";
import { costOfRow, splitTable } from "../table/rows.js";
import { spectraOfSheet } from "../table/sheet-spectra.js";

/** One value a line, under at most a name: a spectrum on the scene's own bands. */
function readList(path: string, lines: readonly string[]): Spectrum[] {
  const filled = [...lines.keys()].filter((i) => lines[i].trim());
  const first = lines[filled[0]]?.trim() ?? "";
  const name = isNumber(first) ? null : first;
  const kept = name === null ? filled : filled.slice(1);
  const cells = kept.map((i) => lines[i].trim());
  // "400,1" may as well be a wavelength and a value, but "0,1" on several lines is not.
  const hasDecimalCommas = cells.filter((cell) => /^0,\d+$/.test(cell)).length > 1 && cells.every(isNumber);
  const isSingle = hasDecimalCommas || cells.every((cell) => !/[,;\s]/.test(cell));
  const isList = cells.length >= 3 && isSingle && cells.some(isNumber);
  if (!isList || axisKind(first) || isAncillaryHeading(first)) return [];
  const [values] = parseNumbers(path, [{ cells, lineOf: (cell) => kept[cell] + 1 }]);
  return [{ name: name ?? fileStem(path), wavelengths: null, values: maskFill(values), reflectanceScale: null }];
}

/** What to do, other than raise --memory, for a library that does not fit. */
export const FEWER_SPECTRA = "save only the spectra that you need";

export function noSpectra(path: string): InputError {
  return new InputError(
    `${path}: found no spectra. A table needs a column headed "wavelength" or "band" with a column of values for ` +
      "each spectrum, or a row of wavelengths with a row of values for each.",
  );
}

/** CSV and its kin, with one spectrum a column or a row; ASD's text exports among them. */
export async function readTable(path: string, lines: readonly string[]): Promise<Spectrum[]> {
  const best = bestLayout(path, await splitTable(lines));
  const spectra = best ? spectraOfSheet(path, best.read()) : readList(path, lines);
  if (spectra.length === 0) throw noSpectra(path);
  return spectra;
}

/** The spectra of a large table among which `text` will choose, read as it streams by. Null if all must be read. */
export async function readTablePart(source: Source, text: string, allowance: Allowance): Promise<Spectrum[] | null> {
  const table = await narrowTable(source, text, ({ cells }) => allowance.take(costOfRow(cells)));
  if (!table) return null;
  allowance.check("choose fewer spectra");
  const best = bestLayout(source.name, table);
  const spectra = best ? spectraOfSheet(source.name, best.read()) : [];
  return spectra.length > 0 ? spectra : null;
}
