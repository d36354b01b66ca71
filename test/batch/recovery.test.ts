import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { runPipeline } from "../../src/batch/run.js";
import { seededRandom } from "../../src/common/random.js";
import {
  addScenes,
  isHidden,
  layersOf,
  start,
  treeOf,
  until,
  withoutGeoPackages,
  writePipeline,
} from "../support/batch.js";
import { CLI, hsdemix, ROOT, run, scratchFolders } from "../support/environment.js";

withoutGeoPackages();
const scratch = scratchFolders();

function canMount() {
  const folder = scratch();
  return (
    spawnSync("mount", ["-t", "tmpfs", "tmpfs", folder]).status === 0 && spawnSync("umount", [folder]).status === 0
  );
}

describe.each([
  ["a batch", { campaign: false }, 20],
  ["a campaign", { campaign: true }, 8],
])("%s", async (_, keys, kills) => {
  const folder = scratch();
  await addScenes(folder, 2);
  const out = join(folder, "disk/layers");
  const pipeline = writePipeline(folder, { ...keys, out, threads: 1 });
  const alone = start("run", pipeline);
  await alone.ended;
  const workMs = Date.parse(alone.events().at(-1).time) - Date.parse(alone.events()[0].time);
  const expected = { layers: layersOf(out), tree: treeOf(out) };

  function expectNothingPartial() {
    // The merged files rightly cover only the scenes that are finished.
    const ofScenes = Object.entries(layersOf(out)).filter(([path]) => path.includes("/"));
    expect(expected.layers).toMatchObject(Object.fromEntries(ofScenes));
    for (const path of treeOf(out).filter((entry) => !isHidden(entry))) {
      if (path.endsWith(".vrt")) expect(readFileSync(join(out, path), "utf8")).toMatch(/<\/VRTDataset>\n$/);
      if (path.endsWith("json")) JSON.parse(readFileSync(join(out, path), "utf8"));
      if (path.endsWith(".html")) expect(readFileSync(join(out, path), "utf8")).toMatch(/<\/html>\s*$/);
    }
  }

  async function expectToFinish() {
    expect(await runPipeline(pipeline)).toMatchObject({ ok: true, counts: { busy: 0, pending: 0 } });
    expect({ layers: layersOf(out), tree: treeOf(out) }).toEqual(expected);
    rmSync(out, { recursive: true });
  }

  test(`killed at ${kills} random moments, gives the layers of one left alone and leaves no litter`, {
    timeout: 600_000,
  }, async () => {
    expect(Object.keys(expected.layers)).toContain("line01/tarp.score.tif");
    rmSync(out, { recursive: true });
    const random = seededRandom(7);
    for (let killed = 0, spanMs = workMs; killed < kills; ) {
      const batch = start("run", pipeline);
      await until(() => batch.output.stderr || batch.child.exitCode !== null, "the first line");
      await Promise.race([sleep(random() * spanMs), batch.ended]);
      batch.child.kill("SIGKILL");
      const wasKilled = (await batch.ended) === "SIGKILL";
      expectNothingPartial();
      killed += Number(wasKilled);
      // The span follows how long a run takes as the machine's load changes.
      spanMs *= wasKilled ? 1.05 : 0.7;
      // Half of the kills fall on a run that is itself recovering.
      if (!wasKilled || killed % 2 === 0) await expectToFinish();
    }
  });

  test.runIf(canMount())("fails on a full disk, and finishes when there is room", async () => {
    const disk = join(folder, "disk");
    mkdirSync(disk, { recursive: true });
    run("mount", ["-t", "tmpfs", "-o", "size=64m", "tmpfs", disk]);
    try {
      await runPipeline(pipeline);
      const neededKb = Number.parseInt(run("du", ["-sk", out]), 10);
      rmSync(out, { recursive: true });
      for (const share of [0.03, 0.15, 0.5, 0.9]) {
        run("mount", ["-o", `remount,size=${Math.ceil(share * neededKb)}k`, disk]);
        const summary = await runPipeline(pipeline);
        expect(summary.ok).toBe(false);
        expect(summary.scenes.filter(({ fault }) => fault && fault !== "disk")).toEqual([]);
        expectNothingPartial();
        run("mount", ["-o", "remount,size=64m", disk]);
        await expectToFinish();
      }
    } finally {
      run("umount", ["--lazy", disk]);
    }
  });

  test.runIf(process.platform !== "win32")(
    "fails at a limit on the size of files, and finishes without it",
    async () => {
      rmSync(out, { recursive: true, force: true });
      const limited = spawnSync(
        "sh",
        ["-c", 'ulimit -f 8 && exec "$@"', "sh", process.execPath, CLI, "run", pipeline],
        { encoding: "utf8" },
      );
      expect(limited.status).toBe(1);
      expect(limited.stdout).toMatch(/failed +line00: The disk is full/);
      expectNothingPartial();
      await expectToFinish();
    },
  );
});

describe("a run that is stopped in a scene", () => {
  async function stoppedAfterSurvey(signal: NodeJS.Signals) {
    const folder = scratch();
    await addScenes(folder, 1, { size: "200x300" });
    const pipeline = writePipeline(folder, { threads: 1 });
    const preload = join(ROOT, "test/support/signal-at-checkpoint.cjs");
    const stopped = spawnSync(process.execPath, ["--require", preload, CLI, "run", pipeline], {
      env: { ...process.env, STOP_WITH: signal },
    });
    expect(stopped.signal ?? stopped.status).toBe(signal === "SIGKILL" ? signal : 1);
    return { folder, pipeline };
  }

  test("by SIGTERM says so and frees its lock, and the next goes on from the last finished pass", async () => {
    const { folder, pipeline } = await stoppedAfterSurvey("SIGTERM");
    const summary = JSON.parse(readFileSync(join(folder, "layers/summary.json"), "utf8"));
    expect(summary).toMatchObject({ ok: false, counts: { pending: 1 }, errors: ["Stopped by SIGTERM."] });
    expect(treeOf(join(folder, "layers/.hsdemix/locks"))).toEqual([]);
    expect(hsdemix(["run", pipeline]).stderr).toMatch(/line00: resuming/);
    const resumed = layersOf(join(folder, "layers"));
    await runPipeline(pipeline, { force: true });
    expect(layersOf(join(folder, "layers"))).toEqual(resumed);
  });

  test("is not resumed with other settings", async () => {
    const { folder } = await stoppedAfterSurvey("SIGKILL");
    expect(hsdemix(["run", writePipeline(folder, { bands: "1-10" })]).stderr).toMatch(/line00: started/);
  });

  test("leaves nothing, even if the scene is taken away", async () => {
    const { folder, pipeline } = await stoppedAfterSurvey("SIGKILL");
    rmSync(join(folder, "inbox/line00.hdr"));
    await runPipeline(pipeline);
    expect(treeOf(join(folder, "layers"))).toEqual([
      ".hsdemix",
      ".hsdemix/locks",
      ".hsdemix/names.json",
      ".hsdemix/work",
      "summary.json",
    ]);
  });
});
