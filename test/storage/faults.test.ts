// Servers, disks and scenes that misbehave during a run.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";
import { afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { runPipeline } from "../../src/batch/run.js";
import { InputError } from "../../src/common/errors.js";
import { detect } from "../../src/run/detect.js";
import { rethreshold } from "../../src/run/threshold.js";
import { readText } from "../../src/storage/location.js";
import { writeSample } from "../../src/tools/sample/write.js";
import { layersOf, withoutGeoPackages, writePipeline } from "../support/batch.js";
import { CLI, hsdemix, run, scratchFolders } from "../support/environment.js";
import { withRangeServer } from "../support/range-server.js";
import { infoOf, valuesOf } from "../support/rasters.js";

withoutGeoPackages();
const newFolder = scratchFolders();
const folder = newFolder();
const job = { scene: join(folder, "scene.hdr"), targets: [join(folder, "targets.csv#tarp")] };
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );
const ENMAP = "ENMAP01-L2A-SPECTRAL_IMAGE.TIF";
const METADATA =
  "<level_X><bandCharacterisation><bandID><wavelengthCenterOfBand>500</wavelengthCenterOfBand><GainOfBand>0.5</GainOfBand></bandID></bandCharacterisation></level_X>";

beforeAll(async () => {
  await writeSample(folder, { size: "100x120", bands: 24 });
  copyFileSync(join(folder, "truth.tif"), join(folder, ENMAP));
});
afterEach(() => vi.stubEnv("HSDEMIX_HTTP_TIMEOUT", undefined));

