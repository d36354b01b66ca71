import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { CLI, describeWith, hsdemix, QGIS_PYTHON, ROOT, run, scratchFolders } from "../support/environment.js";
import { readJson } from "../support/publishing.js";

const folder = scratchFolders();

test("the plugin has the package's version", () => {
  const metadata = readFileSync(join(ROOT, "qgis-plugin/hsdemix/metadata.txt"), "utf8");
  expect(metadata).toContain(`\nversion=${readJson(ROOT, "package.json").version}\n`);
});

describeWith(["qgis"], "from its zip, in headless QGIS", () => {
  const work = folder();
  let seen = null;
  beforeAll(() => {
    const [zip, sample] = [join(work, "hsdemix.zip"), join(work, "a sample")];
    run(join(ROOT, "qgis-plugin/build.sh"), [zip]);
    hsdemix(["sample", sample, "--bands", "60"]);
    const env = { ...process.env, HOME: work, QT_QPA_PLATFORM: "offscreen", HSDEMIX_COMMAND: CLI };
    const printed = run(QGIS_PYTHON, ["-B", join(import.meta.dirname, "drive.py"), zip, sample, work], { env });
    seen = JSON.parse(printed.trim().split("\n").at(-1));
  }, 300_000);

  test("detect gives each target's layers, and shows progress", () => {
    const names = ["tarp.detections.geojson", "tarp.score.tif", "paint.detections.geojson", "paint.score.tif"];
    expect(seen.outputs.LAYERS).toEqual(names.map((name) => join(work, "out", name)));
    expect(existsSync(seen.outputs.REPORT)).toBe(true);
    // QGIS then counts again as it loads the layers.
    const steps = seen.progress.slice(0, seen.progress.indexOf(100) + 1);
    expect(steps).toEqual(steps.toSorted((a, b) => a - b));
    expect(steps.at(-1)).toBe(100);
  });

  test.each(["detections", "score"])("the %s layer is drawn on its targets, and is clear elsewhere", (kind) => {
    const { planted, covered } = seen[kind];
    const alphas = (isChosen) => planted.filter(isChosen).map(({ alpha }) => alpha);
    // QGIS resamples a rotated raster onto a grid of its own, which may pass over a single pixel.
    const leastSide = kind === "score" ? 2 : 1;
    const own = alphas(({ material, fill, side }) => material === "tarp" && fill >= 0.5 && side >= leastSide);
    expect(own.length).toBeGreaterThan(1);
    expect(Math.min(...own)).toBeGreaterThan(200);
    expect(Math.max(...alphas(({ material }) => material === "kaolinite"))).toBeLessThan(64);
    expect(covered).toBeLessThan(0.01);
  });

  test("detections are labelled, and styled by mark and verdict", () => {
    expect(seen.detections.labels).toContainEqual(expect.stringMatching(/^tarp 1\b/));
    expect(seen.looks).toEqual({
      "confirmed None": ["confirmed"],
      "possible None": ["possible"],
      "unchecked None": ["unchecked"],
      "possible TRUE": ["marked true"],
      "confirmed false": ["marked false, or rejected"],
    });
  });

  test("selected features join a target's spectrum", () => {
    const { targets, settings } = readJson(work, "examples/run.json");
    const pixels = Number(/(\d+) example pixel/.exec(targets.kaolinite.notes.join())[1]);
    const { features } = readJson(work, "a sample/truth.geojson");
    const chosen = features.filter(({ properties: { material, fill } }) => material === "kaolinite" && fill === 1);
    expect(pixels).toBe(chosen.reduce((sum, { properties }) => sum + properties.side ** 2, 0));
    expect(targets.kaolinite.notes).toContain('the spectrum "kaolinite"');
    expect(settings.minPixels).toBe(2);
  });

  test("identify names the material at each selected place", () => {
    expect(seen.identified).toHaveLength(seen.selected);
    expect(seen.selected).toBeGreaterThan(2);
    for (const [material, match] of seen.identified) expect(match).toBe(material);
  });

  test("an error is the command's own, and a cancelled run leaves nothing", () => {
    expect(seen.error).toMatch(/granite/);
    expect(seen.cancelled).toEqual({});
    expect(existsSync(join(work, "cancelled/run.json"))).toBe(false);
  });
});
