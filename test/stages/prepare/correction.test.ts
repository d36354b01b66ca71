import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { runPipeline } from "../../../src/batch/run.js";
import { gaussian, seededRandom } from "../../../src/common/random.js";
import { mergeSurveys, surveyScene, surveysAgree } from "../../../src/run/campaign.js";
import { rethreshold } from "../../../src/run/threshold.js";
import { rocOf } from "../../../src/tools/evaluate/roc.js";
import { fitCampaign } from "../../support/campaign.js";
import { describeWith, shared } from "../../support/environment.js";
import { largestDifference } from "../../support/matrices.js";
import { infoOf, valuesOf } from "../../support/rasters.js";
import { best, expectAlike, plants, remake, workbench } from "../../support/scenes.js";

const { newFolder, writeScene, run } = workbench();
const WAVELENGTHS = Array.from({ length: 102 }, (_, band) => 420 + 20 * band);
const [width, height] = [36, 30];
const dip = (nm, centre, spread, depth) => 1 - depth * Math.exp(-0.5 * ((nm - centre) / spread) ** 2);
const step = (nm, centre, spread) => 1 / (1 + Math.exp((centre - nm) / spread));
const soil = (nm) => 0.08 + 0.28 * step(nm, 650, 200) - 0.06 * step(nm, 2200, 200);
const leaves = (nm) =>
  (0.04 * dip(nm, 550, 30, -1) + 0.42 * step(nm, 718, 12)) *
  (1 - 0.5 * step(nm, 1350, 60)) *
  (1 - 0.55 * step(nm, 1880, 40)) *
  dip(nm, 1450, 60, 0.5);
const mineral = (nm) => 0.55 * dip(nm, 900, 70, 0.4) * dip(nm, 2200, 30, 0.45) * dip(nm, 1650, 30, 0.25);
/** A dye whose edge lies across the oxygen band. */
const dye = (nm) => 0.05 + 0.6 * step(nm, 775, 8);
const PANELS = { white: { row: 1, column: 1, level: 0.6 }, grey: { row: 1, column: 6, level: 0.1 } };
const panelAt = (row, column) =>
  Object.values(PANELS).find(
    (at) => row >= at.row && row < at.row + 3 && column >= at.column && column < at.column + 3,
  );

function landscape(seed) {
  const random = seededRandom(seed);
  const mixtures = Array.from({ length: width * height }, () => [
    random() ** 2,
    0.15 + random(),
    0.1 * gaussian(random),
  ]);
  return remake({ width, height, bands: WAVELENGTHS.length }, (_, row, column, band) => {
    const [nm, [cover, light, colour], fill] = [WAVELENGTHS[band], mixtures[row * width + column], plants(row, column)];
    const land = light * ((1 - cover) * soil(nm) * (nm / 1000) ** colour + cover * leaves(nm));
    return (panelAt(row, column)?.level ?? (1 - fill) * land + fill * mineral(nm)) + 0.001 * gaussian(random);
  });
}

/** Radiance = slope x reflectance + intercept. */
function air({ water = 1, haze = 0.05, response = () => 1, dark = 0 } = {}) {
  const lines = [
    [761, 4, 0.6],
    [820, 10, 0.15],
    [940, 25, 0.6],
    [1130, 25, 0.7],
    [1390, 45, 0.99],
    [1880, 60, 0.99],
    [2010, 15, 0.5],
  ];
  const slope = (nm) =>
    lines.reduce(
      (light, line) => light * dip(nm, ...line) ** water,
      ((4e16 * response(nm)) / nm ** 5 / Math.expm1(2500 / nm)) * 3,
    );
  return { slope, intercept: (nm) => dark + slope(nm) * haze * (nm / 450) ** -3.5 };
}
const CAMERA = { response: (nm) => 30 + 200 * Math.exp(-(((nm - 900) / 700) ** 2)), dark: 3000 };

