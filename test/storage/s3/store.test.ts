import { once } from "node:events";
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import aws4 from "aws4";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { reviewFolder } from "../../../src/batch/campaign/review.js";
import { runPipeline } from "../../../src/batch/run.js";
import { InputError } from "../../../src/common/errors.js";
import { sumOf } from "../../../src/common/numbers.js";
import { seededRandom } from "../../../src/common/random.js";
import { detect } from "../../../src/run/detect.js";
import { applyReview } from "../../../src/run/review.js";
import { rethreshold } from "../../../src/run/threshold.js";
import { listFolder, move, readIfPresent, replaceText } from "../../../src/storage/files.js";
import { readText } from "../../../src/storage/location.js";
import { BUSY, tryWithLock, withLock } from "../../../src/storage/lock.js";
import { currentAccount } from "../../../src/storage/s3/account.js";
import { exportDetections } from "../../../src/tools/export.js";
import {
  addScenes,
  isHidden,
  layersOf,
  start,
  statusesOf,
  treeOf,
  withoutGeoPackages,
  writePipeline,
} from "../../support/batch.js";
import { describeWith, scratchFolders } from "../../support/environment.js";
import { KEYS, READER_KEYS, startRelay, startS3, useAws } from "../../support/s3.js";

withoutGeoPackages();
const scratch = scratchFolders();
const filesOf = (folder) => treeOf(folder).filter((path) => statSync(join(folder, path)).isFile());
const stateOf = (folder) => ({ layers: layersOf(folder), files: filesOf(folder) });
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

