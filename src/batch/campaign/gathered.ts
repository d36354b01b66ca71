// The record of a campaign's merged products, from which they can be made again without the pipeline file.
import * as v from "valibot";
import { RECORD_FILE } from "../../outputs/names.js";
import { statIfPresent } from "../../storage/files.js";
import { joinPath } from "../../storage/paths.js";
import { DEFAULTS } from "../file/keys.js";
import { readState, writeState } from "../state/files.js";
import { CAMPAIGN, donePath } from "../state/layout.js";
import type { Campaign } from "./member.js";
import { TOLD, type Told } from "./sites/news.js";

export interface Gathered {
  /** A digest of the scenes and their records' times; null while the products are being written. */
  readonly from: string | null;
  /** From `out`. */
  readonly files: string[];
  readonly scenes?: string[];
  /** Absent where they were merged before there were sites. */
  readonly sites?: { targets: string[]; all: Told[] };
  /** Of the files that a user may edit, as they were written. */
  readonly digests?: Record<string, string>;
  readonly siteDistance?: number;
  readonly lockSeconds?: number;
}

const INSIDE_OUT = v.pipe(
  v.string(),
  v.check((path) => !path.split(/[/\\]/).some((step) => step === "" || step === "..")),
);

const GATHERED = v.object({
  from: v.nullable(v.string()),
  files: v.array(INSIDE_OUT),
  scenes: v.optional(v.array(INSIDE_OUT)),
  sites: v.optional(v.object({ targets: v.array(v.string()), all: v.array(TOLD) })),
  digests: v.optional(v.record(v.string(), v.string())),
  siteDistance: v.optional(v.number()),
  lockSeconds: v.optional(v.number()),
});

export function gatheredPath(out: string): string {
  return joinPath(donePath({ out }, CAMPAIGN), "gathered.json");
}

export function readGathered(out: string): Promise<Gathered | null> {
  return readState(gatheredPath(out), GATHERED);
}

export function writeGathered({ out, siteDistance, lockSeconds }: Campaign, gathered: Gathered): Promise<void> {
  return writeState(gatheredPath(out), { ...gathered, siteDistance, lockSeconds });
}

/** 0 if the scene has no record. */
export async function recordTime(out: string, name: string): Promise<[name: string, time: number]> {
  return [name, (await statIfPresent(joinPath(out, name, RECORD_FILE)))?.modified ?? 0];
}

/** The campaign whose folder `out` is, if any, with those of its last merged scenes that are still there. */
export async function readCampaign(out: string): Promise<(Campaign & { readonly scenes: string[] }) | null> {
  const gathered = await readGathered(out);
  if (!gathered) return null;
  const { siteDistance, lockSeconds = DEFAULTS.lockSeconds } = gathered;
  const scenes: string[] = [];
  for (const name of gathered.scenes ?? []) if ((await recordTime(out, name))[1] > 0) scenes.push(name);
  return { out, siteDistance, lockSeconds, scenes };
}
