import { axisKind, isEven, looksLikeWavelengths } from "./axis.js";
import { isNumber, roughNumber } from "./numbers.js";
import type { Row } from "./rows.js";

/** Reflectance that climbs smoothly could pass for micrometres, but not beyond this. */
const BRIGHTEST = 1.05;
const SAMPLED_ROWS = 256;

/**
 * Where each spectrum has a column of wavelengths to its left, and no heading says so: those columns, after `first`.
 * They are every other column of numbers, or else exact copies of the first.
 */
export function pairedAxes(rows: readonly Row[], start: number, first: number, heading: Row | undefined): number[] {
  const width = rows[start]?.cells.length ?? 0;
  if (width < first + 4 || heading?.cells.slice(first + 1).some((cell) => axisKind(cell))) return [];
  const sampled = rows.slice(start, start + SAMPLED_ROWS).filter(({ cells }) => cells.some(isNumber));
  const valuesOf = (column: number): number[] =>
    sampled.map(({ cells }) => roughNumber(cells[column] ?? "")).filter(Number.isFinite);
  const axis = valuesOf(first);
  const isCopy = (column: number): boolean =>
    rows[start].cells[column] === rows[start].cells[first] && valuesOf(column).join() === axis.join();
  const isAxis = (column: number): boolean => {
    const values = valuesOf(column);
    const couldBeReflectance = values.every((value) => value <= BRIGHTEST);
    return looksLikeWavelengths(values) && (!couldBeReflectance || (axis[0] < 100 && isEven(values)));
  };
  const columns = Array.from({ length: width - first }, (_, i) => first + i).filter((column) =>
    sampled.some(({ cells }) => isNumber(cells[column] ?? "")),
  );
  const alternate =
    columns.length % 2 === 0 && columns.every((column, i) => i === 0 || isAxis(column) === (i % 2 === 0));
  // Under names of their own, columns are spectra, however they climb.
  const areNamed = columns.every((column) => /\p{L}{3}/u.test(heading?.cells[column] ?? ""));
  const axes = alternate && !areNamed ? columns.filter((_, i) => i % 2 === 0) : columns.filter(isCopy);
  return looksLikeWavelengths(axis) ? axes.slice(1) : [];
}
