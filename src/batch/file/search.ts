import * as v from "valibot";
import { SEARCH, SEARCH_KEYS, type StacSearch, searchFault } from "../search/options.js";
import type { Entry } from "./entries.js";
import type { Faults } from "./faults.js";

/** The `search` of a pipeline file; undefined if it has none, or one with faults. */
export function readSearch(entry: Entry | undefined, faults: Faults): StacSearch | undefined {
  if (!entry) return undefined;
  const given = entry.value as Record<string, unknown>;
  const add = (key: string, text: string): void =>
    faults.add(entry.itemLines.get(key) ?? entry.line, `search: ${text}`);
  for (const key of Object.keys(given).filter((name) => !Object.hasOwn(SEARCH_KEYS, name)))
    add(key, `there is no key "${key}" here. The keys are ${Object.keys(SEARCH_KEYS).join(", ")}.`);
  for (const [key, [schema, expected]] of Object.entries(SEARCH_KEYS))
    if (!v.is(schema, given[key]))
      add(key, `${key}: expected ${expected}, got ${JSON.stringify(given[key]) ?? "nothing"}.`);
  if (!v.is(SEARCH, given)) return undefined;
  const fault = searchFault(given);
  if (fault) add(/^[\w-]+/.exec(fault)?.[0] ?? "", fault);
  return given;
}
