import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { planBudget, processorsAtHand } from "../../src/engine/budget.js";
import { scratchFolders } from "../support/environment.js";

const folder = scratchFolders();
const MB = 2 ** 20;
const FLIGHTLINE = {
  ...{ path: "line.img", format: "ENVI", dtype: "float32" },
  ...{ width: 600, height: 2000, bands: 425, chunk: { width: 600, height: 1 } },
};
const plan = (wishes) => planBudget(FLIGHTLINE, { threads: 64, ...wishes });

test("fewer threads run in less memory, and with more targets", () => {
  expect(plan({ memory: 256 * MB }).threads).toBe(1);
  expect(plan({ memory: 512 * MB }).threads).toBeGreaterThan(plan({ memory: 512 * MB, targets: 10 }).threads);
  expect(plan({ memory: 8192 * MB }).threads).toBe(64);
});

test("too little memory is refused with a figure that will do, and the default rises by itself", () => {
  let needed = 0;
  try {
    plan({ memory: 256 * MB, targets: 100 });
  } catch (error) {
    needed = MB * Number(error.message.match(/425 bands and 100 targets .* Give --memory (\d+)MB/)[1]);
  }
  expect(plan({ memory: needed, targets: 100 }).threads).toBe(1);
  expect(plan({ targets: 100 }).memory).toBeGreaterThan(needed - MB);
});

test.each([
  [{ "cpu.max": "50000 100000" }, 1],
  [{ "cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000" }, 1],
  [{ "cpu.max": "max 100000" }, availableParallelism()],
])("a container's quota limits the threads: %o", (files, threads) => {
  const cgroup = folder();
  mkdirSync(join(cgroup, "cpu"));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cgroup, name), `${text}\n`);
  expect(processorsAtHand(cgroup)).toBe(threads);
});
