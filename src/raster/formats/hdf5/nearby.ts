import { leafOf } from "../array/choose.js";
import type { Hdf5Array, Hdf5File } from "./file.js";

/** A dataset or group, and the attribute of it that holds a value, unless the dataset itself does. */
export type Entry = readonly [name: string, attribute?: string];

/** An object, then each group that it is in, out to the root (""). */
function lineage(name: string): string[] {
  const parts = name.split("/");
  return [...parts.map((_, i) => parts.slice(0, parts.length - i).join("/")), ""];
}

/** The datasets whose own name matches, those that share the most groups with `near` first. */
export function arraysNear(file: Hdf5File, near: string, pattern: RegExp): Hdf5Array[] {
  const groups = lineage(near);
  const distance = ({ name }: Hdf5Array): number => groups.findIndex((group) => !group || name.startsWith(`${group}/`));
  return file.arrays.filter(({ name }) => pattern.test(leafOf(name))).sort((a, b) => distance(a) - distance(b));
}

/** The attributes whose name matches, of `near` and then of the groups that it is in. */
export function attributesNear(file: Hdf5File, near: string, pattern: RegExp): Entry[] {
  return lineage(near).flatMap((name) =>
    file.attributeNames(name).flatMap((attribute): Entry[] => (pattern.test(attribute) ? [[name, attribute]] : [])),
  );
}

/** Writers keep the same fact in an attribute or in a dataset of one dimension or none. */
export function entriesNear(file: Hdf5File, near: string, pattern: RegExp): Entry[] {
  const lists = arraysNear(file, near, pattern).filter(({ shape }) => shape.filter((length) => length > 1).length <= 1);
  return [...attributesNear(file, near, pattern), ...lists.map(({ name }): Entry => [name])];
}

export function firstText(file: Hdf5File, entries: readonly Entry[]): string | null {
  return entries.map((entry) => file.text(...entry)).find(Boolean) ?? null;
}

/** The first of the entries that holds just `count` numbers. */
export function firstNumbers(file: Hdf5File, entries: readonly Entry[], count: number): number[] | null {
  return entries.map((entry) => file.numbers(...entry)).find((values) => values?.length === count) ?? null;
}