const inRadiance = (cube, { slope, intercept }, wavelengths = WAVELENGTHS) =>
  remake(
    cube,
    (at, row, column, band) => slope(wavelengths[band]) * at(row, column, band) + intercept(wavelengths[band]),
  );
const write = (cube, wavelengths = WAVELENGTHS) => writeScene(cube, { wavelength: `{${wavelengths}}` });

function writeText(name, text) {
  const path = join(newFolder(), name);
  writeFileSync(path, text);
  return path;
}
const writeLibrary = (curves) =>
  writeText(
    "library.csv",
    [
      `wavelength,${Object.keys(curves)}`,
      ...WAVELENGTHS.map((nm) => [nm, ...Object.values(curves).map((curve) => curve(nm))]),
    ].join("\n"),
  );

function writeMarks(...panels) {
  const features = panels.map(({ row, column, side = 3, ...properties }) => {
    const ring = [
      [0, 0],
      [side, 0],
      [side, side],
      [0, side],
      [0, 0],
    ].map(([x, y]) => [500000 + 2 * (column + x), 5000000 - 2 * (row + y)]);
    return { type: "Feature", properties, geometry: { type: "Polygon", coordinates: [ring] } };
  });
  const crs = { type: "name", properties: { name: "EPSG:32633" } };
  return writeText("panels.geojson", JSON.stringify({ type: "FeatureCollection", crs, features }));
}

const reflectance = landscape(1);
const radiance = write(inRadiance(reflectance, air()));
const target = writeLibrary({ mineral });
const [white, grey] = Object.entries(PANELS).map(([name, { row, column }]) => ({ name, row, column }));
const panelSpectra = writeLibrary({ White: (nm) => 60 + 1e-6 * nm, Grey: (nm) => 10 + 1e-6 * nm });
const found = (scores) => best(scores, 6).filter((i) => plants(Math.floor(i / width), i % width)).length;
/** What a surface of this reflectance is corrected to, in each band that is kept. */
const corrected = ({ gains, offsets }, { slope, intercept }, level) =>
  WAVELENGTHS.flatMap((nm, band) =>
    gains[band] === null ? [] : (slope(nm) * level + intercept(nm)) * gains[band] + offsets[band],
  );
const errorOf = (correction, atmosphere, level) =>
  Math.max(...corrected(correction, atmosphere, level).map((value) => Math.abs(value - level)));

describe("with no option", () => {
  test.each([
    ["radiance", air()],
    ["a camera's counts", air(CAMERA)],
  ])("%s is corrected for a spectrum in reflectance, and it is said", async (_, atmosphere) => {
    const { scores, record, warnings } = await run(write(inRadiance(reflectance, atmosphere)), target);
    expect(found(scores)).toBe(6);
    expect(warnings).toEqual([expect.stringMatching(/is radiance .* was corrected/)]);
    expect(record.correction.method).toBe("scene");
    expect(errorOf(record.correction, atmosphere, 0)).toBeLessThan(0.04);
    expect(errorOf(record.correction, atmosphere, 0.3)).toBeLessThan(0.25);
    const blocked = WAVELENGTHS.filter((_, band) => record.correction.gains[band] === null);
    expect(blocked).toEqual(expect.arrayContaining([1380, 1400, 1860, 1880, 1900]));
    expect(blocked.length).toBeLessThan(12);
  });

  test("the correction is the same whatever bands and window are searched", async () => {
    const [whole, part] = [
      await run(radiance, target),
      await run(radiance, target, { bands: "1500-2440nm", window: "0,0,30,28" }),
    ];
    expect(part.record.correction).toEqual(whole.record.correction);
  });

  test.each([
    ["a scene in reflectance", write(reflectance), target, {}],
    ["example pixels", radiance, "pixels:7,8", {}],
    ["a spectrum in radiance", radiance, writeLibrary({ lit: (nm) => air().slope(nm) * mineral(nm) }), {}],
    ["--target-scale", radiance, target, { targetScale: 20 }],
    ["--correct none", radiance, target, { correct: "none" }],
  ])("nothing is done for %s", async (_, scene, source, options) => {
    expect((await run(scene, source, options)).record.correction).toBeUndefined();
  });

  test("a dye's steep edge is not taken for the oxygen band of a radiance", async () => {
    const { record } = await run(radiance, writeLibrary({ dye }), { bands: "420-900nm" });
    expect(record.correction?.method).toBe("scene");
  });

  test("example pixels beside a library's spectrum are corrected too", async () => {
    const { layer } = await run(radiance, { library: target, example: "pixels:7,8" });
    const scores = await layer("score", "example");
    expect(found(scores)).toBe(6);
    expect(scores[7 * width + 8]).toBeCloseTo(1, 2);
  });

  test("wild values do not move the correction", async () => {
    const dirty = remake(inRadiance(reflectance, air()), (at, row, column, band) =>
      column === 20 && band === 9 ? 1e9 : at(row, column, band),
    );
    const [a, b] = [await run(radiance, target), await run(write(dirty), target)].map(({ record }) =>
      corrected(record.correction, air(), 0.3),
    );
    expect(largestDifference(a, b)).toBeLessThan(0.01);
  });

  test("the report plots it, after a new threshold too", async () => {
    const { out } = await run(radiance, target);
    const hasPlot = () => readFileSync(join(out, "report.html"), "utf8").includes('<section id="correction">');
    expect(hasPlot()).toBe(true);
    expect((await rethreshold(out, { threshold: 0.4 })).correction?.method).toBe("scene");
    expect(hasPlot()).toBe(true);
  });
});

