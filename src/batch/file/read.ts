import { dirname, resolve } from "node:path";
import { parseBytes } from "../../common/allowance.js";
import { InputError } from "../../common/errors.js";
import { methodOf } from "../../demix/detectors/methods.js";
import { defaultMemory } from "../../engine/budget.js";
import { checkJob, type JobOptions } from "../../run/job.js";
import { checkSettings, kebabCase, SETTINGS, type Settings } from "../../run/settings.js";
import { chooseSpectra } from "../../spectra/choose.js";
import { findLibrary } from "../../spectra/read.js";
import { sniff } from "../../spectra/sniff.js";
import { parseFileSetting, parseSource, parseTarget, type Sources, sourceIn, splitName } from "../../spectra/source.js";
import { checkExists, isFile, readText } from "../../storage/location.js";
import { joinPath, resolvePath } from "../../storage/paths.js";
import type { Pipeline } from "../pipeline.js";
import { type Entry, readEntries } from "./entries.js";
import { Faults } from "./faults.js";
import { DEFAULTS, KEYS } from "./keys.js";
import { readSearch } from "./search.js";

interface Reading {
  readonly folder: string;
  readonly entries: ReadonlyMap<string, Entry>;
  readonly faults: Faults;
  readonly isCampaign: boolean;
}

/** A misspelt name would otherwise fail every scene, and in a campaign only after all are surveyed. */
async function checkSource(path: string, text: string | null, memory: number): Promise<void> {
  await checkExists(path);
  const library = await findLibrary(path, await sniff(path), { text, memory });
  if (library) chooseSpectra(path, library.spectra, text);
}

async function resolveSource({ folder, isCampaign, entries }: Reading, written: string): Promise<string> {
  const source = sourceIn(folder, written);
  const parsed = parseSource(source);
  const given = entries.get("memory")?.value;
  const memory = typeof given === "string" ? parseBytes(given) : defaultMemory();
  if (parsed.kind === "file") await checkSource(parsed.path, parsed.text, memory);
  else if (isCampaign) {
    throw new InputError("pixels: are of one scene, and a campaign has many. Mark them in a GeoJSON, or give spectra.");
  }
  return source;
}

/** "[NAME=]SOURCE", where the disk may have to tell which "=" and "#" belong to the path. */
function splitIn(folder: string, text: string): ReturnType<typeof splitName> {
  const inFolder = sourceIn(folder, text);
  const whole = inFolder === text ? null : parseSource(inFolder);
  return whole?.kind === "file" && isFile(whole.path) ? { name: null, source: text } : splitName(text);
}

async function resolveReject(reading: Reading, text: string): Promise<string> {
  const { name, source } = splitIn(reading.folder, text);
  return (name === null ? "" : `${name}=`) + (await resolveSource(reading, source));
}

async function readTargets(reading: Reading, settings: Settings): Promise<Sources> {
  const { folder, entries, faults } = reading;
  const { value = [], line = 1, itemLines } = entries.get("targets") ?? {};
  const isNamed = typeof value === "object" && !Array.isArray(value);
  const items = isNamed ? Object.keys(value as object) : ([value].flat() as string[]);
  if (items.length === 0 && !methodOf(settings).takesNoTarget) {
    faults.add(line, 'there are no "targets". Add some, as in targets: { roof: library.csv#red metal }.');
  }
  const targets = new Map<string, { sources: string[]; isNamed: boolean }>();
  for (const item of items) {
    await faults.check(itemLines?.get(item) ?? line, "targets", async () => {
      const given = isNamed ? { name: item, source: (value as Sources)[item] } : splitIn(folder, item);
      const sources = await Promise.all([given.source].flat().map((source) => resolveSource(reading, source)));
      const name = given.name ?? parseTarget(sources[0]).name;
      const earlier = targets.get(name);
      if (earlier && !(earlier.isNamed && given.name !== null))
        throw new InputError(`two are named "${name}". Give each its own NAME.`);
      targets.set(name, { sources: [...(earlier?.sources ?? []), ...sources], isNamed: given.name !== null });
    });
  }
  return Object.fromEntries(
    [...targets].map(([name, { sources }]) => [name, sources.length > 1 ? sources : sources[0]]),
  );
}

