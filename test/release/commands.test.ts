// Each command, run by the release and by this tree on the same simulated scenes.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { stringify } from "yaml";
import { describeWith, scratchFolders } from "../support/environment.js";
import { moved, movedInFolder, runAsRelease, runRelease, settingsOfRelease } from "../support/release.js";

const TARGETS = "--target a/targets.csv#tarp --target a/targets.csv#kaolinite";

describeWith(["release"], "as the release does,", () => {
  const newFolder = scratchFolders();
  const inputs = newFolder();
  beforeAll(async () => {
    for (const command of [
      "sample a --size 60x80 --bands 24",
      "sample b --size 60x80 --bands 24 --seed 2",
      // Large enough for screening and for sums in integers, which no shared scene is.
      "sample large --size 300x520 --bands 24 --dtype float32",
      `detect a/scene.hdr ${TARGETS} --out earlier`,
    ])
      expect((await runRelease(command.split(" "), inputs)).status).toBe(0);
    for (const name of ["a", "b"])
      for (const ending of ["hdr", "img"])
        cpSync(join(inputs, name, `scene.${ending}`), join(inputs, "inbox", `${name}.${ending}`));
  });

  async function runBoth(command, prepare = (_folder, _isRelease) => {}) {
    const folders = [newFolder(), newFolder()];
    for (const folder of folders) {
      cpSync(inputs, folder, { recursive: true, preserveTimestamps: true });
      prepare(folder, folder === folders[0]);
    }
    const ended = await Promise.all([runRelease, runAsRelease].map((run, i) => run(command.split(" "), folders[i])));
    for (const { status, stderr } of ended) expect(status, stderr).toBe(0);
    return { folders, printed: ended.map(({ stdout }, i) => stdout.replaceAll(folders[i], ".")) };
  }

  async function expectSameFolder({ folders }, name) {
    expect(await movedInFolder(folders, name)).toEqual([]);
  }

  test.each([
    `detect large/scene.hdr ${TARGETS} --threads 1`,
    `detect a/scene.hdr ${TARGETS} --write background,foreground --window 5,5,50,60 --bands 2-22 --min-pixels 2`,
    "detect a/scene.hdr --target a/targets.csv#tarp --reject a/targets.csv#paint --false-alarm-rate 0.01",
    "detect a/scene.hdr --target a/truth.geojson --preset paper --solver apg --tile 60x40 --threads 1",
  ])("%s", async (command) => expectSameFolder(await runBoth(`${command} --out out`), "out"));

  test("threshold redoes the release's folder", async () =>
    expectSameFolder(await runBoth("threshold earlier --threshold 0.6 --min-pixels 2"), "earlier"));

  test("dictionary saves the same atoms", async () => {
    const { folders } = await runBoth("dictionary --target a/targets.csv --out atoms.json");
    expect(moved(...folders.map((folder) => JSON.parse(readFileSync(join(folder, "atoms.json"), "utf8"))))).toEqual([]);
  });

  test("sample simulates the same scene", async () => {
    const both = await runBoth("sample out --size 60x80 --bands 24");
    await expectSameFolder(both, "out");
    const [old, now] = both.folders.map((folder) => readFileSync(join(folder, "out/scene.img")));
    expect(now.equals(old)).toBe(true);
  });

  test.each([
    "info a/scene.hdr",
    "info a/targets.csv",
    "evaluate earlier/tarp.score.tif --truth a/truth.tif --class 1",
    "sweep a/scene.hdr --target a/targets.csv#tarp --steps 2",
  ])("%s --json prints the same", async (command) => {
    const { printed } = await runBoth(`${command} --json`);
    expect(moved(...printed.map((text) => JSON.parse(text)))).toEqual([]);
  });

  test.each([false, true])("run does a pipeline with campaign: %s", async (campaign) => {
    const pipeline = {
      scenes: "inbox/*.hdr",
      targets: { tarp: "a/targets.csv#tarp" },
      out: "out",
      campaign,
      threads: 1,
    };
    const both = await runBoth("run pipeline.yaml", (folder, isRelease) =>
      writeFileSync(join(folder, "pipeline.yaml"), stringify({ ...pipeline, ...(isRelease || settingsOfRelease()) })),
    );
    await expectSameFolder(both, "out");
  });
});
