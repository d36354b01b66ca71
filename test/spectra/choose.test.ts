import { describe, expect, it } from "vitest";
import { openScene } from "../../src/raster/open.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { describeWith, scratchFolders, shared } from "../support/environment.js";
import { put, range, SPECTRUM_WRITERS, sceneOf } from "../support/spectra.js";

const folder = scratchFolders()();
const NM = range(20, 500, 20);
const scene = sceneOf({ wavelengths: NM });
/** The first value of each spectrum is its place in the file. */
const byRows = (headings, rows) =>
  put(
    folder,
    "l.csv",
    [`${headings},${NM}`, ...rows.map((row, i) => `${row},${NM.map((_, band) => i + band / 32)}`)].join("\n"),
  );
const places = async (source) => (await resolveTarget("t", source, scene)).spectra.map(([first]) => first);

describe("a name", () => {
  const NAMES = [
    "Pyrite HS35.3B",
    "Chalcopyrite S26",
    "Pyrite.5+Talc.5 AMX1",
    "Pyrite Coated Quartz BR93",
    "Pyrite S142-1",
    "Talc Sand Mix",
    "roof 1",
    "roof in shade",
  ];

  it.each([
    ["pyrite", [0, 4]],
    ["Pyrite.5", [2]],
    ["coated", [3]],
    ["chalco", [1]],
    ["roof", [6, 7]],
  ])("%s takes the pure material", async (text, taken) =>
    expect(await places(`${byRows("name", NAMES)}#${text}`)).toEqual(taken),
  );

  it("says what was taken and what was not, and names the target where there are only mixtures", async () => {
    const path = byRows("name", NAMES);
    const { notes } = await resolveTarget("ore", `${path}#pyrite`, scene);
    expect(notes.slice(0, 2)).toEqual([
      'the spectra "Pyrite HS35.3B", "Pyrite S142-1"',
      expect.stringMatching(/^passed over 3 /),
    ]);
    const { warnings } = await resolveTarget("ore", `${path}#talc`, scene);
    expect(warnings).toEqual([expect.stringMatching(/^ore: .*"talc" only in mixtures/)]);
  });
});

describe("a label", () => {
  const ROWS = ["s1,roof,north,2020", "s2,grass,north,2021", "s3,roof,south,2021", "north 4,grass,grass,2022"];
  const path = () => byRows("name,cover,site,year", ROWS);

  it.each([
    ["roof", [0, 2]],
    ["2021", [1, 2]],
    ["Site = north", [0, 1]],
  ])("%s chooses by any column", async (text, taken) => expect(await places(`${path()}#${text}`)).toEqual(taken));

  it("asks which column is meant, and tells of one that a name hides", async () => {
    await expect(places(`${path()}#grass`)).rejects.toThrow(/Write #cover=grass/);
    await expect(places(`${path()}#rooof`)).rejects.toThrow(/nearest names are "roof"/);
    expect((await resolveTarget("t", `${path()}#north`, scene)).warnings.join()).toMatch(/write #site=north/);
  });

  it("may be in the CSV beside an ENVI library", async () => {
    const library = SPECTRUM_WRITERS["ENVI library"](
      folder,
      NM,
      NM.map((nm) => nm / 1000),
    );
    put(folder, "library.csv", "spectra names,level_1\nroof,impervious\n");
    expect(await places(`${library}#impervious`)).toEqual([0.5]);
    put(folder, "library.csv", "spectra names,level_1\nother,impervious\n");
    expect((await resolveTarget("t", library, scene)).warnings.join()).toMatch(/labels are not used/);
  });

  it("may be one of several that together tell a long table's spectra apart", async () => {
    const rows = ["roof,1", "roof,2", "grass,1"].flatMap((key, i) =>
      NM.map((nm, band) => `${key},${nm},${i + band / 32}`),
    );
    expect(
      await places(`${put(folder, "long.csv", ["cover,replicate,wavelength,value", ...rows].join("\n"))}#roof`),
    ).toEqual([0, 1]);
  });
});

describeWith(["shared"], "the USGS library", () => {
  async function taken(source) {
    const suburb = await openScene(shared("claims/data/aviris_suburb.img"));
    return resolveTarget("t", shared(source), suburb).finally(() => suburb.close());
  }

  it("gives calcite without its mixtures", async () => {
    const { notes } = await taken("claims/data/usgs_splib07a.sli#calcite");
    expect(notes[0].match(/"[^"]*"/g).map((name) => name.split(" ")[1])).toEqual([
      "CO2004",
      "GDS304",
      "HS48.3B",
      "WS272",
      "WS272",
    ]);
  });

  it("gives the whole spectrum of a sample that has partial ones too", async () => {
    const { spectra, notes } = await taken("formats/envi_sli/s06av95a_envi.sli#Dickite NMNH106242");
    expect([spectra.length, notes.at(-1)]).toEqual([1, expect.stringMatching(/covers 22\d of 224/)]);
  });
});
