// The spectra of ../shared/faults, with the results that faults.json gives for them.
import { join } from "node:path";
import { expect, it } from "vitest";
import { evaluate } from "../../src/index.js";
import { readSpectra } from "../../src/spectra/read.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { describeWith, shared } from "../support/environment.js";
import { withScene } from "../support/rasters.js";
import { workbench } from "../support/scenes.js";

describeWith(["shared"], "a target that was misread or refused", () => {
  const { run } = workbench();
  const detect = (fault, source) => run(shared("faults", fault, "scene.tif"), source);
  const spectraOf = (fault, source) =>
    withScene(
      shared("faults", fault, "scene.tif"),
      async (scene) => (await resolveTarget("t", shared("faults", fault, source), scene)).spectra,
    );

  async function precision(fault, source) {
    const { out } = await detect(fault, shared("faults", fault, source));
    const truth = shared("faults", fault, "truth.tif");
    return (await evaluate(join(out, "t.score.tif"), { truth, class: 2, ignore: [6] })).averagePrecision;
  }

  it("envi-roi-text", async () => {
    const spectra = await spectraOf("envi-roi-text", "rois.txt#roof");
    expect([spectra.length, ...spectra[0].slice(0, 3)]).toEqual([6, 503, 412, 379]);
    const typed = await detect("envi-roi-text", "pixels:35,17;35,18;36,17;36,18;36,19;37,18");
    expect((await detect("envi-roi-text", shared("faults/envi-roi-text/rois.txt#roof"))).scores).toEqual(typed.scores);
  });

  it.each(["library_gps", "library_no_geometry"])("geojson-spectral-library: %s", async (name) => {
    const [values] = await spectraOf("geojson-spectral-library", `${name}.geojson#red metal`);
    expect([values.length, values[0]]).toEqual([34, 0.0390404]);
    expect(await precision("geojson-spectral-library", `${name}.geojson#red metal`)).toBeGreaterThan(0.8);
  });

  it("label-column", async () =>
    expect((await spectraOf("label-column", "emit_points.csv#roof")).map(([first]) => first)).toEqual([
      0.0503, 0.0467,
    ]));

  it("point-csv-coordinates", async () => {
    expect((await readSpectra(shared("faults/point-csv-coordinates/point.csv"))).map(({ name }) => name)).toEqual([
      "reflectance",
    ]);
    expect(await precision("point-csv-coordinates", "point.csv")).toBeCloseTo(0.876, 2);
  });
});
