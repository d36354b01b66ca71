import { join } from "node:path";
import { expect, it } from "vitest";
import { readSpectra } from "../../src/spectra/read.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { describeWith, hsdemix, scratchFolders, shared } from "../support/environment.js";
import { infoOf, valuesOf } from "../support/rasters.js";
import { pixelsOf, SPECTRUM_WRITERS, sceneOf } from "../support/spectra.js";

const newFolder = scratchFolders();

const layer = async (path) => ({ info: await infoOf(path), values: [...(await valuesOf(path))] });

function detect(scene, sources, ...flags) {
  const out = join(newFolder(), "out");
  const targets = sources.flatMap((source, i) => ["--target", `t${i}=${source}`]);
  const { status, stderr } = hsdemix(["detect", scene, ...targets, "--out", out, ...flags]);
  expect(status, stderr).toBe(0);
  return out;
}

describeWith(["shared"], "detect", () => {
  it("gives HySU's red metal the same scores from each format", async () => {
    const { wavelengths, values } = (await readSpectra(shared("scenes/dlr_hysu/field_spectra.csv")))[1];
    const written = Object.values(SPECTRUM_WRITERS).map((write) => write(newFolder(), [...wavelengths], [...values]));
    const published = [
      "scenes/dlr_hysu/field_spectra.csv",
      "formats/hyspex/DLR_HySU_SVC.lib",
      "formats/hyspex/DLR_HySU_SVC_ASCII.txt",
    ];
    const sources = [...published.map((file) => `${shared(file)}#red metal`), ...written];
    const out = detect(shared("scenes/dlr_hysu/Full.tif"), sources);
    const { values: first } = await layer(join(out, "t0.score.tif"));
    const { values: truth } = await layer(shared("scenes/dlr_hysu/truth.tif"));
    expect(truth[first.indexOf(Math.max(...first.filter(Number.isFinite)))]).toBe(2);
    for (const [i, source] of sources.entries()) {
      const { values: scores } = await layer(join(out, `t${i}.score.tif`));
      expect(Math.max(...scores.map((score, at) => Math.abs(score - first[at]))), source).toBeLessThan(1e-4);
    }
  });

  it.each([
    ["dlr_hysu/Full.tif", "dlr_hysu/truth.tif#2"],
    ["hydice_urban/cube.img", "hydice_urban/truth.tif"],
  ])("writes detections of %s that mark the pixels of its mask again", async (scene, truth) => {
    const out = detect(shared("scenes", scene), [shared("scenes", truth)], "--threshold", "0.4");
    const { info, values } = await layer(join(out, "t0.mask.tif"));
    const { width, height, georeference } = info;
    const masked = values.flatMap((value, i) => (value === 1 ? [`${Math.floor(i / width)},${i % width}`] : []));
    const target = await resolveTarget(
      "t",
      join(out, "t0.detections.geojson"),
      sceneOf({ width, height, georeference }),
    );
    expect(masked.length).toBeGreaterThan(5);
    expect([pixelsOf(target), target.warnings]).toEqual([masked, []]);
  });
});