describe("a server", () => {
  const answering = (pattern, answer) => (request, response) => {
    if (pattern.test(request.url)) answer(response, request);
    return pattern.test(request.url);
  };
  const enmapWith = (answer) =>
    withRangeServer(folder, (origin) => infoOf(`${origin}/${ENMAP}`), answering(/METADATA/, answer));

  test("that refuses a sidecar is warned of", async () => {
    const { warnings } = await enmapWith((response) => response.writeHead(403).end());
    expect(warnings).toEqual([expect.stringMatching(/HTTP 403 for ENMAP01-L2A-METADATA.XML.*gains/)]);
  });

  test("may send a sidecar whole, with no length", async () => {
    const info = await enmapWith((response) => response.write(METADATA, () => response.end()));
    expect(info).toMatchObject({ gains: [0.5], warnings: [] });
  });

  test("that ignores ranges gives a small scene whole, and is named as the fault for a large one", async () => {
    const whole = (response, { url }) => response.end(readFileSync(join(folder, basename(url))));
    const small = await withRangeServer(
      folder,
      (origin) => valuesOf(`${origin}/scene.hdr`),
      answering(/\.(hdr|img)$/, whole),
    );
    expect(Buffer.from(small.buffer).equals(Buffer.from((await valuesOf(job.scene)).buffer))).toBe(true);
    const endless = (response) => response.writeHead(200, { "content-length": 5e9 }).write(Buffer.alloc(1e5));
    const large = withRangeServer(folder, (origin) => infoOf(`${origin}/scene.hdr`), answering(/\.img$/, endless));
    await expect(large).rejects.toThrow(/scene.img: the server does not honour range requests/);
  });

  test("that answers any path with a web page spoils no scene", () =>
    withRangeServer(
      folder,
      async (origin) => {
        for (const name of ["truth.tif", "scene.hdr", "scene.img"])
          expect({ ...(await infoOf(`${origin}/${name}`)), path: "" }).toEqual({
            ...(await infoOf(join(folder, name))),
            path: "",
            files: [],
          });
        await expect(infoOf(`${origin}/absent.tif`)).rejects.toThrow(/answers with a web page/);
      },
      ({ url }, response) =>
        !existsSync(join(folder, url)) && Boolean(response.end("\n<!doctype html>\n<title>Home</title>")),
    ));

  test("is left alone until the date that it names, by its own clock", async () => {
    const times = [];
    const busyUntil = (after) => (_, response) =>
      times.push(performance.now()) === 1 &&
      Boolean(response.writeHead(503, { date: "Mon, 01 Jan 2001 00:00:00 GMT", "retry-after": after }).end());
    const reading = (origin) => readText(`${origin}/scene.hdr`);
    await withRangeServer(folder, reading, busyUntil("Mon, 01 Jan 2001 00:00:01 GMT"));
    expect(times[1] - times[0]).toBeGreaterThan(990);
    times.length = 0;
    await expect(withRangeServer(folder, reading, busyUntil("Mon, 01 Jan 2001 01:00:00 GMT"))).rejects.toThrow(
      /left for 60 minutes/,
    );
  });

  test("that drips is given up on", async () => {
    vi.stubEnv("HSDEMIX_HTTP_TIMEOUT", "0.2");
    const drip = (response) => {
      const timer = setInterval(() => response.write("."), 20);
      response.writeHead(206, { "content-range": "bytes 0-65535/100000" }).on("close", () => clearInterval(timer));
    };
    const reading = withRangeServer(folder, (origin) => infoOf(`${origin}/x.tif`), answering(/./, drip));
    await expect(reading).rejects.toThrow(/6 requests failed \((only \d+ bytes came|the server fell silent)/);
  });

  // The server never answers, and the run would wait a day, so only the signal can end it.
  test.each([
    ["a header", ({ url }) => url.endsWith(".hdr")],
    ["spectra", ({ url }) => url.endsWith(".csv")],
    ["samples", ({ headers }) => !headers.range.startsWith("bytes=0-")],
  ])("that stalls on %s does not delay SIGTERM", async (_, isStalled) => {
    const out = join(newFolder(), "out");
    let child = null;
    const running = async (origin) => {
      const flags = ["--target", `${origin}/targets.csv#tarp`, "--out", out];
      child = spawn(process.execPath, [CLI, "detect", `${origin}/scene.hdr`, ...flags], {
        env: { ...process.env, HSDEMIX_HTTP_TIMEOUT: "86400" },
      });
      return (await once(child, "exit"))[0];
    };
    const stall = (request) => isStalled(request) && (child.killed || child.kill("SIGTERM"));
    expect(await withRangeServer(folder, running, stall)).toBe(1);
    expect(existsSync(out)).toBe(false);
  });

  test("that stalls a thread does not delay a stop", async () => {
    const stop = new AbortController();
    let hasBegun = false;
    const options = { ...job, out: newFolder(), threads: 2, signal: stop.signal, onProgress: () => (hasBegun = true) };
    const stall = () => {
      if (hasBegun) stop.abort(new Error("Stopped."));
      return hasBegun;
    };
    vi.stubEnv("HSDEMIX_HTTP_TIMEOUT", "86400");
    await expect(
      withRangeServer(folder, (origin) => detect({ ...options, scene: `${origin}/scene.hdr` }), stall),
    ).rejects.toThrow("Stopped.");
  });

  test("whose file changes, with Last-Modified and no ETag, stops the run", async () => {
    const out = join(newFolder(), "out");
    const dated = ({ headers }, response) => {
      response.setHeader("last-modified", new Date(headers.range.startsWith("bytes=0-") ? 0 : 1e12).toUTCString());
      return false;
    };
    const error = await failure(
      withRangeServer(folder, (origin) => detect({ ...job, scene: `${origin}/scene.hdr`, out }), dated),
    );
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/scene.img: the file changed on the server/);
    expect(existsSync(out)).toBe(false);
  });
});

test.each([
  ["gs://bucket/x", /gs:\/\/ is not supported/],
  ["ftp://ann:hunter2@127.0.0.1/x", /^ftp:\/\/127.0.0.1\/x\S*: ftp:\/\/ is not supported/],
  ["s3:/bucket/x", /a slash is missing/],
])("%s is refused as a scene, as spectra and as an output", async (path, message) => {
  for (const options of [{ scene: path }, { targets: [path] }, { out: path }])
    await expect(detect({ ...job, out: newFolder(), ...options })).rejects.toThrow(message);
  await expect(runPipeline(writePipeline(folder, { scenes: "scene.hdr", out: path }))).rejects.toThrow(message);
  expect(readdirSync(".").filter((name) => name.includes(":"))).toEqual([]);
});

