import { basename, join } from "node:path";
import * as v from "valibot";
import type { Frame, Sums } from "../demix/background/sums.js";
import type { CandidatePool } from "../stages/survey/survey.js";
import { makeFolder } from "../storage/files.js";
import { sizeOfFile } from "../storage/location.js";
import { BYTES, readStored, type StoredFormat, writeStored } from "../storage/stored-format.js";
import { SUMS } from "./model-file.js";

/** What the first read of a scene leaves. */
export interface Surveyed {
  readonly sums: Sums;
  readonly pools: readonly CandidatePool[];
}

/** Spools are named within the folder, and have their sizes beside them. */
const CHECKPOINT: StoredFormat<Surveyed & { sizes: number[] }> = {
  name: "hsdemix-checkpoint",
  version: 1,
  schema: v.object({
    sums: SUMS,
    pools: v.array(v.object({ spools: v.array(v.string()), members: v.nullable(BYTES) })),
    sizes: v.array(v.number()),
  }),
};

function sizesOf(pools: readonly CandidatePool[]): Promise<number[]> {
  return Promise.all(pools.flatMap(({ spools }) => spools).map(async (spool) => (await sizeOfFile(spool)) ?? -1));
}

function shareable(bytes: Uint8Array): Uint8Array {
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length));
  shared.set(bytes);
  return shared;
}

async function restore(folder: string, { bands, centre }: Frame): Promise<Surveyed | null> {
  const { sums, sizes, pools: named } = await readStored(join(folder, "survey.json"), CHECKPOINT);
  const pools = named.map(({ spools, members }) => ({
    spools: spools.map((name) => join(folder, basename(name))),
    members: members && shareable(members),
  }));
  const isWhole = String(await sizesOf(pools)) === String(sizes);
  return isWhole && String([sums.bands, sums.centre]) === String([bands, centre]) ? { sums, pools } : null;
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
  const named = pools.map((pool) => ({ ...pool, spools: pool.spools.map((spool) => basename(spool)) }));
  await writeStored(join(folder, "survey.json"), CHECKPOINT, { sums, pools: named, sizes: await sizesOf(pools) });
  return { sums, pools };
}
