import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { writeDictionary } from "../../src/spectra/dictionary-file.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { scratchFolders } from "../support/environment.js";
import { pixelsOf, put, range, sceneOf } from "../support/spectra.js";

const folder = scratchFolders()();
const table = (heading, axis, ...columns) =>
  put(folder, "t.csv", [heading, ...axis.map((x) => [x, ...columns.map((value) => value(x))].join())].join("\n"));
const resolve = (source, scene, options?) => resolveTarget("t", source, scene, options);
const covered = ({ spectra }) => spectra[0].filter(Number.isFinite).length;

describe("a target from a file", () => {
  const scene = sceneOf({ wavelengths: range(100, 505, 20) });

  it("takes the spectra whose name is the text or, failing that, contains it", async () => {
    const path = table(
      "band,Red_Metal,red metal old,red fabric,grass",
      range(6, 1),
      () => 1,
      () => 2,
      () => 3,
      () => 4,
    );
    const firsts = async (text) => (await resolve(path + text, sceneOf())).spectra.map(([first]) => first);
    expect([await firsts(""), await firsts("#red metal"), await firsts("#RED")]).toEqual([
      [1, 2, 3, 4],
      [1],
      [1, 2, 3],
    ]);
    await expect(firsts("#red fabirc")).rejects.toThrow(/nearest names are "red fabric"/);
  });

  const withValue = (at, value) =>
    resolve(
      table("nm,a", range(100, 505, 20), (nm) => (nm === at ? value : 0.3)),
      scene,
    );

  it.each([
    [1385, 35.2],
    [1885, -4.1],
    [2465, 2.5],
    [705, 9999],
    [705, 65535],
    [705, -1],
  ])("makes a gap at %d nm of %d, which is noise or fill", async (at, value) => {
    const target = await withValue(at, value);
    expect([...target.spectra[0]]).toEqual(range(100, 505, 20).map((nm) => (nm === at ? NaN : 0.3)));
    expect(target.notes.join()).toMatch(/left out 1 of the values/);
  });

  it("keeps a peak, and warns of one that outweighs the rest", async () => {
    const [peak, spike] = [await withValue(1385, 0.8), await withValue(705, 35.2)];
    expect([covered(peak), peak.warnings, spike.spectra[0][10]]).toEqual([100, [], 35.2]);
    expect(spike.warnings.join()).toMatch(/"a" has 35.2 at 705 nm/);
  });

  it.each([
    ["nm,Reflectance,Reference", 30000, /"Reference" is over 300 times as bright as "Reflectance"/],
    ["nm,a,Absorbance", 0.5, /headed "Absorbance", and so are not reflectance/],
    ["nm,a,log(1/R)", 0.5, /are not reflectance/],
  ])("warns of a column that is no reflectance in %s", async (heading, value, warning) => {
    const columns = [0.3, value].map((level) => () => level);
    const { warnings } = await resolve(table(heading, range(100, 505, 20), ...columns), scene);
    expect(warnings).toEqual([expect.stringMatching(warning)]);
  });

  it("says how many bands it covers, warns when they are under half, and refuses too few", async () => {
    const target = await resolve(
      table("wavelength,a", range(601, 400), () => 0.5),
      scene,
    );
    expect([covered(target), target.resampled]).toEqual([25, true]);
    expect(target.notes.join()).toMatch(/covers 25 of 100 bands/);
    expect(target.warnings.join()).toMatch(/only 25 of the scene's 100/);
    await expect(
      resolve(
        table("wavelength,a", range(200, 400), () => 0.5),
        scene,
      ),
    ).rejects.toThrow(/only 5 of the 100 bands.*400 to 599 nm.*505 to 2485 nm/);
  });

  it("leaves out a spectrum that covers too little, rather than lose the others' bands", async () => {
    const target = await resolve(
      table(
        "nm,a,b",
        range(221, 400, 10),
        () => 0.5,
        (nm) => (nm < 1500 ? 1 : ""),
      ),
      scene,
    );
    expect([target.spectra.length, covered(target)]).toEqual([1, 100]);
    expect(target.warnings.join()).toMatch(/1 of 2 spectra, such as "b"/);
  });

  it.each([-0.01, 0])("takes a run of %d in the water bands for a gap", async (fill) => {
    const path = table("nm,a", range(2200, 400), (nm) => (nm > 1340 && nm < 1450 ? fill : 0.5));
    const [values] = (await resolve(path, scene)).spectra;
    expect(values.filter(Number.isNaN)).toHaveLength(6);
    expect(values.filter((value) => Math.abs(value - 0.5) > 1e-9)).toHaveLength(0);
  });

  it("needs a value for each band, or each good one, where a side has no wavelengths", async () => {
    await expect(
      resolve(
        table("band,a", range(99, 1), () => 1),
        scene,
      ),
    ).rejects.toThrow(/have 99 bands, but scene has 100/);
    await expect(
      resolve(
        table("nm,a", range(7, 400), () => 1),
        sceneOf(),
      ),
    ).rejects.toThrow(/--wavelengths/);
    const goodBands = [true, false, true, true, true, true];
    const target = await resolve(
      table("band,a", range(5, 1), (band) => band),
      sceneOf({ goodBands }),
    );
    expect([...target.spectra[0]]).toEqual([1, NaN, 2, 3, 4, 5]);
  });

  it("takes a dictionary's examples, and its atoms at unit norm on the scene's bands", async () => {
    const path = join(folder, "roof.json");
    const flat = (value) => ({
      name: "a",
      wavelengths: range(400, 400, 6),
      values: new Float64Array(400).fill(value),
      reflectanceScale: null,
    });
    await writeDictionary(path, { examples: [flat(7)], atoms: [flat(0.05)] }, {});
    const { spectra, atoms } = await resolve(path, scene);
    expect([spectra[0][50], atoms[0][50]]).toEqual([expect.closeTo(7, 9), expect.closeTo(0.1, 9)]);
  });

  it.each([
    ["book.xls", /only .xlsx is read/],
    ["book.xlsx", /has a password/],
    ["marks.gpkg", /not what its name says/],
    ["alone.sli", /Keep it with its .hdr/],
  ])("says what to do with %s", (name, message) =>
    expect(resolve(put(folder, name, Buffer.alloc(64)), scene)).rejects.toThrow(message),
  );
});

describe("a target from pixels", () => {
  it("has them in the order given", async () => {
    const target = await resolve("pixels: 29,39; 0,1;3,2;", sceneOf());
    expect([pixelsOf(target), target.fromScene]).toEqual([["29,39", "0,1", "3,2"], true]);
    await expect(resolve("pixels:39,29", sceneOf())).rejects.toThrow(/rows 0 to 29 and columns 0 to 39/);
  });

  it("tests for fill before gain and offset, and leaves out no-data with a warning", async () => {
    const stored = (row, _, band) => [band + 1, -9999, 0, band === 2 ? -9999 : band, NaN][row];
    const scene = sceneOf({ nodata: -9999, gains: Array(6).fill(2), offsets: range(6, 10) }, stored);
    const target = await resolve("pixels:0,0;1,0;2,0;3,0;4,0", scene);
    expect(target.spectra.map((values) => [...values])).toEqual([[12, 15, 18, 21, 24, 27]]);
    expect(target.warnings.join()).toMatch(/4 of 5 example pixels as no-data, the first at row 1, column 0/);
    await expect(resolve("pixels:1,0", scene)).rejects.toThrow(/no-data/);
    expect((await resolve("pixels:1,0", scene, { allowEmpty: true })).spectra).toEqual([]);
  });

  it("gives up bands rather than most of the pixels", async () => {
    const scene = sceneOf({ bands: 20, nodata: 0 }, (row, _, band) => (band === row ? 0 : band + 1));
    const target = await resolve("pixels:0,0;1,0;2,0", scene);
    expect([target.spectra.length, target.notes.at(-1)]).toEqual([3, "they hold data in 17 of 20 bands"]);
  });

  it("keeps pixels whose only fill is a band that all lack", async () => {
    const target = await resolve("pixels:1,2;3,4", sceneOf({ nodata: -5 }));
    expect([pixelsOf(target), covered(target)]).toEqual([["1,2", "3,4"], 5]);
  });
});
