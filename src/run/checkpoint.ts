import { join } from "node:path";
import * as v from "valibot";
import type { Frame, Sums } from "../demix/background/sums.js";
import type { CandidatePool } from "../stages/survey/survey.js";
import { makeFolder } from "../storage/files.js";
import { readStored, type StoredFormat, writeStored } from "../storage/stored-format.js";
import { SUMS } from "./model-file.js";
import type { StoredPools } from "./stored-pools.js";
import { restorePools, STORED_POOLS, storePools } from "./stored-pools.js";

/** What the first read of a scene leaves. */
export interface Surveyed {
  readonly sums: Sums;
  readonly pools: readonly CandidatePool[];
}

const CHECKPOINT: StoredFormat<StoredPools & { sums: Sums }> = {
  name: "hsdemix-checkpoint",
  version: 2,
  schema: v.intersect([v.object({ sums: SUMS }), STORED_POOLS]),
};

async function restore(folder: string, { bands, centre }: Frame): Promise<Surveyed | null> {
  const { sums, ...stored } = await readStored(join(folder, "survey.json"), CHECKPOINT);
  const pools = await restorePools(folder, stored);
  return pools && String([sums.bands, sums.centre]) === String([bands, centre]) ? { sums, pools } : null;
}

/** The survey that `folder` keeps; failing that, a new one, whose spools are named from the prefix that it is given. */
export async function checkpointed(
  folder: string,
  frame: Frame,
  survey: (prefix: string) => Promise<Surveyed>,
): Promise<Surveyed> {
  // It only saves time, so one that cannot be used is no error.
  const kept = await restore(folder, frame).catch(() => null);
  if (kept) return kept;
  await makeFolder(folder);
  const { sums, pools } = await survey(join(folder, "candidates"));
  await writeStored(join(folder, "survey.json"), CHECKPOINT, { sums, ...(await storePools(pools)) });
  return { sums, pools };
}
