import * as v from "valibot";
import { kebabCase, SETTINGS, type Setting } from "../../run/settings.js";
import { SEARCH } from "../search/options.js";

export const PIPELINE_VERSION = 1;

export const DEFAULTS = { settleSeconds: 60, lockSeconds: 60, attempts: 3 } as const;

export interface Key extends Pick<Setting, "schema" | "kind" | "expected" | "help"> {
  /** Of a key that holds keys, whose own reader names the faults line by line. */
  readonly parts?: v.GenericSchema;
}

const TEXT: v.GenericSchema<string> = v.pipe(v.string(), v.nonEmpty());

function path(help: string): Key {
  return { schema: TEXT, kind: "path", expected: "a path", help };
}

function whole(least: number, most: number, help: string): Key {
  const schema = v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(most));
  return { schema, kind: "number", expected: `a whole number from ${least} to ${most}`, help };
}

const BATCH_KEYS: Readonly<Record<string, Key>> = {
  version: {
    schema: v.literal(PIPELINE_VERSION),
    kind: "number",
    expected: String(PIPELINE_VERSION),
    help: "the version of this file's format (default: 1)",
  },
  scenes: {
    schema: v.pipe(v.array(TEXT), v.minLength(1)),
    kind: "repeated",
    expected: "a glob, or a list of them",
    help: "globs, paths or URLs; a glob that starts with ! leaves files out",
  },
  search: {
    schema: v.record(v.string(), v.unknown()),
    parts: SEARCH,
    kind: "text",
    expected: "keys such as api, collections, bbox and from",
    help: "scenes from a STAC API, by collection, area and time",
  },
  targets: {
    schema: v.union([v.record(TEXT, v.union([TEXT, v.pipe(v.array(TEXT), v.minLength(1))])), v.array(TEXT), TEXT]),
    kind: "text",
    expected: "NAME: SOURCE for each target, or a list of sources",
    help: "what to find: NAME: SOURCE (or a list of them to join) for each target, or a list of [NAME=]SOURCE",
  },
  out: path("the folder in which each scene gets a folder of layers"),
  campaign: {
    schema: v.boolean(),
    kind: "text",
    expected: "true or false",
    help: "score all scenes against one background, and merge their results (default: false)",
  },
  model: path("the campaign's model, fitted if it is missing (default: campaign.model in out)"),
  "site-distance": {
    schema: v.pipe(v.number(), v.minValue(0), v.maxValue(100_000)),
    kind: "number",
    expected: "metres, from 0 to 100000",
    help: "in a campaign, the widest gap in metres between two scenes' detections that are one site (default: two pixels)",
  },
  concurrency: whole(
    1,
    256,
    "scenes at once, which share threads and memory (default: one for each 4 threads and 512MB)",
  ),
  "settle-seconds": whole(
    0,
    1e7,
    `a short file that changed this recently is still being copied (default: ${DEFAULTS.settleSeconds})`,
  ),
  "lock-seconds": whole(
    1,
    86_400,
    `another machine's lock clears after this long without renewal (default: ${DEFAULTS.lockSeconds})`,
  ),
  attempts: whole(
    1,
    20,
    `with --queue, the tries at a scene that fails through no fault of its own (default: ${DEFAULTS.attempts})`,
  ),
  summary: path("the run's summary, as JSON (default: summary.json in out)"),
  metrics: path("a Prometheus text file to write after each run"),
};

/** Every key of a pipeline file. The reader and the JSON Schema both come from this. */
export const KEYS: ReadonlyMap<string, Key> = new Map([
  ...Object.entries(BATCH_KEYS),
  ...Object.entries(SETTINGS).map(([name, setting]): [string, Key] => [kebabCase(name), setting]),
]);

export const REQUIRED_KEYS: readonly string[] = ["out"];

/** Whether the key's list may also be written as one string, as on the command line. */
export function takesList({ kind }: Key): boolean {
  return kind === "list" || kind === "repeated";
}
