import {
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { formatMetrics } from "../../src/batch/metrics.js";
import { runPipeline } from "../../src/batch/run.js";
import {
  addScene,
  addScenes,
  age,
  layersOf,
  start,
  statusesOf,
  treeOf,
  truncateScene,
  withoutGeoPackages,
  writePipeline,
} from "../support/batch.js";
import { hsdemix, scratchFolders } from "../support/environment.js";

withoutGeoPackages();
const scratch = scratchFolders();
const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), "utf8"));

test("of twenty scenes with one truncated, 19 finish, the bad one is named, and a second run redoes none", async () => {
  const folder = scratch();
  const names = await addScenes(folder, 20);
  truncateScene(folder, "line07");
  age(folder, "line07");
  const pipeline = writePipeline(folder, { metrics: "hsdemix.prom", concurrency: 2, threads: 2 });
  const good = names.filter((name) => name !== "line07");
  const times = () => good.map((name) => statSync(join(folder, "layers", name, "tarp.score.tif")).mtimeMs);

  const first = hsdemix(["run", pipeline]);
  expect(first.status).toBe(2);
  expect(first.stdout).toMatch(/^failed +line07: .*line07\.img is truncated.*\n20 scenes: 19 done, 1 failed/);
  expect(readdirSync(join(folder, "layers"))).toEqual([".hsdemix", ...good, "summary.json"]);
  expect(readFileSync(join(folder, "hsdemix.prom"), "utf8")).toContain(
    `hsdemix_scenes{pipeline="${pipeline}",status="done"} 19\n`,
  );

  const before = times();
  const second = hsdemix(["run", pipeline, "--json"]);
  expect(second.status).toBe(2);
  expect(JSON.parse(second.stdout)).toEqual(readJson(folder, "layers/summary.json"));
  expect(JSON.parse(second.stdout)).toMatchObject({
    version: 1,
    ok: false,
    counts: { done: 0, skipped: 19, failed: 1 },
  });
  expect(times()).toEqual(before);

  const alone = join(folder, "alone");
  hsdemix([
    "detect",
    join(folder, "inbox/line03.hdr"),
    "--target",
    `tarp=${folder}/targets.csv#tarp`,
    "--out",
    alone,
    "--threads",
    "1",
  ]);
  expect(layersOf(join(folder, "layers/line03"))).toEqual(layersOf(alone));
});

test("a scene that is still being copied waits; once it is old, it is bad", async () => {
  const folder = scratch();
  await addScenes(folder, 5);
  truncateScene(folder, "line00");
  renameSync(join(folder, "inbox/line01.img"), join(folder, "late.img"));
  rmSync(join(folder, "inbox/line02.hdr"));
  writeFileSync(join(folder, "inbox/line03.img"), "");
  const pipeline = writePipeline(folder, { scenes: "inbox/*" });
  expect(await runPipeline(pipeline)).toMatchObject({ ok: true, counts: { waiting: 4, done: 1 } });

  renameSync(join(folder, "late.img"), join(folder, "inbox/line01.img"));
  age(folder, "line00");
  writeFileSync(join(folder, "inbox/line04.hdr"), "ENVI\nsamples = many\n");
  expect(Object.values(statusesOf(await runPipeline(pipeline)))).toEqual([
    "failed",
    "done",
    "waiting",
    "waiting",
    "failed",
  ]);
  expect((await runPipeline(writePipeline(folder, { scenes: "inbox/*", "settle-seconds": 0 }))).counts.failed).toBe(4);
  expect(existsSync(join(folder, "layers/line04/run.json"))).toBe(true);
});

test("--dry-run lists what would be done, and writes nothing", async () => {
  const folder = scratch();
  await addScenes(folder, 2);
  truncateScene(folder, "line01");
  const pipeline = writePipeline(folder, { campaign: true });
  const before = treeOf(folder);
  const { status, stdout } = hsdemix(["run", pipeline, "--dry-run"]);
  expect(stdout).toMatch(/^to fit +.*campaign.model\nto do +line00: not done yet\nwaiting line01: /);
  expect(status).toBe(0);
  expect(treeOf(folder)).toEqual(before);
});

test("a fault before any work exits 2, writes nothing, and is a line of the JSON log", async () => {
  const folder = scratch();
  await addScenes(folder, 1);
  writeFileSync(join(folder, "inbox/line00.tif"), "");
  const batch = start("run", writePipeline(folder, { scenes: "inbox/*" }));
  expect(await batch.ended).toBe(2);
  expect(batch.events()).toMatchObject([{ level: "error", message: expect.stringMatching(/same name, "line00"/) }]);
  expect(existsSync(join(folder, "layers"))).toBe(false);
});

