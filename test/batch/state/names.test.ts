import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { runPipeline } from "../../../src/batch/run.js";
import { nameScenes } from "../../../src/batch/state/names.js";
import { addScene, statusesOf, withoutGeoPackages, writePipeline } from "../../support/batch.js";
import { ROOT, scratchFolders } from "../../support/environment.js";

withoutGeoPackages();
const scratch = scratchFolders();

async function fly(folder: string, month: string, seed: number, name = "L1") {
  await addScene(folder, name, seed);
  mkdirSync(join(folder, month), { recursive: true });
  for (const end of ["hdr", "img"])
    renameSync(join(folder, `inbox/${name}.${end}`), join(folder, month, `${name}.${end}`));
}

async function night(folder: string, keys = {}) {
  const { scenes } = await runPipeline(writePipeline(folder, { scenes: "*/*.hdr", ...keys }));
  return Object.fromEntries(scenes.map(({ name, path, status }) => [name, `${relative(folder, path)} ${status}`]));
}

test("namesakes run together, and keep their names as others come and go", async () => {
  const folder = scratch();
  await fly(folder, "jun", 1);
  await fly(folder, "jul", 2);
  expect(await night(folder)).toEqual({ jun_L1: "jun/L1.hdr done", jul_L1: "jul/L1.hdr done" });
  rmSync(join(folder, "jun"), { recursive: true });
  rmSync(join(folder, "layers/.hsdemix/names.json"));
  expect(await night(folder)).toEqual({ jul_L1: "jul/L1.hdr skipped" });
  rmSync(join(folder, "jul"), { recursive: true });
  await fly(folder, "aug", 3);
  expect(await night(folder)).toEqual({ aug_L1: "aug/L1.hdr done" });
});

test.each([
  [false, "L1"],
  [true, "jul_L1"],
])("with campaign %s, the successor of a scene that has left is %s", async (campaign, name) => {
  const folder = scratch();
  await fly(folder, "jun", 1);
  await night(folder, { campaign });
  renameSync(join(folder, "jun"), join(folder, "june"));
  expect(await night(folder, { campaign })).toEqual({ L1: "june/L1.hdr done" });
  rmSync(join(folder, "june"), { recursive: true });
  await fly(folder, "jul", 2);
  expect(await night(folder, { campaign })).toEqual({ [name]: "jul/L1.hdr done" });
});

test("a scene finished by version 0.1.0 is not done again when a namesake comes", async () => {
  const folder = scratch();
  cpSync(join(ROOT, "test/fixtures/batch/state-v1"), folder, { recursive: true });
  cpSync(join(folder, "inbox"), join(folder, "august"), { recursive: true });
  const pipeline = join(folder, "pipeline.yaml");
  writeFileSync(pipeline, readFileSync(pipeline, "utf8").replace(/^scenes:.*/m, 'scenes: "*/*.hdr"'));
  expect(statusesOf(await runPipeline(pipeline, { dryRun: true }))).toEqual({
    line: "skipped",
    august_line: "pending",
  });
});

test("a register of version 1 is read", async () => {
  const pipeline = { out: join(ROOT, "test/fixtures/batch/names-v1") };
  const scenes = ["jun", "jul"].map((month) => ({ name: "L1", path: join(pipeline.out, "..", month, "L1.hdr") }));
  expect((await nameScenes(pipeline, scenes, true)).map(({ name }) => name)).toEqual(["L1", "jul_L1"]);
});

test("over any nights, scenes get distinct names that are no hidden files, and keep them while they stay", async () => {
  const folder = fc.array(fc.constantFrom("a", "A", "b", ".c", "a_b"), { maxLength: 2 });
  const scene = fc
    .tuple(folder, fc.constantFrom("x", "a_x", "b_x"))
    .map(([steps, name]) => ({ name, path: `/${[...steps, name].join("/")}.tif` }));
  const all = fc.uniqueArray(scene, { selector: ({ path }) => path, minLength: 2, maxLength: 12 });
  const property = fc.asyncProperty(all, async (scenes) => {
    const pipeline = { out: scratch(), model: "m", lockSeconds: 60 };
    const first = await nameScenes(pipeline, scenes.slice(0, scenes.length >> 1), false);
    const second = await nameScenes(pipeline, scenes.toReversed(), false);
    expect(second).toEqual(expect.arrayContaining(first));
    expect(new Set(second.map(({ name }) => name.toLowerCase())).size).toBe(scenes.length);
    expect(second.filter(({ name }) => /^\.|\//.test(name))).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});
