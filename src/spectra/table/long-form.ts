// A long table lists its spectra one under another, with columns that say which is which.
import { InputError } from "../../common/errors.js";
import { steps } from "../statistics.js";
import { holdsNumbers, isSteady } from "./not-spectra.js";
import { roughNumber } from "./numbers.js";
import { type Group, pick, type Strip } from "./sheet.js";

/** For each row, the name of its spectrum: by one column if one will do, else by several, such as class and replicate. */
function namesOfRows(axis: Strip, others: readonly Strip[], wavelengths: number): readonly string[] | undefined {
  const repeats = (cells: readonly string[]): boolean => new Set(cells).size <= (2 * cells.length) / wavelengths;
  const isKey = (cells: readonly string[]): boolean =>
    repeats(cells) && new Set(cells.map((cell, i) => `${cell}\n${axis.cells[i]}`)).size === cells.length;
  const columns = [...others.filter((strip) => !holdsNumbers(strip)), ...others.filter(holdsNumbers)].map(
    ({ cells }) => cells,
  );
  const single = columns.find(isKey);
  if (single) return single;
  let joined: string[] | undefined;
  for (const cells of columns.filter((column) => repeats(column) && new Set(column).size > 1)) {
    const longer = cells.map((cell, i) => (joined ? `${joined[i]} ${cell}` : cell));
    if (isKey(longer)) return longer;
    if (repeats(longer)) joined = longer;
  }
  return undefined;
}

/** A group for each spectrum of a long table. Any other table's group stays as it is. */
export function splitLong(path: string, group: Group): Group[] {
  const { axis, members, others } = group;
  const samples = axis.cells.filter(Boolean);
  const distinct = new Set(samples).size;
  if (distinct > samples.length * 0.6 || samples.length < axis.cells.length) return [group];
  const key = namesOfRows(axis, others, distinct);
  if (!key) {
    const moves = steps(samples.map(roughNumber));
    const back = moves.findIndex((move) => move * (moves.find(Boolean) ?? 0) < 0);
    if (back < 0) return [group];
    const remedy = "Give each spectrum its own column, or add a column that names them.";
    throw new InputError(`${path}, line ${axis.lineOf(back + 1)}: the wavelengths start over. ${remedy}`);
  }
  const parts = new Map<string, number[]>();
  for (const [i, name] of key.entries()) if (!parts.get(name)?.push(i)) parts.set(name, [i]);
  const unkeyed = members.filter(({ cells }) => cells !== key);
  // A number that each spectrum repeats on all its rows, such as an id or a latitude, only describes it.
  const varying = unkeyed.filter((strip) => [...parts.values()].some((kept) => !isSteady(pick(strip, kept), 0)));
  const values = varying.length > 0 ? varying : unkeyed;
  return [...parts].map(([name, kept]) => ({
    ...group,
    axis: pick(axis, kept),
    others: others.map((strip) => pick(strip, kept)),
    members: values.map((strip) => ({
      ...pick(strip, kept),
      name: values.length > 1 ? `${name} ${strip.name}` : name,
    })),
  }));
}
