import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { restorePools, storePools } from "../../src/run/stored-pools.js";
import { workbench } from "../support/scenes.js";

const folder = workbench().newFolder();
const [shared, own] = ["shared", "own"].map((name, i) => {
  writeFileSync(join(folder, name), name);
  return { spools: [join(folder, name)], members: Uint8Array.of(i + 1) };
});

test("a pool that targets share is stored once, and comes back as one object that threads can share", async () => {
  const stored = await storePools([shared, own, shared]);
  expect(stored).toMatchObject({ pools: [{ spools: ["shared"] }, { spools: ["own"] }], poolOf: [0, 1, 0] });
  const pools = await restorePools(folder, stored);
  expect(pools).toEqual([shared, own, shared]);
  expect(pools[2]).toBe(pools[0]);
  expect(pools[0].members.buffer).toBeInstanceOf(SharedArrayBuffer);
});

test("the first checkpoints repeated a shared pool, and that comes back as one too", async () => {
  const repeated = ["shared", "own", "shared"].map((name) => ({ spools: [name], members: null }));
  const pools = await restorePools(folder, { pools: repeated, sizes: [6, 3, 6] });
  expect([pools[2] === pools[0], pools[1] === pools[0]]).toEqual([true, false]);
});

test("a spool of another size, or a place that is no pool's, gives nothing", async () => {
  const stored = await storePools([shared, own]);
  expect(await restorePools(folder, { ...stored, sizes: [6, 4] })).toBeNull();
  expect(await restorePools(folder, { ...stored, poolOf: [0, 2] })).toBeNull();
});