describe("panels", () => {
  test("two that are matched by name give the true line", async () => {
    const atmosphere = air(CAMERA);
    const options = { panels: writeMarks(white, grey), panelSpectra };
    const { record, scores, warnings } = await run(write(inRadiance(reflectance, atmosphere)), target, options);
    expect(warnings).toEqual([]);
    expect(found(scores)).toBe(6);
    for (const level of [0.05, 0.5]) expect(errorOf(record.correction, atmosphere, level)).toBeLessThan(0.015);
    expect(record.correction.panels).toEqual(
      ["white", "grey"].map((name) => ({ name, pixels: 9, residual: expect.toSatisfy((residual) => residual < 0.01) })),
    );
  });

  test.each([
    ["a constant", () => ({ panels: "pixels:1,1;2,2;3,3", panelSpectra: 0.6 })],
    ["a percentage", () => ({ panels: `${writeMarks(white, grey)}#white`, panelSpectra: "60%" })],
    ["a property", () => ({ panels: writeMarks({ ...white, reflectance: 0.6 }) })],
    ["a chosen spectrum", () => ({ panels: "pixels:2,2", panelSpectra: `${panelSpectra}#white` })],
  ])("one, with %s, takes its offset from dark pixels", async (_, options) => {
    const { record } = await run(radiance, target, options());
    expect(errorOf(record.correction, air(), 0.6)).toBeLessThan(0.02);
    expect(errorOf(record.correction, air(), 0.05)).toBeLessThan(0.035);
  });

  test("they need no wavelengths", async () => {
    const scene = writeScene(inRadiance(reflectance, air()), { wavelength: undefined });
    const panels = writeMarks({ ...white, reflectance: 0.6 }, { ...grey, reflectance: "10%" });
    const { record } = await run(scene, "pixels:7,8", { panels });
    expect(errorOf(record.correction, air(), 0.3)).toBeLessThan(0.01);
    await expect(run(scene, "pixels:7,8", { correct: "scene" })).rejects.toThrow(/no wavelengths.*--wavelengths/);
  });

  test("one that is saturated is not used in those bands", async () => {
    const top = 0.5 * air().slope(560) + air().intercept(560);
    const clipped = remake(inRadiance(reflectance, air()), (at, ...place) => Math.min(top, at(...place)));
    const { record, warnings } = await run(write(clipped), target, { panels: writeMarks(white, grey), panelSpectra });
    expect(warnings).toEqual([expect.stringMatching(/"white" is saturated in bands \d/)]);
    expect(errorOf(record.correction, air(), 0.1)).toBeLessThan(0.01);
  });

  test("one that takes in its ground gives its pure pixels", async () => {
    const panels = writeMarks({ ...white, row: 0, column: 0, side: 5 }, grey);
    const { record, warnings } = await run(radiance, target, { panels, panelSpectra });
    expect(warnings).toEqual([expect.stringMatching(/"white" is mixed/)]);
    expect(errorOf(record.correction, air(), 0.5)).toBeLessThan(0.015);
  });

  test("one that is misplaced is named", async () => {
    const panels = writeMarks(white, grey, { name: "tarp", reflectance: 0.8, row: 12, column: 20 });
    const { warnings } = await run(radiance, target, { panels, panelSpectra });
    expect(warnings).toContainEqual(expect.stringMatching(/"tarp" .* misplaced/));
  });

  test.each([
    [
      /does not rise/,
      () => ({ panels: writeMarks({ ...white, name: "grey" }, { ...grey, name: "white" }), panelSpectra }),
    ],
    [
      /no reflectance is given for "tarp".*"White", "Grey"/,
      () => ({ panels: writeMarks({ ...white, name: "tarp" }), panelSpectra }),
    ],
    [/Add --panel-spectra/, () => ({ panels: writeMarks(white) })],
    [/one reflectance is given for 2 panels/, () => ({ panels: writeMarks(white, grey), panelSpectra: 0.5 })],
    [/none of its marks lies/, () => ({ panels: writeMarks({ ...white, row: 500 }), panelSpectra })],
    [/--correct panels needs --panels/, () => ({ correct: "panels" })],
    [/--panel-spectra needs --panels/, () => ({ panelSpectra })],
    [/does not apply to --correct none/, () => ({ panels: "pixels:1,1", correct: "none" })],
  ])("are refused: %s", (message, options) => expect(run(radiance, target, options())).rejects.toThrow(message));

  test("a pipeline file names them from its own folder, or holds them itself", async () => {
    for (const keys of [
      "panels: panels.geojson#white\npanel-spectra: 0.6",
      `panels: "pixels:2,2"\npanel-spectra: ${panelSpectra}#white`,
    ]) {
      const folder = dirname(writeMarks(white, grey));
      const file = join(folder, "pipeline.yaml");
      writeFileSync(file, `scenes: ${radiance}\ntargets: { t: ${target} }\nout: out\n${keys}\n`);
      await runPipeline(file);
      const { correction } = JSON.parse(readFileSync(join(folder, "out/scene/run.json"), "utf8"));
      expect(errorOf(correction, air(), 0.6)).toBeLessThan(0.02);
    }
  });
});

