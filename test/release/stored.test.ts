// What the release stored must open whole. scripts/release-fixtures.mjs had it write these files.
import { cpSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hsdemix, ROOT, scratchFolders } from "../support/environment.js";
import { moved, movedInFolder, movedLayer, reportData, runAsRelease } from "../support/release.js";

const STORED = join(ROOT, "test/fixtures/release-0.1.0");
/** Another processor's kernels round otherwise than those that wrote the fixtures. */
const ACROSS_MACHINES = 2e-3;
const newFolder = scratchFolders();

const readJson = (...parts) => JSON.parse(readFileSync(join(...parts), "utf8"));
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => statSync(join(folder, name)).isFile());

function newCopy() {
  const folder = newFolder();
  cpSync(STORED, folder, { recursive: true });
  return folder;
}

function succeed(command, cwd) {
  const { status, stdout, stderr } = hsdemix(command.split(" "), { cwd });
  expect(status, stderr).toBe(0);
  return stdout;
}

const statusesOf = (pipeline, folder) =>
  JSON.parse(succeed(`run ${pipeline}.yaml --json`, folder)).scenes.map(({ status }) => status);

function expectUntouched(folder, part) {
  const isSame = (name) => readFileSync(join(folder, part, name)).equals(readFileSync(join(STORED, part, name)));
  expect(filesIn(join(STORED, part)).filter((name) => !isSame(name))).toEqual([]);
}

const expectScores = async (path, stored) =>
  expect(await movedLayer(join(STORED, stored), path, stored, ACROSS_MACHINES)).toEqual([]);

test("threshold redoes a run without its scene, and keeps the report's picture and spectra", async () => {
  const folder = newCopy();
  rmSync(join(folder, "inbox"), { recursive: true });
  const before = readJson(STORED, "batch/a/run.json");
  succeed("threshold batch/a --threshold 0.9", folder);
  expect(readJson(folder, "batch/a/run.json").targets.tarp.detections).toBeLessThan(before.targets.tarp.detections);

  const [old, now] = [STORED, folder].map((root) => reportData(join(root, "batch/a/report.html")).scenery);
  const best = readJson(folder, "batch/a/tarp.detections.geojson").features[0].properties;
  const place = `${best.peak_row},${best.peak_column}`;
  const kept = ({ picture, axis, background, targets, sights }) => [picture, axis, background, targets, sights[place]];
  expect(old.sights[place].spectrum).not.toBeNull();
  expect(moved(kept(old), kept(now))).toEqual([]);

  // Back at its first threshold, a target has its first mask and detections.
  succeed(`threshold batch/a --threshold ${before.targets.tarp.threshold}`, folder);
  const changes = await movedInFolder([STORED, folder], "batch/a");
  expect(changes.filter((change) => change.startsWith("batch/a/tarp."))).toEqual([]);
});

test("a finished batch is not redone, and its summary keeps its keys", () => {
  const folder = newCopy();
  expect(statusesOf("batch", folder)).toEqual(["skipped"]);
  expectUntouched(folder, "batch/a");
  succeed("run batch.yaml --force", folder);
  const [old, now] = [STORED, folder].map((root) => readJson(root, "batch/summary.json"));
  for (const part of [(summary) => summary, ({ counts }) => counts, ({ scenes }) => scenes[0]])
    expect(Object.keys(part(now))).toEqual(expect.arrayContaining(Object.keys(part(old))));
  expect(now).toMatchObject({ version: old.version, ok: true, counts: old.counts });
});

test("a finished campaign is not redone, and its model scores a new scene as it did the old", async () => {
  const folder = newCopy();
  expect(statusesOf("campaign", folder)).toEqual(["skipped", "skipped"]);
  const merged = "campaign/tarp.detections.geojson";
  expect(moved(readJson(STORED, merged), readJson(folder, merged))).toEqual([]);
  const sites = readJson(folder, "campaign/tarp.sites.geojson").features.map(({ properties }) => properties);
  const sightings = sites.reduce((sum, site) => sum + site.sightings, 0);
  expect(sightings).toBe(readJson(STORED, merged).features.length);
  expect(new Set(sites.map(({ status, verdict }) => `${status} ${verdict}`))).toEqual(new Set(["new unchecked"]));

  for (const ending of ["hdr", "img"]) cpSync(join(folder, `inbox/a.${ending}`), join(folder, `inbox/c.${ending}`));
  expect(statusesOf("campaign", folder)).toEqual(["skipped", "skipped", "done"]);
  await expectScores(join(folder, "campaign/c/tarp.score.tif"), "campaign/a/tarp.score.tif");
  for (const scene of ["a", "b"]) expectUntouched(folder, `campaign/${scene}`);
  expect(readJson(folder, "campaign/campaign.model")).toEqual(readJson(STORED, "campaign/campaign.model"));
});

test("a stopped scene goes on from its checkpoint, with no second survey", async () => {
  const [folder, bare] = [newCopy(), newCopy()];
  rmSync(join(bare, "stopped"), { recursive: true });
  const env = { ...process.env, NODE_OPTIONS: `--require "${join(ROOT, "test/support/kill-after-survey.cjs")}"` };
  const [resumed, fresh] = [folder, bare].map((cwd) => hsdemix(["run", "stopped.yaml"], { cwd, env }));
  expect([resumed.status, fresh.signal], resumed.stderr).toEqual([0, "SIGKILL"]);
  for (const name of ["tarp.score.tif", "kaolinite.score.tif"])
    await expectScores(join(folder, "stopped/a", name), `batch/a/${name}`);
});

test("a dictionary finds what its spectrum does", async () => {
  const folder = newCopy();
  const { status, stderr } = await runAsRelease(
    "detect inbox/a.hdr --target tarp=tarp.json --out out".split(" "),
    folder,
  );
  expect(status, stderr).toBe(0);
  await expectScores(join(folder, "out/tarp.score.tif"), "batch/a/tarp.score.tif");
});