async function resolveFile(folder: string, written: string, picks: boolean = false): Promise<string> {
  const whole = sourceIn(folder, written);
  const { path = whole, text } = picks ? parseFileSetting(whole) : { text: null };
  if (picks && written.startsWith("#") && !isFile(path)) return written;
  await checkExists(resolvePath(path));
  return resolvePath(path) + (text === null ? "" : `#${text}`);
}

async function readSettings(reading: Reading): Promise<Settings> {
  const { folder, entries, faults } = reading;
  let settings: Settings = {};
  for (const [name, { kind, picks, inline }] of Object.entries(SETTINGS)) {
    const key = kebabCase(name);
    const entry = entries.get(key);
    if (!entry) continue;
    await faults.check(entry.line, key, async () => {
      let { value } = entry;
      if (kind === "repeated")
        value = await Promise.all(
          (value as string[]).map((item) => (name === "reject" ? resolveReject : resolveSource)(reading, item)),
        );
      if (kind === "path" && !inline?.test(String(value))) value = await resolveFile(folder, value as string, picks);
      // One at a time, so that a clash of two settings is the fault of a line.
      settings = checkSettings({ ...settings, [name]: value });
    });
  }
  return settings;
}

/** Settings that are each good may not go together. The error names a flag first, which is a key here. */
function checkTogether({ entries, faults }: Reading, job: JobOptions): void {
  try {
    checkJob(job);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const key = /--([a-z-]+)/.exec(error.message)?.[1] ?? "";
    faults.add((entries.get(key) ?? entries.get("targets"))?.line ?? 1, error.message.replace(/--(?=[a-z])/g, ""));
  }
}

/** Reads and checks a pipeline file. Its error names every fault, by line and key. */
export async function readPipeline(path: string): Promise<Pipeline> {
  const faults = new Faults(path);
  const entries = readEntries(await readText(path), faults);
  const file = resolve(path);
  const folder = dirname(file);
  const given = <T>(key: string): T | undefined => entries.get(key)?.value as T | undefined;
  const givenPath = (key: string): string | null =>
    entries.has(key) ? resolvePath(given<string>(key) ?? "", folder) : null;

  const reading = { folder, entries, faults, isCampaign: given<boolean>("campaign") ?? entries.has("model") };
  const search = readSearch(entries.get("search"), faults);
  if (!entries.has("scenes") && !entries.has("search"))
    faults.add(1, `the key "scenes" is missing. Add it, with ${KEYS.get("scenes")?.expected}; or add a "search".`);
  const distance = entries.get("site-distance");
  if (distance && !reading.isCampaign)
    faults.add(distance.line, "site-distance: only a campaign has sites. Add campaign: true.");
  const settings = await readSettings(reading);
  const targets = await readTargets(reading, settings);
  faults.throwIfAny();
  checkTogether(reading, { ...settings, targets });
  faults.throwIfAny();

  const out = givenPath("out") ?? folder;
  return {
    file,
    scenes: given<string[]>("scenes") ?? [],
    search,
    targets,
    out,
    settings,
    model: reading.isCampaign ? (givenPath("model") ?? joinPath(out, "campaign.model")) : null,
    siteDistance: given<number>("site-distance"),
    concurrency: given<number>("concurrency"),
    settleSeconds: given<number>("settle-seconds") ?? DEFAULTS.settleSeconds,
    lockSeconds: given<number>("lock-seconds") ?? DEFAULTS.lockSeconds,
    attempts: given<number>("attempts") ?? DEFAULTS.attempts,
    summary: givenPath("summary") ?? joinPath(out, "summary.json"),
    metrics: givenPath("metrics"),
  };
}