describe("a campaign", () => {
  const later = write(inRadiance(reflectance, air({ water: 1.3, haze: 0.08, response: () => 0.5 })));

  async function fit(scenes, options = {}) {
    const folder = newFolder();
    const job = { targets: { t: target }, ...options };
    const [merged, model, ...surveys] = ["merged", "model", ...scenes.keys()].map((name) =>
      join(folder, `${name}.json`),
    );
    for (const [i, scene] of scenes.entries()) await surveyScene(scene, job, surveys[i]);
    await mergeSurveys(surveys, merged);
    await fitCampaign(scenes, merged, job, model);
    return model;
  }

  test("corrects each line on its own, so that dates compare", async () => {
    const model = await fit([radiance, later]);
    const [first, second] = [await run(radiance, target, { model }), await run(later, target, { model })];
    expect([found(first.scores), found(second.scores)]).toEqual([6, 6]);
    expect(second.record.correction.gains[10] / first.record.correction.gains[10]).toBeGreaterThan(1.7);
    expectAlike(first.scores, second.scores, 0.15);
    await expect(run(write(reflectance), target, { model })).rejects.toThrow(/does not look like radiance/);
  });

  test("whose model was fitted with no correction, as all of the first release's were, gets none", async () => {
    const model = await fit([radiance], { correct: "none" });
    expect((await run(later, target, { model })).record.correction).toBeUndefined();
    await expect(run(later, target, { model, correct: "scene" })).rejects.toThrow(/were not corrected/);
  });

  test("does not add radiance to reflectance", async () => {
    const surveys = [0, 1].map(() => join(newFolder(), "survey"));
    for (const [i, scene] of [radiance, write(reflectance)].entries())
      await surveyScene(scene, { targets: { t: target } }, surveys[i]);
    expect(await surveysAgree(...surveys)).toBe(false);
  });
});

