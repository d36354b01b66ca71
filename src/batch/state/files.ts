import * as v from "valibot";
import { InputError } from "../../common/errors.js";
import { readIfPresent, replaceJson } from "../../storage/files.js";

const STATE_VERSION = 1;

export function writeState(path: string, state: object): Promise<void> {
  return replaceJson(path, { version: STATE_VERSION, ...state });
}

/** Null for a state file that is missing or damaged: the work that it recorded is then done again. */
export async function readState<T>(path: string, schema: v.GenericSchema<T>): Promise<T | null> {
  const text = await readIfPresent(path);
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), v.looseObject({ version: v.number() })), text);
  if (!parsed.success) return null;
  const state: unknown = parsed.output;
  if (parsed.output.version <= STATE_VERSION) return v.is(schema, state) ? state : null;
  throw new InputError(
    `${path}: a newer hsdemix wrote this (version ${parsed.output.version}). Upgrade, or use another out.`,
  );
}
