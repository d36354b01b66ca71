import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Queue, UnrecoverableError, Worker } from "bullmq";
import { afterEach, expect, test } from "vitest";
import { processJob } from "../../../src/batch/queue/process-job.js";
import { runPipeline } from "../../../src/batch/run.js";
import { addScenes, start, treeOf, until, withoutGeoPackages, writePipeline } from "../../support/batch.js";
import { describeWith, RELEASE, ROOT, scratchFolders } from "../../support/environment.js";
import { startRedis } from "../../support/redis.js";
import { runRelease } from "../../support/release.js";
import { startRelay, startS3, useAws } from "../../support/s3.js";

withoutGeoPackages();
const scratch = scratchFolders();
/** Large enough that only some pixels are candidates, and so the fit has checks. */
const SIZE = { size: "200x220", bands: 12 };
const KEYS = { campaign: true, threads: 1 };
const cleanUps = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

async function setUp() {
  const folder = scratch();
  const { url, kill } = await startRedis(scratch());
  const queue = new Queue("hsdemix", { connection: { url } });
  cleanUps.push(kill, () => queue.close());
  const worker = () => {
    const process = start("worker", "--queue", url, "--stall-seconds", "4");
    cleanUps.push(() => process.child.kill("SIGKILL") && process.ended);
    return process;
  };
  return { folder, url, queue, worker };
}

const scenesOf = (worker, wanted) =>
  worker
    .events()
    .filter(({ event }) => event === wanted)
    .map(({ scene }) => scene);

describeWith(["redis", "seaweedfs"], "with Redis and a bucket", () => {
  test("a worker goes on from what a killed one gathered, to the model of a local run", {
    timeout: 600_000,
  }, async () => {
    const { folder, url, worker } = await setUp();
    const [s3, names] = await Promise.all([startS3(scratch()), addScenes(folder, 2, SIZE)]);
    const relay = await startRelay(s3.endpoint);
    cleanUps.push(s3.kill, relay.close);
    useAws(relay.endpoint);
    await runPipeline(writePipeline(folder, KEYS));

    const batch = runPipeline(writePipeline(folder, { ...KEYS, out: "s3://data/layers" }), { queue: url });
    const first = worker();
    relay.onAnswer = ({ method, url: key }) =>
      method === "PUT" && key.endsWith("/0.json") && first.child.kill("SIGKILL");
    expect(await first.ended).toBe("SIGKILL");
    relay.onAnswer = () => {};
    const second = worker();
    expect(await batch).toMatchObject({ ok: true, counts: { done: 2 } });
    expect([first, second].map((each) => scenesOf(each, "gathering").length)).toEqual([1, 1]);
    expect([first, second].flatMap((each) => scenesOf(each, "gathering")).sort()).toEqual(names);

    const fetched = await s3.download("data/layers", scratch());
    const [queued, local] = [fetched, join(folder, "layers")].map((out) => readFileSync(join(out, "campaign.model")));
    expect(queued.equals(local)).toBe(true);
    expect(treeOf(fetched).filter((path) => /work|locks/.test(path))).toEqual([]);
  });
});

describeWith(["redis"], "with Redis", () => {
  test("a worker does a job of version 2", async () => {
    const { folder, queue, worker } = await setUp();
    cpSync(join(ROOT, "test/fixtures/batch/fit-v1"), folder, { recursive: true });
    const job = JSON.parse(
      readFileSync(join(ROOT, "test/fixtures/batch/job-v2.json"), "utf8").replaceAll("/data", folder),
    );
    const result = join(
      folder,
      "layers",
      treeOf(join(folder, "layers")).find((path) => path.endsWith("0.json")),
    );
    rmSync(result);
    await queue.add("screen", job);
    worker();
    await until(() => existsSync(result), "the candidates");
  });

  test("a read that no worker can do fails the scenes, and is not asked for without end", async () => {
    const { folder, url, queue } = await setUp();
    await addScenes(folder, 1);
    const workplace = { queue, budget: { concurrency: 1 } };
    const refusing = async (job, token) => {
      if (job.data.version > 1) throw new UnrecoverableError("this worker is too old");
      return processJob(job, token, workplace);
    };
    const worker = new Worker("hsdemix", refusing, { connection: { url } });
    cleanUps.push(() => worker.close());
    const { scenes } = await runPipeline(writePipeline(folder, KEYS), { queue: url });
    expect(scenes).toMatchObject([{ status: "failed", reason: expect.stringMatching(/No worker .* too old/) }]);
  });
});

describeWith(["redis", "release"], "after the release", () => {
  test("a campaign that it submitted is fitted from its surveys, and it hears of that", {
    timeout: 600_000,
  }, async () => {
    const { folder, url, worker } = await setUp();
    const names = await addScenes(folder, 2, SIZE);
    const pipeline = writePipeline(folder, KEYS);
    // A file in the place of the campaign's lock ends the run after its surveys.
    const obstacle = join(folder, "layers/.hsdemix/locks/.campaign");
    mkdirSync(join(obstacle, ".."), { recursive: true });
    writeFileSync(obstacle, "");
    expect((await runRelease(["run", pipeline])).status).toBe(1);
    rmSync(obstacle);

    const batch = spawn(process.execPath, [join(RELEASE, "dist/cli.js"), "run", pipeline, "--queue", url], {
      stdio: "ignore",
    });
    cleanUps.push(() => batch.kill("SIGKILL"));
    const only = worker();
    expect(await once(batch, "exit")).toEqual([0, null]);
    const taken = ["surveying", "gathering", "done"].map((event) => scenesOf(only, event).sort());
    expect(taken).toEqual([[], names, names]);
  });
});
