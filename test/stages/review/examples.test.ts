import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { runPipeline } from "../../../src/batch/run.js";
import { applyReview } from "../../../src/run/review.js";
import { quietPages } from "../../support/browser.js";
import { describeWith, hsdemix, shared } from "../../support/environment.js";
import { readJson } from "../../support/publishing.js";
import { valuesOf } from "../../support/rasters.js";
import { marksShown, pressKeys, saveMarks } from "../../support/report-page.js";
import { material, plants, remake, simulate, workbench } from "../../support/scenes.js";

const { newFolder, writeScene, writeSpectra, run } = workbench();
const [WIDTH, BANDS] = [36, 16];
const TARGET = material(BANDS, 0);
const LOOKALIKE = TARGET.map((value, band) => value + 0.03 * Math.sin(1.7 * band));
const SETTINGS = { threshold: 0.3, verify: false };
const FAR_AWAY = { "map info": "{UTM, 1, 1, 600000, 5000000, 2, 2, 33, North, WGS-84}" };
const [TRUE, FALSE] = [
  [7, 8],
  [3, 3],
];

/** The planted target, and one pixel of something like it. */
function cubeWith([row, column] = FALSE, seed = 1) {
  return remake(simulate({ seed }), (at, r, c, band) => (r === row && c === column ? LOOKALIKE[band] : at(r, c, band)));
}
const scoreAt = ({ scores }, [row, column]) => scores[row * WIDTH + column];

/** A first run, and its marks as the report saves them. */
async function reviewedRun() {
  const [scene, spectra] = [writeScene(cubeWith()), writeSpectra(TARGET)];
  const first = await run(scene, spectra, SETTINGS);
  const listed = readJson(first.out, "t.detections.geojson").features.map(({ properties }) => properties);
  const features = Object.entries({ true: TRUE, false: FALSE }).map(([review, [row, column]]) => {
    const { longitude, latitude } = listed.find(({ id }) => id === `r${row}c${column}`);
    const geometry = { type: "Point", coordinates: [longitude, latitude] };
    return { type: "Feature", properties: { target: "t", review, scene }, geometry };
  });
  const review = join(newFolder(), "marks.geojson");
  writeFileSync(review, JSON.stringify({ type: "FeatureCollection", features }));
  return { scene, spectra, first, review };
}

function expectTaught(taught, lookalike) {
  expect(scoreAt(taught, lookalike)).toBeLessThan(0.1);
  const planted = taught.scores.filter((_, i) => plants(Math.floor(i / WIDTH), i % WIDTH) > 0);
  expect(Math.min(...planted)).toBeGreaterThan(SETTINGS.threshold);
}

test("marks teach on their own scene, as their pixels would, and reach the new lists", async () => {
  const { scene, spectra, first, review } = await reviewedRun();
  const taught = await run(scene, spectra, { ...SETTINGS, review });
  const typed = await run(scene, { t: [spectra, `pixels:${TRUE}`] }, { ...SETTINGS, reject: [`t=pixels:${FALSE}`] });
  expect(scoreAt(first, FALSE)).toBeGreaterThan(0.5);
  expectTaught(taught, FALSE);
  expect(taught.scores).toEqual(typed.scores);
  expect(taught.details.notes).toEqual(expect.arrayContaining(["joined by 1 true mark", "rejects 1 false mark"]));
  expect(taught.details.reviews).toEqual({ true: 1, false: 0, unsure: 0 });
  expect(taught.record.inputs.map(({ path }) => path)).toContain(review);
});

describe("on the next scene", () => {
  const MOVED = [25, 4];
  const next = (keys = FAR_AWAY) => writeScene(cubeWith(MOVED, 2), keys);

  test.each([
    ["elsewhere", FAR_AWAY],
    ["over the same ground", {}],
  ])("%s, they teach from the scene that they name", async (_, keys) => {
    const { spectra, review } = await reviewedRun();
    const taught = await run(next(keys), spectra, { ...SETTINGS, review });
    expectTaught(taught, MOVED);
    expect(taught.details.notes).toContain("rejects 1 false mark from another scene");
  });

  test("with theirs gone, they teach from reviewed.geojson, and the report's file says how", async () => {
    const { scene, spectra, first, review } = await reviewedRun();
    rmSync(dirname(scene), { recursive: true });
    const untaught = await run(next(), spectra, { ...SETTINGS, review });
    expect(scoreAt(untaught, MOVED)).toBeGreaterThan(0.5);
    expect(untaught.warnings.join()).toMatch(/nothing is learnt from 2 marks .* hsdemix review/);

    await applyReview(first.out, { file: review });
    const taught = await run(next(), spectra, { ...SETTINGS, review: join(first.out, "reviewed.geojson") });
    expectTaught(taught, MOVED);
    expect(taught.warnings.join()).not.toMatch(/mark/);
  });

  test.each([false, true])(
    "a pipeline learns from them, and again when they change (campaign: %s)",
    async (campaign) => {
      const { scene, spectra, review } = await reviewedRun();
      const [folder, other] = [dirname(review), next()];
      const pipeline = {
        scenes: [scene, other],
        targets: { t: [spectra, spectra] },
        review: "marks.geojson",
        out: "out",
      };
      const path = join(folder, "pipeline.yaml");
      writeFileSync(path, JSON.stringify({ ...pipeline, ...SETTINGS, campaign, "settle-seconds": 0 }));
      const found = async () => {
        const { scenes } = await runPipeline(path);
        const lists = scenes.map(({ name }) => readJson(folder, "out", name, "t.detections.geojson").features);
        return lists.flat().map(({ properties }) => properties.id);
      };
      expect(await found()).toHaveLength(12);
      writeFileSync(review, readFileSync(review, "utf8").replace('"false"', '"unsure"'));
      expect(await found()).toEqual(expect.arrayContaining(["r3c3", "r25c4"]));
    },
  );
});

