import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { Queue } from "bullmq";
import { afterEach, expect, test } from "vitest";
import { runPipeline } from "../../../src/batch/run.js";
import {
  addScenes,
  age,
  layersOf,
  start,
  statusesOf,
  treeOf,
  truncateScene,
  until,
  withoutGeoPackages,
  writePipeline,
} from "../../support/batch.js";
import { describeWith, ROOT, scratchFolders } from "../../support/environment.js";
import { freePort, PASSWORD, startRedis } from "../../support/redis.js";

withoutGeoPackages();
const scratch = scratchFolders();
const cleanUps = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

function launch(...args: string[]) {
  const process = start(...args);
  cleanUps.push(() => process.child.kill("SIGKILL") && process.ended);
  return process;
}

async function setUp(scenes: number, keys = {}, redisOptions = {}) {
  const folder = scratch();
  await addScenes(folder, scenes, { size: "60x80" });
  const redis = await startRedis(folder, redisOptions);
  cleanUps.push(redis.kill);
  const pipeline = writePipeline(folder, { threads: 1, ...keys });
  return {
    folder,
    redis,
    pipeline,
    out: join(folder, "layers"),
    // Unless a test waits for a stall, a busy machine must not cause one.
    worker: (stallSeconds = 3600) => launch("worker", "--queue", redis.url, "--stall-seconds", `${stallSeconds}`),
    submit: () => launch("run", pipeline, "--queue", redis.url, "--json"),
  };
}

async function expectAsLocal(pipeline: string, out: string) {
  const queued = { layers: layersOf(out), tree: treeOf(out) };
  rmSync(out, { recursive: true });
  await runPipeline(pipeline);
  expect(queued).toEqual({ layers: layersOf(out), tree: treeOf(out) });
}

describeWith(["redis"], "with Redis", () => {
  test.each([
    ["a batch, and Redis keeps its jobs", {}, true],
    ["a campaign, and Redis loses them", { campaign: true }, false],
  ])("one of two workers is killed in mid-scene and Redis restarts: %s", async (_, keys, persistent) => {
    const { redis, pipeline, out, worker, submit } = await setUp(4, keys, { persistent });
    const [doomed, survivor] = [worker(2), worker(2)];
    await Promise.all([doomed, survivor].map(({ logged }) => logged("listening")));
    const batch = submit();
    await doomed.logged("started");
    doomed.child.kill("SIGKILL");
    await redis.kill();
    await batch.logged("queue");
    await redis.boot();

    expect(await batch.ended).toBe(0);
    const { counts } = JSON.parse(batch.output.stdout);
    expect(counts.done + counts.skipped).toBe(4);
    expect(batch.events().filter(({ event }) => event === "submitted")).toHaveLength(persistent ? 1 : 2);
    if (persistent) expect(survivor.events().map(({ event }) => event)).toContain("stalled");
    expect([batch, doomed, survivor].map(({ output }) => output.stdout + output.stderr).join()).not.toContain(PASSWORD);
    await expectAsLocal(pipeline, out);
  });

  test("a bad scene is tried once, and one that fails through no fault of its own again", async () => {
    const { folder, out, worker, submit } = await setUp(3, { attempts: 2 });
    truncateScene(folder, "line01");
    age(folder, "line01");
    const batch = submit();
    await batch.logged("submitted");
    const obstacle = join(out, ".hsdemix/locks/line00");
    writeFileSync(obstacle, "");
    const only = worker();
    await only.logged("attempt");
    rmSync(obstacle);
    expect(await batch.ended).toBe(2);
    expect(statusesOf(JSON.parse(batch.output.stdout))).toEqual({ line00: "done", line01: "failed", line02: "done" });
    expect(only.events().filter(({ event, scene }) => event === "failed" && scene === "line01")).toHaveLength(1);
  });

  test("a worker that is told to stop hands its scene back, and a campaign goes on without its submitter", async () => {
    const { out, worker, submit } = await setUp(2, { campaign: true });
    const [batch, first] = [submit(), worker()];
    await first.logged("surveying");
    for (const { child } of [batch, first]) child.kill("SIGTERM");
    expect(await Promise.all([batch.ended, first.ended])).toEqual([1, 0]);
    const second = worker();
    await second.logged("done", 2);
    expect(second.events().filter(({ level }) => level !== "info")).toEqual([]);
    const again = submit();
    expect(await again.ended).toBe(0);
    expect(JSON.parse(again.output.stdout).counts.skipped).toBe(2);
    expect(existsSync(join(out, "index.html"))).toBe(true);
  });

  test("a worker does a job of version 1, and refuses a newer one", async () => {
    const { folder, out, redis, pipeline, worker } = await setUp(1);
    await runPipeline(pipeline, { shard: "0/1000" });
    const text = readFileSync(join(ROOT, "test/fixtures/batch/job-v1.json"), "utf8");
    const job = JSON.parse(text.replaceAll("/data", folder));
    const queue = new Queue("hsdemix", { connection: { url: redis.url } });
    cleanUps.push(() => queue.close());
    const [newer] = await queue.addBulk([{ ...job, version: 3 }, job].map((data) => ({ name: "score", data })));
    worker();
    await until(() => existsSync(join(out, "line00/run.json")), "the layers");
    expect((await queue.getJob(newer.id)).failedReason).toMatch(/reads jobs of version 1 or 2, not 3/);
  });

  test("a wrong password is named, and not shown; a worker can stop while Redis is away", async () => {
    const { redis, pipeline, worker } = await setUp(1);
    const batch = launch("run", pipeline, "--queue", redis.url.replace(PASSWORD, "hunter2"));
    expect(await batch.ended).toBe(2);
    expect(batch.output.stderr).toMatch(/redis:\/\/:\*\*\*@127.0.0.1:\d+: Redis refuses \(WRONGPASS/);
    const idle = worker();
    await idle.logged("listening");
    await redis.kill();
    await idle.logged("queue");
    idle.child.kill("SIGTERM");
    expect(await idle.ended).toBe(0);
  });
});

test("a queue that is not there, is silent or is no Redis URL gives an error, and no hang", async () => {
  const folder = scratch();
  await addScenes(folder, 1);
  const pipeline = writePipeline(folder);
  const silent = createServer((socket) => socket.resume());
  await new Promise((listening) => silent.listen(0, "127.0.0.1", listening));
  cleanUps.push(() => silent.close());
  const closed = `redis://:hunter2@127.0.0.1:${await freePort()}`;
  const runs = [
    launch("run", pipeline, "--queue", closed),
    launch("worker", "--queue", closed),
    launch("run", pipeline, "--queue", `redis://127.0.0.1:${silent.address().port}`),
    launch("run", pipeline, "--queue", ":hunter2@127.0.0.1"),
  ];
  expect(await Promise.all(runs.map(({ ended }) => ended))).toEqual([1, 1, 1, 2]);
  const messages = runs.map(({ events }) => events()[0].message);
  expect(messages.slice(0, 3)).toEqual(Array(3).fill(expect.stringContaining("Redis does not answer")));
  expect(messages[3]).toMatch(/--queue: expected redis:/);
  expect(messages.join()).not.toContain("hunter2");
});