describeWith(["shared"], "real scenes", () => {
  const file = (name) => shared("scenes/dlr_hysu", name);
  const MATERIALS = ["bitumen", "red metal", "blue fabric", "red fabric", "green fabric"];

  test.each([
    ["from the scene", MATERIALS, () => ({})],
    [
      "by two of its panels",
      MATERIALS.slice(2),
      (truth) => ({
        panels: writeScene(
          { ...truth, values: Float32Array.from(truth.values, (label) => (label <= 2 ? label : 0)) },
          { "class names": `{none, ${MATERIALS.slice(0, 2)}}` },
        ),
        panelSpectra: file("field_spectra.csv"),
      }),
    ],
  ])(
    "HySU in a camera's counts, corrected %s, ranks as in reflectance",
    { timeout: 60_000 },
    async (_, names, options) => {
      const info = await infoOf(file("Full.tif"));
      const cube = { ...info, values: (await valuesOf(file("Full.tif"))).map((value) => value / 1e4) };
      const truth = { ...info, bands: 1, values: await valuesOf(file("truth.tif")) };
      const targets = Object.fromEntries(names.map((name) => [name, `${file("field_spectra.csv")}#${name}`]));
      const plain = await run(write(cube, info.wavelengths), targets);
      const counts = await run(
        write(inRadiance(cube, air(CAMERA), info.wavelengths), info.wavelengths),
        targets,
        options(truth),
      );
      const isScored = (_, pixel) => truth.values[pixel] !== 6;
      for (const name of names) {
        const isTarget = truth.values.filter(isScored).map((label) => label === MATERIALS.indexOf(name) + 1);
        const precision = async ({ layer }) =>
          rocOf((await layer("score", name)).filter(isScored), isTarget).averagePrecision;
        expect(await precision(counts), name).toBeGreaterThan((await precision(plain)) - 0.05);
      }
    },
  );

  test.each([
    ["formats/aviris_ng_radiance/ang20170323t202244_rdn_7000-7010", true],
    ["formats/aviris_ng_radiance/ang20160910t185702_2rdn_img", true],
    [
      "formats/enmap_envi/ENMAP01-____L1C-DT0000001049_20220612T105735Z_028_V010303_20230922T131826Z_rdn_sub_small.img",
      true,
    ],
    ["scenes/indian_pines/cube.img", true],
    ["formats/aviris_ng_rotated/ang20150422t163638_corr_v1e_img_4000-4010_550-560.img", false],
    ["formats/aviris_ng_rotated/ang20140912t192359_corr_v1c_img_2580-2590_540-550.img", false],
    ["formats/hyspex/DLR_HySU_HS_all_targets.tif", false],
    ["formats/enmap_geotiff/enmap_potsdam_tile_128_96.tif", false],
    ["formats/enmap_geotiff/enmap.tif", false],
    ["formats/envi_other/cubus_gamsberg_subset", false],
    ["formats/neon/ex.h5", false],
    ["formats/emit/emit20250324t221005_jpl_unmix_ex", false],
  ])("%s is radiance: %s", async (path, isRadiance) => {
    const { record } = await run(shared(path), target, { method: "mf" });
    expect(record.correction?.method).toBe(isRadiance ? "scene" : undefined);
  });
});
