import { AsyncLocalStorage } from "node:async_hooks";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, truncateSync, utimesSync } from "node:fs";
import { basename, join } from "node:path";
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { readPipeline } from "../../../src/batch/file/read.js";
import { runPipeline } from "../../../src/batch/run.js";
import { runTask } from "../../../src/batch/run-task.js";
import * as contexts from "../../../src/run/context.js";
import { MODEL_FILE } from "../../../src/run/model-file.js";
import * as locks from "../../../src/storage/lock.js";
import { readStored } from "../../../src/storage/stored-format.js";
import {
  addScene,
  addScenes,
  statusesOf,
  treeOf,
  until,
  withoutGeoPackages,
  writePipeline,
} from "../../support/batch.js";
import { ROOT, scratchFolders } from "../../support/environment.js";
import { expectAlike } from "../../support/scenes.js";

withoutGeoPackages();
const scratch = scratchFolders();
/** Large enough that only some pixels are candidates, and so the fit has checks. */
const SIZE = { size: "200x220", bands: 12 };
const KEYS = { campaign: true, threads: 1, verify: false };
const FIT_EVENTS = /^(surveying|fitting|gathering|solving|checking)$/;
const { withContext } = contexts;
afterEach(() => vi.restoreAllMocks());

const original = scratch();
const modelIn = (folder) => readFileSync(join(folder, "layers/campaign.model"), "utf8");
const workIn = (folder) => join(folder, "layers/.hsdemix/work");
const fitsIn = (folder) => readdirSync(join(workIn(folder), ".campaign")).filter((name) => name.endsWith(".fit"));

function newCampaign() {
  const folder = scratch();
  for (const name of ["inbox", "targets.csv"]) cpSync(join(original, name), join(folder, name), { recursive: true });
  return folder;
}

/** Runs the campaign in `folder`, and gives the steps of the fit that it began. It is stopped where `isLast` says. */
async function run(folder, { keys = {}, isLast = (_step, _steps) => false, shard = undefined } = {}) {
  const [stop, steps] = [new AbortController(), []];
  const onEvent = ({ event, scene }) => {
    if (!FIT_EVENTS.test(event)) return;
    steps.push(scene ? `${event} ${scene}` : event);
    if (isLast(steps.at(-1), steps)) stop.abort(new Error("Stopped."));
  };
  const pipeline = writePipeline(folder, { ...KEYS, ...keys });
  return { ...(await runPipeline(pipeline, { signal: stop.signal, onEvent, shard })), steps };
}

/** Calls `before` ahead of each opening of a scene, with its name and whether it is for a round of the fit. */
function beforeOpening(before) {
  vi.spyOn(contexts, "withContext").mockImplementation(async (path, job, folder, work) => {
    await before(basename(path, ".hdr"), /\.json\.scratch/.test(folder));
    return withContext(path, job, folder, work);
  });
}

let alone: Awaited<ReturnType<typeof run>>;
beforeAll(async () => {
  await addScenes(original, 2, SIZE);
  alone = await run(original);
});

test("a fit gathers from each scene, solves, and checks each, and leaves no work", () => {
  const ofEach = (step) => [`${step} line00`, `${step} line01`];
  expect(alone.steps.slice(0, 8)).toEqual([
    ...ofEach("surveying"),
    "fitting",
    ...ofEach("gathering"),
    "solving",
    ...ofEach("checking"),
  ]);
  expect([alone.ok, treeOf(workIn(original))]).toEqual([true, []]);
});

test("two shards that keep pace each read only their own scene, and fit the model of one run", async () => {
  const [folder, shardOf] = [newCampaign(), new AsyncLocalStorage<string>()];
  const shards = ["0/4", "1/4", "2/4", "3/4"];
  const own = {};
  for (const shard of shards)
    for (const { name } of (await runPipeline(writePipeline(folder, KEYS), { shard, dryRun: true })).scenes)
      own[name] = shard;
  expect(own.line00).not.toBe(own.line01);

  const [readers, others] = [{ line00: [], line01: [] }, []];
  beforeOpening(async (name, isRound) => {
    if (!isRound) return existsSync(join(folder, "layers/campaign.model")) || others.push(name);
    // A shard that is ahead would help the other.
    const count = readers[name].push(shardOf.getStore());
    await until(() => Object.values(readers).every(({ length }) => length >= count), "the other shard");
  });
  const both = await Promise.all(Object.values(own).map((shard) => shardOf.run(shard, () => run(folder, { shard }))));

  const reads = alone.steps.filter((step) => /^(gathering|checking) line00/.test(step));
  expect(readers).toEqual({ line00: reads.map(() => own.line00), line01: reads.map(() => own.line01) });
  // The surveys, and one look at the bands for the targets.
  expect(others.sort()).toEqual(["line00", "line00", "line01"]);
  expect(both.flatMap(({ steps }) => steps).sort()).toEqual(alone.steps.toSorted());
  expect(both.map(statusesOf)).toEqual(Object.keys(own).map((name) => ({ [name]: "done" })));
  expect([modelIn(folder), treeOf(workIn(folder))]).toEqual([modelIn(original), []]);
});

