import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { clearStaging, withStaging } from "../../src/run/staging.js";
import { newClaim } from "../../src/storage/claim.js";
import { ROOT, scratchFolders } from "../support/environment.js";
import { readJson } from "../support/publishing.js";

const folder = scratchFolders();
const RECORD = readJson(ROOT, "test/fixtures/run-format-1/run.json");

/** The files of a run, each of which holds `mark`. */
const filesOf = (mark, names, inputs = []) => ({
  ...Object.fromEntries(names.map((name) => [name, mark])),
  "run.json": JSON.stringify({ ...RECORD, files: names, inputs, mark }),
});
const contentsOf = (out) =>
  Object.fromEntries(readdirSync(out).map((name) => [name, readFileSync(join(out, name), "utf8")]));
const fail = () => Promise.reject(new Error("It failed."));

function stage(out, files, then = async () => {}) {
  return withStaging(out, async ({ staging, scratch }) => {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(staging, name), text);
    writeFileSync(join(scratch, "sums"), "");
    await then();
  });
}

const [OLD, NEW] = [filesOf("old", ["a.tif", "b.tif"]), filesOf("new", ["b.tif", "c.tif"])];

test("a run replaces the earlier one's files, and leaves the user's", async () => {
  const out = join(folder(), "deep/out");
  await stage(out, OLD);
  writeFileSync(join(out, "notes.txt"), "mine");
  await stage(out, NEW, async () => expect(readFileSync(join(out, "b.tif"), "utf8")).toBe("old"));
  expect(contentsOf(out)).toEqual({ ...NEW, "notes.txt": "mine" });
});

test("the statistics and overviews that a GIS made of a layer go with it", async () => {
  const out = folder();
  await stage(out, OLD);
  for (const name of ["a.tif.ovr", "b.tif.aux.xml", "own.tif.aux.xml"]) writeFileSync(join(out, name), "noted");
  await stage(out, NEW);
  expect(contentsOf(out)).toEqual({ ...NEW, "own.tif.aux.xml": "noted" });
});

test("an earlier file that this run read is kept", async () => {
  const out = folder();
  await stage(out, OLD);
  await stage(out, filesOf("new", ["c.tif"], [{ path: join(out, "a.tif") }]));
  expect(readdirSync(out).sort()).toEqual(["a.tif", "c.tif", "run.json"]);
});

test("an edited run.json cannot have a file outside the folder removed", async () => {
  const root = folder();
  writeFileSync(join(root, "outside"), "mine");
  await stage(join(root, "out"), { "run.json": JSON.stringify({ ...RECORD, files: ["../outside"] }) });
  await stage(join(root, "out"), NEW);
  expect(existsSync(join(root, "outside"))).toBe(true);
});

test("a failure leaves nothing, not even the folder, and spoils no earlier run", async () => {
  const root = folder();
  await expect(stage(join(root, "deep/out"), NEW, fail)).rejects.toThrow("It failed.");
  expect(readdirSync(root)).toEqual([]);
  await stage(root, OLD);
  await expect(stage(root, NEW, fail)).rejects.toThrow("It failed.");
  expect(contentsOf(root)).toEqual(OLD);
});

test("a folder in an output's place stops the move, which is undone", async () => {
  const out = folder();
  await stage(out, OLD);
  mkdirSync(join(out, "b.qml"));
  await expect(stage(out, filesOf("new", ["b.qml", "b.tif"]))).rejects.toThrow(InputError);
  expect(readdirSync(out).sort()).toEqual(["a.tif", "b.qml", "b.tif", "run.json"]);
  expect(readJson(out, "run.json").mark).toBe("old");
});

test("a place that cannot be written is refused before any work", async () => {
  const file = join(folder(), "file");
  writeFileSync(file, "");
  for (const out of [file, join(file, "out"), "", join(folder(), "x".repeat(300))]) {
    await expect(withStaging(out, fail)).rejects.toThrow(InputError);
  }
});

test("runs at once on one folder all finish, and it holds one of them whole", async () => {
  const out = folder();
  const runs = [0, 1, 2, 3].map((i) => filesOf(`run ${i}`, ["shared.tif", `own-${i}.tif`]));
  await Promise.all(runs.map((files) => stage(out, files)));
  expect(runs).toContainEqual(contentsOf(out));
});

/** Stages NEW in another process, which is killed just before its `renames`-th rename. */
function killedRun(out, renames) {
  const script = `
    import fs from "node:fs";
    import { syncBuiltinESMExports } from "node:module";
    const [module, out, files, renames] = process.argv.slice(1);
    const rename = fs.renameSync;
    let count = 0;
    fs.renameSync = (from, to) => (++count === Number(renames) ? process.kill(process.pid, "SIGKILL") : rename(from, to));
    syncBuiltinESMExports();
    await (await import(module)).withStaging(out, async ({ staging }) => {
      for (const [name, text] of Object.entries(JSON.parse(files))) fs.writeFileSync(staging + "/" + name, text);
    });`;
  const module = pathToFileURL(join(ROOT, "dist/run/staging.js")).href;
  return spawnSync(process.execPath, [
    "--input-type=module",
    "-e",
    script,
    module,
    out,
    JSON.stringify(NEW),
    String(renames),
  ]);
}

test.each([1, 2, 3, 4, 5, 6])(
  "a run killed at rename %i never looks finished, and the next restores the earlier",
  async (renames) => {
    const out = folder();
    await stage(out, OLD);
    expect(killedRun(out, renames).signal).toBe("SIGKILL");
    expect(existsSync(join(out, "run.json"))).toBe(renames === 1);
    await expect(stage(out, NEW, fail)).rejects.toThrow("It failed.");
    expect(contentsOf(out)).toEqual(OLD);
  },
);

test.runIf(process.platform === "linux")("a dead run's folder is litter, though this process has its id", async () => {
  const out = folder();
  const [dead, live] = [newClaim().replace(/^(\w+-\d+)-\d+/, "$1-1"), newClaim()].map((claim) =>
    join(out, `.hsdemix-${claim}`),
  );
  for (const path of [dead, live]) mkdirSync(path);
  await stage(out, NEW);
  expect([existsSync(dead), existsSync(live)]).toEqual([false, true]);
});

test("another machine's folder is left until it has long been silent, or is known to be dead", async () => {
  const out = folder();
  const [live, silent] = ["aaaaaaaa", "bbbbbbbb"].map((id) => join(out, `.hsdemix-00000000-1-${id}`));
  for (const path of [live, silent]) mkdirSync(path);
  utimesSync(silent, 0, 0);
  await stage(out, NEW);
  expect([existsSync(live), existsSync(silent)]).toEqual([true, false]);
  await clearStaging(out);
  expect(contentsOf(out)).toEqual(NEW);
});
