// A scene's candidates in a stored file. Targets often share one pool: it is stored once, and is one object again.

import * as v from "valibot";
import type { CandidatePool } from "../stages/survey/survey.js";
import { sizeOfFile } from "../storage/location.js";
import { fileName, joinPath } from "../storage/paths.js";
import { BYTES } from "../storage/stored-format.js";

export interface StoredPools {
  /** Their spools are named within one folder. */
  readonly pools: readonly CandidatePool[];
  /** For each target, its place in `pools`. The first checkpoints lack this, and repeat a shared pool. */
  readonly poolOf?: readonly number[];
  /** Of each spool in turn; -1 for one that was gone. */
  readonly sizes: readonly number[];
}

export const STORED_POOLS: v.GenericSchema<unknown, StoredPools> = v.object({
  pools: v.array(v.object({ spools: v.array(v.string()), members: v.nullable(BYTES) })),
  poolOf: v.optional(v.array(v.number())),
  sizes: v.array(v.number()),
});

function sizesOf(pools: readonly CandidatePool[]): Promise<number[]> {
  return Promise.all(pools.flatMap(({ spools }) => spools).map(async (spool) => (await sizeOfFile(spool)) ?? -1));
}

function shareable(bytes: Uint8Array): Uint8Array {
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length));
  shared.set(bytes);
  return shared;
}

/** For each pool, the first that has the same spools. */
function firstAlike(pools: readonly CandidatePool[]): CandidatePool[] {
  return pools.map((pool) => pools.find(({ spools }) => String(spools) === String(pool.spools)) ?? pool);
}

export async function storePools(byTarget: readonly CandidatePool[]): Promise<StoredPools> {
  const alike = firstAlike(byTarget);
  const distinct = [...new Set(alike)];
  return {
    pools: distinct.map(({ spools, members }) => ({ spools: spools.map((spool) => fileName(spool)), members })),
    poolOf: alike.map((pool) => distinct.indexOf(pool)),
    sizes: await sizesOf(distinct),
  };
}

/** Each target's pool, with its spools in `folder`; null if one of those is gone or cut short. */
export async function restorePools(folder: string, stored: StoredPools): Promise<CandidatePool[] | null> {
  const pools = stored.pools.map(({ spools, members }) => ({
    spools: spools.map((name) => joinPath(folder, fileName(name))),
    members: members && shareable(members),
  }));
  const byTarget = stored.poolOf?.map((place) => pools[place]) ?? firstAlike(pools);
  return byTarget.every(Boolean) && String(await sizesOf(pools)) === String(stored.sizes) && !stored.sizes.includes(-1)
    ? byTarget
    : null;
}