test.each(["screen", "survey"])("a %s that is done does not wait for the scene's next read", async (step) => {
  const folder = newCampaign();
  const isFitted = () => existsSync(join(folder, "layers/campaign.model"));
  let [reads, isHeld, isFree] = [0, false, false];
  beforeOpening(async (name, isRound) => {
    if (name !== "line00" || !(step === "screen" ? isRound && ++reads === 2 : isFitted())) return;
    isHeld = true;
    await until(() => isFree, "the late run");
  });
  const ahead = run(folder);
  await until(() => isHeld, "the next read");

  const task = { step, scene: { name: "line00", path: join(folder, "inbox/line00.hdr") } };
  const round0 = step === "screen" && {
    survey: treeOf(workIn(folder)).find((path) => /line00.*\.survey$/.test(path)),
    awaited: { folder: join(workIn(folder), ".campaign", fitsIn(folder)[0]), round: 0 },
  };
  const pipeline = await readPipeline(writePipeline(folder, KEYS));
  const late = await runTask({ ...task, ...round0 }, [], { pipeline, share: {} });
  isFree = true;
  expect(late.map(({ status }) => status)).toEqual(step === "screen" ? [] : ["pending"]);
  expect(statusesOf(await ahead)).toEqual({ line00: "done", line01: "done" });
  expect(modelIn(folder)).toBe(modelIn(original));
});

test("a scene is scored though a late shard is still at its survey", async () => {
  const folder = newCampaign();
  const context = { pipeline: await readPipeline(writePipeline(folder, KEYS)), share: {} };
  const scene = { name: "line01", path: join(folder, "inbox/line01.hdr") };
  let [isHeld, wasRefused] = [false, false];
  beforeOpening(async (name) => {
    if (name !== "line01") return;
    isHeld = true;
    await until(() => wasRefused, "a try at the scene's lock");
  });
  const late = runTask({ step: "survey", scene }, [], context);
  await until(() => isHeld, "the survey");
  await run(folder, { keys: { scenes: "inbox/line00.hdr" } });

  const { tryWithLock, BUSY } = locks;
  vi.spyOn(locks, "tryWithLock").mockImplementation(async (...args) => {
    const result = await tryWithLock(...args);
    wasRefused ||= result === BUSY;
    return result;
  });
  const outcomes = await Promise.all([late, runTask({ step: "score", scene }, [], context)]);
  expect(outcomes.flat().map(({ status }) => status)).toEqual(["pending", "done"]);
});

test("stopped in each step in turn, it repeats only that step, and gives the same model", async () => {
  const folder = newCampaign();
  const begun = [];
  while (!existsSync(join(folder, "layers/campaign.model")))
    begun.push((await run(folder, { isLast: (_, steps) => steps.length === 2 })).steps);
  expect(begun.flat().filter((step, i, all) => step !== all[i - 1])).toEqual(alone.steps);
  expect(begun.length).toBeGreaterThan(alone.steps.length / 2);
  expect([modelIn(folder), treeOf(workIn(folder))]).toEqual([modelIn(original), []]);
});

test("on two threads the model is the same to rounding", async () => {
  const folder = newCampaign();
  await run(folder, { keys: { threads: 2 } });
  const [two, one] = await Promise.all(
    [folder, original].map(async (at) => (await readStored(join(at, "layers/campaign.model"), MODEL_FILE)).fits[0]),
  );
  expect(two.lambda / one.lambda).toBeCloseTo(1, 3);
  expectAlike(two.cross.data, one.cross.data, 1e-4 * Math.max(...one.cross.data.map(Math.abs)));
});