test.each([
  [
    "is written in place, and keeps its time",
    (path) => {
      writeFileSync(path, readFileSync(path).reverse(), { flag: "r+" });
      utimesSync(path, 1e9, 1e9);
    },
  ],
  [
    "is replaced",
    (path) => {
      copyFileSync(path, `${path}.new`);
      renameSync(`${path}.new`, path);
    },
  ],
  ["is cut short", (path) => truncateSync(path, 100)],
])("a scene that %s during the run stops it", async (_, change) => {
  const own = newFolder();
  const [data, out] = [join(own, "scene.img"), join(own, "out")];
  for (const name of ["scene.img", "scene.hdr"]) copyFileSync(join(folder, name), join(own, name));
  utimesSync(data, 1e9, 1e9);
  let changes = 0;
  const onProgress = ({ stage }) => stage === "score" && changes++ === 0 && change(data);
  await expect(detect({ ...job, scene: join(own, "scene.hdr"), out, onProgress })).rejects.toThrow(
    `${data}: the file changed while it was read`,
  );
  expect(existsSync(out)).toBe(false);
});

test("after a kill in the final move of threshold, the next one works", async () => {
  const [out, twin] = [newFolder(), newFolder()];
  for (const place of [out, twin]) await detect({ ...job, out: place });
  const preload = join(newFolder(), "kill.cjs");
  writeFileSync(
    preload,
    `const fs = require("node:fs"), rename = fs.renameSync;
    fs.renameSync = (from, to) => /staging.tarp.mask.tif$/.test(from) ? process.kill(process.pid, "SIGKILL") : rename(from, to);`,
  );
  expect(spawnSync(process.execPath, ["--require", preload, CLI, "threshold", out, "--threshold", "0.9"]).signal).toBe(
    "SIGKILL",
  );
  expect(existsSync(join(out, "run.json"))).toBe(false);
  for (const place of [out, twin]) await rethreshold(place, { minPixels: 2 });
  expect([readdirSync(out), layersOf(out)]).toEqual([readdirSync(twin), layersOf(twin)]);
});

const disk = newFolder();
const canMount =
  spawnSync("mount", ["-t", "tmpfs", "tmpfs", disk]).status === 0 && spawnSync("umount", [disk]).status === 0;

test.runIf(canMount)("a full or read-only disk is named, and spoils no earlier run", async () => {
  run("mount", ["-t", "tmpfs", "-o", "size=16m", "tmpfs", disk]);
  try {
    const out = join(disk, "out");
    const pipeline = writePipeline(folder, { scenes: "scene.hdr", out: join(disk, "batch") });
    await runPipeline(pipeline);
    await detect({ ...job, out });
    const [earlier, usedKb] = [[readdirSync(out), layersOf(out)], Number.parseInt(run("du", ["-sk", disk]), 10)];
    for (const spareKb of [0, 40, 100, 160]) {
      run("mount", ["-o", `remount,size=${usedKb + spareKb}k`, disk]);
      for (const attempt of [
        () => detect({ ...job, out, threads: spareKb === 40 ? 2 : 1 }),
        () => rethreshold(out, { minPixels: 2 }),
      ]) {
        const error = await failure(attempt());
        expect(error).toBeInstanceOf(InputError);
        expect(error.message).toBe(`${out}: the disk is full. Make room there, or give another folder for the output.`);
      }
    }
    expect([readdirSync(out), layersOf(out)]).toEqual(earlier);
    run("mount", ["-o", "remount,ro", disk]);
    const { status, stderr } = hsdemix(["run", pipeline, "--force"]);
    expect([status, stderr]).toEqual([2, expect.stringContaining(`${join(disk, "batch")}: the disk is read-only`)]);
  } finally {
    run("umount", ["--lazy", disk]);
  }
});