describe("--reject", () => {
  const twoTargets = () => ({ t: writeSpectra(TARGET), like: writeSpectra(LOOKALIKE) });

  test("with NAME= leaves the other target's scores as they were", async () => {
    const [scene, targets] = [writeScene(cubeWith()), twoTargets()];
    const plain = await run(scene, targets, SETTINGS);
    const named = await run(scene, targets, { ...SETTINGS, reject: [`t=${targets.like}`] });
    expectTaught(named, FALSE);
    expect(await named.layer("score", "like")).toEqual(await plain.layer("score", "like"));
    expect(named.warnings.join()).not.toMatch(/resembles/);
  });

  test("without it warns of a target that it resembles, and of no other", async () => {
    const targets = { like: writeSpectra(LOOKALIKE), other: writeSpectra(material(BANDS, 9)) };
    const { warnings } = await run(writeScene(cubeWith()), targets, { reject: [writeSpectra(TARGET)] });
    expect(warnings.filter((warning) => /resembles/.test(warning))).toEqual([
      expect.stringMatching(/target like.*NAME=/),
    ]);
  });

  test("with a name that no target has is refused", async () => {
    await expect(run("none.hdr", twoTargets(), { reject: ["roof=pixels:1,1"] })).rejects.toThrow(/no target "roof"/);
  });
});

test("a target joins the sources that share its name, each in its own units", async () => {
  const [scene, out] = [writeScene(cubeWith()), newFolder()];
  const inPercent = writeSpectra(LOOKALIKE.map((value) => 100 * value));
  const targets = [`t=pixels:${TRUE}`, `t=${inPercent}`].flatMap((target) => ["--target", target]);
  const { stdout } = hsdemix(["detect", scene, ...targets, "--out", out, "--json"]);
  expect(JSON.parse(stdout)).toEqual(readJson(out, "run.json"));
  expect(JSON.parse(stdout).targets.t.source).toBe(`pixels:${TRUE} + ${inPercent}`);
  const same = await run(scene, { t: [`pixels:${TRUE}`, writeSpectra(LOOKALIKE)] });
  const scores = await valuesOf(join(out, "t.score.tif"));
  expect([...scores]).toEqual([...same.scores].map((score) => expect.closeTo(score, 3)));
});

describeWith(["shared", "chromium"], "on HySU", () => {
  const open = quietPages();
  const hysu = (name) => shared("scenes/dlr_hysu", name);

  test("one that verification rejected is in the mask once it is marked true", async () => {
    const { out, record } = await run(hysu("Full.tif"), `${hysu("field_spectra.csv")}#red metal`, { verify: true });
    const rejected = readJson(out, "t.rejected.geojson");
    const { properties } = rejected.features[0];
    properties.review = "true";
    const file = join(newFolder(), "marks.geojson");
    writeFileSync(file, JSON.stringify(rejected));
    const { targets } = await applyReview(out, { file });
    const mask = await valuesOf(join(out, "t.mask.tif"));
    expect(mask[properties.peak_row * record.layers.width + properties.peak_column]).toBe(1);
    expect(targets.t.detections).toBe(record.targets.t.detections + 1);
    expect(readJson(out, "t.rejected.geojson").features).toHaveLength(rejected.features.length - 1);
  });

  test.each([true, false])(
    "marks made in a browser rid the red metal of its false alarms, and leave the red fabric alone (verify: %s)",
    async (verify) => {
      const targets = {
        metal: `${hysu("field_spectra.csv")}#red metal`,
        fabric: `${hysu("field_spectra.csv")}#red fabric`,
      };
      const truth = await valuesOf(hysu("truth.tif"));
      const first = await run(hysu("Full.tif"), targets, { verify });
      // The published regions overlap at the smallest panels. Those of metal lie left of column 47, and of fabric right.
      const isMetal = ({ peak_row, peak_column }) => {
        const region = truth[peak_row * first.record.layers.width + peak_column];
        return region === 2 || (region === 6 && peak_column < 47);
      };
      const metalIn = ({ out }) =>
        readJson(out, "metal.detections.geojson").features.map(({ properties }) => ({
          ...properties,
          isMetal: isMetal(properties),
        }));
      const before = metalIn(first);
      expect(new Set(before.map(({ isMetal }) => isMetal))).toEqual(new Set([true, false]));

      const page = await open(join(first.out, "report.html"));
      await pressKeys(
        page,
        before.map(({ isMetal }) => (isMetal ? "t" : "f")),
      );
      await page.reload();
      expect((await marksShown(page)).slice(0, before.length)).toEqual(before.map(({ isMetal }) => String(isMetal)));
      const review = join(newFolder(), "marks.geojson");
      await saveMarks(page, review);

      const second = await run(hysu("Full.tif"), targets, { verify, review });
      const mask = await second.layer("mask");
      const isMasked = ({ peak_row, peak_column }) => mask[peak_row * first.record.layers.width + peak_column] === 1;
      expect(before.map(isMasked)).toEqual(before.map(({ isMetal }) => isMetal));
      expect(metalIn(second).filter(({ isMetal }) => !isMetal)).toEqual([]);
      expect(await second.layer("score", "fabric")).toEqual(await first.layer("score", "fabric"));
    },
    120_000,
  );
});