test.each([/round0-/, /\/0\.json$/])("a scene whose file %s was cut short is gathered again", async (pattern) => {
  const folder = newCampaign();
  await run(folder, { isLast: (step) => step === "checking line00" });
  const file = treeOf(workIn(folder)).find((path) => pattern.test(path));
  truncateSync(join(workIn(folder), file), 10);
  const { steps } = await run(folder);
  expect(steps.filter((step) => /surveying|gathering/.test(step))).toHaveLength(1);
  expect(modelIn(folder)).toBe(modelIn(original));
});

test.each([
  ["another scene", (folder) => addScene(folder, "line01", 9, SIZE), {}],
  ["another recipe", () => {}, { preset: "robust" }],
])("a stopped fit is not taken for that of %s, and its candidates go", async (_, change, keys) => {
  const [folder, fresh] = [newCampaign(), newCampaign()];
  await run(folder, { isLast: (step) => step === "checking line00" });
  const [stopped] = fitsIn(folder);
  for (const path of treeOf(workIn(folder))) utimesSync(join(workIn(folder), path), 1, 1);
  for (const at of [folder, fresh]) await change(at);
  await run(folder, { keys, isLast: (step) => step === "solving" });
  expect(fitsIn(folder).map((name) => name === stopped)).toEqual([false]);
  for (const at of [folder, fresh]) await run(at, { keys });
  expect(modelIn(folder)).toBe(modelIn(fresh));
});

test("a scene that changes between its survey and its next read fails the fit", async () => {
  const folder = newCampaign();
  beforeOpening((name, isRound) => isRound && name === "line00" && addScene(folder, "line01", 9, SIZE));
  const { scenes } = await run(folder);
  const failed = { status: "failed", reason: expect.stringMatching(/^line01, .* changed during the campaign's fit/) };
  expect(scenes).toMatchObject([failed, failed]);
  vi.restoreAllMocks();
  const again = await run(folder);
  expect([again.ok, again.steps.slice(0, 2)]).toEqual([true, ["surveying line01", "fitting"]]);
});

test("a disk that fills in one scene's read fails them all, and the other's read is kept", async () => {
  const folder = newCampaign();
  const full = Object.assign(new Error("ENOSPC: no space left on device, write"), { code: "ENOSPC" });
  beforeOpening((name, isRound) => isRound && name === "line01" && Promise.reject(full));
  const { scenes } = await run(folder);
  expect(scenes.map(({ name, status, fault }) => [name, status, fault])).toEqual([
    ["line00", "failed", "disk"],
    ["line01", "failed", "disk"],
  ]);
  vi.restoreAllMocks();
  expect((await run(folder)).steps).toEqual(alone.steps.slice(4));
  expect(modelIn(folder)).toBe(modelIn(original));
});

test("a run that sees other scenes spares a fit under way, and the first model serves both", async () => {
  const folder = newCampaign();
  let [isHeld, isFree] = [false, false];
  beforeOpening(async (name, isRound) => {
    if (!isRound || name !== "line01") return;
    isHeld = true;
    await until(() => isFree, "the other run");
  });
  const first = run(folder);
  await until(() => isHeld, "the first run");
  const [underWay] = fitsIn(folder);
  for (const path of treeOf(workIn(folder))) utimesSync(join(workIn(folder), path), 1, 1);
  let fits = [];
  const isLast = (step) => {
    if (step === "solving") fits = fitsIn(folder);
    return false;
  };
  const second = await run(folder, { keys: { scenes: "inbox/line00.hdr" }, isLast });
  const model = modelIn(folder);
  expect([fits.length, fits.includes(underWay), second.ok]).toEqual([2, true, true]);
  isFree = true;
  expect(statusesOf(await first)).toEqual({ line00: "skipped", line01: "done" });
  expect([modelIn(folder), treeOf(workIn(folder))]).toEqual([model, []]);
});

test("candidates of version 1 are solved to the fit that new ones give", async () => {
  const [stored, fresh] = [scratch(), scratch()];
  for (const at of [stored, fresh]) cpSync(join(ROOT, "test/fixtures/batch/fit-v1"), at, { recursive: true });
  rmSync(join(fresh, "layers"), { recursive: true });
  expect((await run(stored)).steps).toEqual(["solving"]);
  await run(fresh);
  const [old, now] = [stored, fresh].map((at) => JSON.parse(modelIn(at)).fits[0]);
  expect(old.objective / now.objective).toBeCloseTo(1, 3);
  expect(old.lambda / now.lambda).toBeCloseTo(1, 3);
});