describeWith(["seaweedfs"], "a real S3 server", () => {
  let s3: Awaited<ReturnType<typeof startS3>>;
  let relay: Awaited<ReturnType<typeof startRelay>>;
  let folder = "";
  const MARKED = "2026-05-01T09:30:00.000Z";
  const INBOX = "data/vol 1+é";
  const remote = { scene: `s3://${INBOX}/line00.hdr`, targets: ["s3://data/targets.csv#tarp"] };
  const fetched = async (key) => stateOf(await s3.download(key, scratch()));
  const inBucket = (out, keys = {}) =>
    writePipeline(
      folder,
      { scenes: `s3://${INBOX}/*`, targets: { tarp: remote.targets[0] }, out: `s3://${out}`, ...keys },
      "s3.yaml",
    );

  beforeAll(async () => {
    folder = scratch();
    [s3] = await Promise.all([startS3(scratch()), addScenes(folder, 2)]);
    relay = await startRelay(s3.endpoint);
    await s3.putFolder(join(folder, "inbox"), INBOX);
    await s3.put("data/targets.csv", readFileSync(join(folder, "targets.csv")));
  });
  beforeEach(() => {
    Object.assign(relay, { requests: 0, onRequest: () => {}, onAnswer: () => {} });
    useAws(relay.endpoint);
  });
  afterAll(async () => {
    relay?.close();
    await s3?.kill();
  });

  test("detect and threshold give what they give on a disk, and the user's files stay", async () => {
    const out = scratch();
    await detect({ scene: join(folder, "inbox/line00.hdr"), targets: [join(folder, "targets.csv#tarp")], out });
    writeFileSync(join(out, "notes.txt"), "mine");
    await s3.put("data/one/notes.txt", "mine");
    await detect({ ...remote, targets: [`old=${remote.targets[0]}`], out: "s3://data/one/" });
    const record = await detect({ ...remote, out: "s3://data/one" });
    expect(await fetched("data/one")).toEqual(stateOf(out));
    expect(JSON.stringify(record)).not.toMatch(/s3cret|writer-id/);
    for (const place of [out, "s3://data/one"]) await rethreshold(place, { minPixels: 3 });
    expect(await fetched("data/one")).toEqual(stateOf(out));
    expect(existsSync("s3:")).toBe(false);
  });

  test("review, threshold and export work in a bucket as on a disk", async () => {
    const [local, bucket] = [scratch(), "s3://data/marked"];
    for (const out of [local, bucket]) await detect({ ...remote, out });
    const list = JSON.parse(await readText(`${bucket}/tarp.detections.geojson`));
    Object.assign(list.features[0].properties, { review: "true", note: "seen", marked: MARKED });
    await s3.put("data/marks.geojson", JSON.stringify(list));
    for (const out of [local, bucket]) {
      await applyReview(out, { file: "s3://data/marks.geojson" });
      await rethreshold(out, { threshold: 0.3 });
      for (const ending of ["csv", "gpkg"])
        expect(await exportDetections(out, { to: `${out}/crew.${ending}`, only: ["true"] })).toMatchObject({
          detections: 1,
        });
    }
    expect(await readText(`${bucket}/crew.csv`)).toContain("true,seen");
    expect(await fetched("data/marked")).toEqual(stateOf(local));
    await expect(exportDetections(bucket, { to: `${bucket}/tarp.detections.csv` })).rejects.toThrow(/the run wrote/);
  });

  test("a campaign in a bucket has its sites, and takes a review as on a disk", async () => {
    const [local, bucket] = [join(scratch(), "layers"), "s3://data/sites/layers"];
    for (const out of [local, bucket]) await runPipeline(inBucket("", { campaign: true, out }));
    const list = JSON.parse(await readText(`${bucket}/tarp.detections.geojson`));
    const { geometry } = list.features[0];
    const file = join(scratch(), "marks.geojson");
    writeFileSync(file, JSON.stringify({ type: "Feature", properties: { review: "false", marked: MARKED }, geometry }));
    const sitesIn = async (out) =>
      JSON.parse(await readText(`${out}/tarp.sites.geojson`)).features.map(({ properties }) => properties);
    const before = await sitesIn(bucket);
    for (const out of [local, bucket]) await reviewFolder(out, { file });
    const after = await sitesIn(bucket);
    expect(sumOf(after, "sightings")).toBeLessThan(sumOf(before, "sightings"));
    expect(before.map(({ id }) => id)).toEqual(expect.arrayContaining(after.map(({ id }) => id)));
    const state = await fetched("data/sites/layers");
    expect(state).toEqual(stateOf(local));
    expect(state.files).toContain("campaign.sites.json");
  });

  test("a run that fails while it uploads spoils no earlier one, and a move that is cut short is finished", async () => {
    const out = "s3://data/cut";
    await detect({ ...remote, out });
    const earlier = await fetched("data/cut");
    const stoppedAt = (isMoment) => {
      const stop = new AbortController();
      relay.onAnswer = (request) =>
        request.method === "PUT" && isMoment(request.url) && stop.abort(new Error("Stopped."));
      return expect(detect({ ...remote, method: "ace", out, signal: stop.signal })).rejects.toThrow("Stopped.");
    };
    await stoppedAt((url) => url.endsWith("uploads/run.json"));
    expect((await fetched("data/cut")).layers).toEqual(earlier.layers);
    await stoppedAt((url) => url.endsWith("cut/tarp.score.tif"));
    expect((await fetched("data/cut")).files).not.toContain("run.json");
    relay.onAnswer = () => {};
    expect((await rethreshold(out, { minPixels: 1 })).settings.method).toBe("ace");
    expect((await fetched("data/cut")).files.filter(isHidden)).toEqual([]);
  });

  test.each([
    ["a batch", {}, 10],
    ["a campaign", { campaign: true }, 3],
  ])(
    "%s ends as on a disk: alone, twice at once, and killed at random",
    { timeout: 900_000 },
    async (name, keys, kills) => {
      const local = join(scratch(), "layers");
      await runPipeline(writePipeline(folder, { ...keys, out: local }));
      const expected = stateOf(local);
      const place = (step) => `data/${name}/${step}/layers`;
      async function expectToFinish(step) {
        const summary = await runPipeline(inBucket(place(step), keys));
        expect(summary).toMatchObject({ ok: true, errors: [], counts: { busy: 0, pending: 0 } });
        expect(await fetched(place(step))).toEqual(expected);
        return statusesOf(summary);
      }
      expect(await expectToFinish("alone")).toEqual({ line00: "done", line01: "done" });
      const { requests } = relay;
      expect(await expectToFinish("alone")).toEqual({ line00: "skipped", line01: "skipped" });

      const both = [0, 1].map(() => start("run", inBucket(place("twice"), keys)));
      expect(await Promise.all(both.map(({ ended }) => ended))).toEqual([0, 0]);
      const started = both.flatMap(({ events }) => events().filter(({ event }) => event === "started"));
      expect(started.map(({ scene }) => scene).sort()).toEqual(["line00", "line01"]);
      await expectToFinish("twice");

      const random = seededRandom(1);
      for (let kill = 0; kill < kills; kill++) {
        let left = Math.floor(((kill + random()) / kills) * 0.9 * requests);
        const { child, ended } = start("run", inBucket(place(kill), keys));
        relay.onAnswer = () => left-- === 0 && child.kill("SIGKILL");
        expect(await ended).toBe("SIGKILL");
        relay.onAnswer = () => {};
        const { layers, files } = await fetched(place(kill));
        expect(expected.layers).toMatchObject(layers);
        for (const scene of files.filter((path) => !isHidden(path) && path.endsWith("/run.json")).map(dirname))
          expect(files).toEqual(expect.arrayContaining(expected.files.filter((path) => path.startsWith(`${scene}/`))));
        await expectToFinish(kill);
      }
    },
  );

  test("a scene that is replaced is done again, and one whose data is still to come waits", async () => {
    await s3.putFolder(join(folder, "inbox"), "data/night/2024/in");
    const pipeline = inBucket("data/night/out", {
      scenes: ["s3://data/night/**/*.{hdr,tif}", "!s3://data/night/*/in/line01.*"],
    });
    expect(statusesOf(await runPipeline(pipeline))).toEqual({ line00: "done" });
    await s3.put("data/night/2024/in/line00.img", readFileSync(join(folder, "inbox/line01.img")));
    await s3.put("data/night/2024/in/late.hdr", readFileSync(join(folder, "inbox/line01.hdr")));
    expect(statusesOf(await runPipeline(pipeline))).toEqual({ line00: "done", late: "waiting" });
  });

  test("a lock is held by one at a time, and another machine's until it is no longer renewed", async () => {
    await replaceText("s3://data/count", "0");
    const add = () =>
      withLock("s3://data/lock", { seconds: 60 }, async () =>
        replaceText("s3://data/count", String(1 + Number(await readIfPresent("s3://data/count")))),
      );
    await Promise.all(Array.from({ length: 8 }, add));
    expect(await readIfPresent("s3://data/count")).toBe("8");

    const take = (seconds) => tryWithLock("s3://data/lock", { seconds }, async () => "taken");
    await replaceText("s3://data/lock", "elsewhere-1-1-00 0");
    relay.onAnswer = () => {
      relay.onAnswer = () => {};
      void replaceText("s3://data/lock", "elsewhere-1-1-00 1");
    };
    expect(await take(3600)).toBe(BUSY);
    expect(await take(0.1)).toBe("taken");
  });

  test("a batch refuses a server that ignores conditional writes", async () => {
    const server = await startRelay(s3.endpoint);
    server.onRequest = ({ method, url: path, headers }) => {
      for (const name of ["if-none-match", "if-match", "authorization"]) delete headers[name];
      const keys = { accessKeyId: KEYS.AWS_ACCESS_KEY_ID, secretAccessKey: KEYS.AWS_SECRET_ACCESS_KEY };
      headers.authorization = aws4.sign({ service: "s3", method, path, headers }, keys).headers.Authorization;
    };
    useAws(server.endpoint);
    await expect(runPipeline(inBucket("data/careless")).finally(server.close)).rejects.toThrow(
      /ignores conditional writes/,
    );
  });

  test("a large file goes up, and is copied, in parts; odd names are listed as they are", async () => {
    const bytes = Buffer.alloc(2 ** 26 + 12_345, "0123456789a");
    await replaceText("s3://data/large/a", bytes);
    await move("s3://data/large/a", "s3://data/large/b");
    const copy = await s3.download("data/large", scratch());
    expect(filesOf(copy)).toEqual(["b"]);
    expect(readFileSync(join(copy, "b")).equals(bytes)).toBe(true);

    const names = Array.from({ length: 5 }, (_, i) => `<${i}> & 100%`);
    for (const name of names) await replaceText(`s3://data/many/${name}`, "");
    expect(await listFolder("s3://data/many")).toEqual(names);
  });

  test("keys come from a profile, with its endpoint", async () => {
    const [config, credentials] = ["config", "credentials"].map((name) => join(scratch(), name));
    writeFileSync(config, `[profile night]\r\nregion = eu-north-1\r\ns3 =\r\n  endpoint_url = ${s3.endpoint}\r\n`);
    writeFileSync(
      credentials,
      `[night] # ours\n${Object.entries(KEYS)
        .map(([key, value]) => `${key.toLowerCase()} = ${value}`)
        .join("\n")}`,
    );
    const files = { AWS_CONFIG_FILE: config, AWS_SHARED_CREDENTIALS_FILE: credentials };
    useAws(relay.endpoint, { ...files, AWS_PROFILE: "nihgt" });
    await expect(readText("s3://data/ready")).rejects.toThrow(/no profile "nihgt"/);
    useAws(relay.endpoint, { ...files, AWS_PROFILE: "night" });
    process.env.AWS_ENDPOINT_URL = "";
    // Checked before any request, which would otherwise go to AWS.
    expect(currentAccount().endpoint?.origin).toBe(s3.endpoint);
    expect(await readText("s3://data/ready")).toBe("yes");
  });

  test("keys come from a process, through AWS's own package", async () => {
    const [config, keys] = ["config", "keys.json"].map((name) => join(scratch(), name));
    writeFileSync(
      keys,
      JSON.stringify({ Version: 1, AccessKeyId: KEYS.AWS_ACCESS_KEY_ID, SecretAccessKey: KEYS.AWS_SECRET_ACCESS_KEY }),
    );
    writeFileSync(config, `[default]\ncredential_process = cat ${keys}\n`);
    useAws(relay.endpoint, { AWS_CONFIG_FILE: config });
    expect(await readText("s3://data/ready")).toBe("yes");
  });

  test.each([
    [{ ...KEYS, AWS_SECRET_ACCESS_KEY: "wrong" }, {}, /SignatureDoesNotMatch.*secret access key/],
    [{ ...KEYS, AWS_ACCESS_KEY_ID: "wrong" }, {}, /InvalidAccessKeyId/],
    [{}, {}, /No credentials were found/],
    [READER_KEYS, {}, /s3:\/\/data\/refused.*403.*allowed/],
    [KEYS, { scene: "s3://data/absent.tif" }, /absent.tif: there is no such file/],
    [KEYS, { scene: "s3://absent/x.tif" }, /NoSuchBucket/],
    [KEYS, { scene: "s3://id:s3cret@data/x.tif" }, /not s3:\/\/BUCKET\/KEY/],
  ])("a fault of the user's is named: %#", async (variables, options, message) => {
    useAws(relay.endpoint, variables);
    const error = await failure(detect({ ...remote, out: "s3://data/refused", ...options }));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
    expect(error.message).not.toMatch(/s3cret/);
  });
});

test("a listing comes in pages, from the region that the server names", async () => {
  const server = createServer(({ url, headers }, response) => {
    if (!headers.authorization.includes("/eu-north-1/"))
      return response.writeHead(301, { "x-amz-bucket-region": "eu-north-1" }).end();
    const page = url.endsWith("continuation-token=a%2Bb")
      ? "<CommonPrefixes><Prefix>in/b/</Prefix></CommonPrefixes>"
      : "<Contents><Key>in/</Key></Contents><Contents><Key>in/a</Key></Contents><IsTruncated>true</IsTruncated><NextContinuationToken>a+b</NextContinuationToken>";
    response.end(`<ListBucketResult>${page}</ListBucketResult>`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  useAws(`http://127.0.0.1:${server.address().port}`);
  expect(await listFolder("s3://data/in").finally(() => server.close().closeAllConnections())).toEqual(["a", "b"]);
});
