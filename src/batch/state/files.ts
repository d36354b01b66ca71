import type { Stats } from "node:fs";
import { mkdir, open, readdir, readFile, rm, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import * as v from "valibot";
import { codeOf, InputError } from "../../common/errors.js";
import { jsonText } from "../../common/json.js";
import { writeAtomically } from "../../storage/atomic-file.js";

const STATE_VERSION = 1;

function nullIfAbsent(error: unknown): null {
  if (["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes(codeOf(error) ?? "")) return null;
  throw error;
}

export function statIfPresent(path: string): Promise<Stats | null> {
  return stat(path).catch(nullIfAbsent);
}

export async function listFolder(path: string): Promise<string[]> {
  return ((await readdir(path).catch(nullIfAbsent)) ?? []).sort();
}

export async function allPresent(folder: string, names: readonly string[]): Promise<boolean> {
  return (await Promise.all(names.map((name) => statIfPresent(join(folder, name))))).every(Boolean);
}

export function remove(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true });
}

/** Waits until a file is on the disk, so that a power cut cannot leave it empty and recorded as done. */
export async function flush(path: string): Promise<void> {
  const handle = await open(path, "r+");
  await handle.sync().finally(() => handle.close());
}

/** Removes what killed runs left of `path`. The caller holds the lock on it. */
export async function removePartials(path: string): Promise<void> {
  const isPartial = (name: string): boolean => /^\.(.+)\.[\da-f]{8}\.partial$/s.exec(name)?.[1] === basename(path);
  const partials = (await listFolder(dirname(path))).filter(isPartial);
  for (const name of partials) await remove(join(dirname(path), name));
}

/** Has `write` fill a file that takes the name `path` once it is whole. The caller holds the lock on it. */
export async function replaceFile(path: string, write: (temporary: string) => Promise<unknown>): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await removePartials(path);
  await writeAtomically(path, async (temporary) => {
    await write(temporary);
    await flush(temporary);
  });
}

export function replaceText(path: string, text: string | AsyncIterable<string>): Promise<void> {
  return replaceFile(path, (temporary) => writeFile(temporary, text));
}

export function replaceJson(path: string, value: object): Promise<void> {
  return replaceText(path, jsonText(value));
}

export function writeState(path: string, state: object): Promise<void> {
  return replaceJson(path, { version: STATE_VERSION, ...state });
}

/** Null for a state file that is missing or damaged: the work that it recorded is then done again. */
export async function readState<T>(path: string, schema: v.GenericSchema<T>): Promise<T | null> {
  const text = await readFile(path, "utf8").catch(nullIfAbsent);
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), v.looseObject({ version: v.number() })), text);
  if (!parsed.success) return null;
  const state: unknown = parsed.output;
  if (parsed.output.version <= STATE_VERSION) return v.is(schema, state) ? state : null;
  throw new InputError(
    `${path}: a newer hsdemix wrote this (version ${parsed.output.version}). Upgrade, or use another out.`,
  );
}