test("runs that overlap start each scene once", async () => {
  const folder = scratch();
  const names = await addScenes(folder, 6);
  const pipeline = writePipeline(folder);
  const runs = [1, 2, 3].map(() => start("run", pipeline));
  expect(await Promise.all(runs.map(({ ended }) => ended))).toEqual([0, 0, 0]);
  const started = runs.flatMap(({ events }) => events()).filter(({ event }) => event === "started");
  expect(started.map(({ scene }) => scene).sort()).toEqual(names);
});

test("shards cover every scene once, and keep their scenes as others arrive", async () => {
  const folder = scratch();
  const names = await addScenes(folder, 6);
  const pipeline = writePipeline(folder);
  const shards = (options) =>
    Promise.all(
      ["1/3", "2/3", "3/3"].map(async (shard) =>
        Object.keys(statusesOf(await runPipeline(pipeline, { shard, ...options }))),
      ),
    );
  const first = await shards({});
  expect(first.flat().sort()).toEqual(names);
  expect(readJson(folder, "layers/summary.2-of-3.json").counts.done).toBe(first[1].length);
  await addScene(folder, "early", 9);
  expect((await shards({ dryRun: true })).map((own) => own.filter((name) => name !== "early"))).toEqual(first);
});

test("a scene on a server is done once, and its password is written nowhere", async () => {
  const folder = scratch();
  await addScenes(folder, 1);
  const server = createServer(({ url, headers }, response) => {
    const path = join(folder, "inbox", url.replace(/\?.*/, ""));
    if (!existsSync(path) || headers.authorization !== `Basic ${btoa("ops:hunter2")}`)
      return response.writeHead(404).end();
    const bytes = readFileSync(path);
    const [from, to] = headers.range.match(/\d+/g).map((at) => Math.min(Number(at), bytes.length - 1));
    response
      .writeHead(206, { "content-range": `bytes ${from}-${to}/${bytes.length}` })
      .end(bytes.subarray(from, to + 1));
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  try {
    const scenes = ["line00.hdr", "gone.tif"].map(
      (name) => `http://ops:hunter2@127.0.0.1:${server.address().port}/${name}?sig=hunter2`,
    );
    const pipeline = writePipeline(folder, { scenes });
    const events = [];
    expect(statusesOf(await runPipeline(pipeline, { onEvent: (event) => events.push(event) }))).toEqual({
      line00: "done",
      gone: "failed",
    });
    expect(statusesOf(await runPipeline(pipeline)).line00).toBe("skipped");
    const files = treeOf(join(folder, "layers"))
      .map((path) => join(folder, "layers", path))
      .filter((path) => statSync(path).isFile());
    expect(files.filter((path) => readFileSync(path).includes("hunter2"))).toEqual([]);
    expect(JSON.stringify(events)).not.toContain("hunter2");
  } finally {
    server.closeAllConnections();
    server.close();
  }
});

test("a name stays one label in the metrics", () => {
  const scenes = [1, 2].map((count) => ({ detections: { 'a"b\\c\nd': count } }));
  const summary = {
    pipeline: "p",
    shard: "1/2",
    ok: true,
    started: "2020-01-01T00:00:00Z",
    seconds: 2,
    counts: { done: 2 },
    scenes: [{ ...scenes[0], verdicts: { 'a"b\\c\nd': { confirmed: 1, rejected: 4 } } }, ...scenes.slice(1)],
  };
  expect(
    formatMetrics(summary)
      .split("\n")
      .filter((line) => !line.startsWith("#")),
  ).toEqual([
    'hsdemix_last_run_success{pipeline="p",shard="1/2"} 1',
    'hsdemix_last_run_timestamp_seconds{pipeline="p",shard="1/2"} 1577836802',
    'hsdemix_last_run_duration_seconds{pipeline="p",shard="1/2"} 2',
    'hsdemix_scenes{pipeline="p",shard="1/2",status="done"} 2',
    'hsdemix_detections{pipeline="p",shard="1/2",target="a\\"b\\\\c\\nd"} 3',
    ...Object.entries({ confirmed: 1, possible: 0, rejected: 4, unchecked: 0 }).map(
      ([verdict, count]) =>
        `hsdemix_verdicts{pipeline="p",shard="1/2",target="a\\"b\\\\c\\nd",verdict="${verdict}"} ${count}`,
    ),
    "",
  ]);
});

test("a scene that cannot be looked at stops no other", async () => {
  const folder = scratch();
  await addScenes(folder, 2);
  const pipeline = writePipeline(folder, { scenes: ["inbox/line00.hdr", "inbox/line01.hdr"] });
  await runPipeline(pipeline);
  rmSync(join(folder, "inbox/line00.hdr"));
  symlinkSync("line00.hdr", join(folder, "inbox/line00.hdr"));
  expect(statusesOf(await runPipeline(pipeline))).toEqual({ line00: "failed", line01: "skipped" });
});
