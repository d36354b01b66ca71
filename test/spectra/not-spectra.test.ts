import { describe, expect, it } from "vitest";
import { readSpectra } from "../../src/spectra/read.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { scratchFolders } from "../support/environment.js";
import { fuzzTarget } from "../support/fuzz.js";
import { put, range, sceneOf } from "../support/spectra.js";

const newFolder = scratchFolders();
const NM = range(24, 400, 20);
const ROOF = NM.map((nm) => Number((0.3 + 0.2 * Math.sin(nm / 40)).toFixed(4)));
const scene = sceneOf({ wavelengths: NM });
const file = (text, name = "t.csv") => put(newFolder(), name, text);
const beside = (head, other, separator = ",") =>
  file(`${head}\n${NM.map((nm, i) => [nm, ROOF[i], other(i)].join(separator)).join("\n")}`);
const target = async (source) => (await resolveTarget("t", source, scene)).spectra.map((values) => [...values]);
const wavering = (i) => 0.01 + (i % 5) / 500;

describe("a column that is no spectrum", () => {
  it.each([
    "latitude",
    "Long. (deg)",
    "GPS_Lat",
    "Easting [m]",
    "UTM X",
    "elev",
    "Altitude_m",
    "time",
    "timestamp",
    "solar zenith",
    "1-sigma",
    "Std. dev. of 10 scans",
  ])("is told by the heading %s", async (heading) =>
    expect(await target(beside(`nm,roof,${heading}`, wavering))).toEqual([ROOF]),
  );

  it.each(["long grass", "date palm", "latex", "y", "time 2", "high altitude lichen"])("is not %s", async (heading) =>
    expect(await target(beside(`nm,roof,${heading}`, wavering))).toHaveLength(2),
  );

  it.each([
    ["Breite", () => 48.07],
    ["Länge", () => -0.12],
    ["Rechtswert", (i) => 669675 + (i % 3)],
    ["x", () => 0.5],
  ])("is told by its values under %s", async (heading, value) =>
    expect(await target(beside(`nm,roof,${heading}`, value))).toEqual([ROOF]),
  );

  it.each([
    ["panel", () => 1],
    ["Zeit", (i) => 100 + 7 * i],
  ])("is asked about if it may be one, as %s", async (heading, value) => {
    const path = beside(`nm,roof,${heading}`, value);
    await expect(target(path)).rejects.toThrow(`"${heading}" may be no spectrum`);
    expect(await target(`${path}#roof`)).toEqual([ROOF]);
    expect(await target(`${path}#${heading}`)).toHaveLength(1);
  });

  it.each([
    ["# wavelength reflectance stddev", ","],
    ["# Columns: wavelength (nm), reflectance, standard deviation", " "],
    ["% wavelength reflectance standard deviation", " "],
    ["# column 1: wavelength\n# column 2: reflectance\n# column 3: 1-sigma error", "\t"],
    ["# 1 = wavelength, 2 = mean, 3 = std", " "],
    ["# mean of 10 scans, the third column is the standard deviation", ","],
    ["ENVI ASCII Plot File\nColumn 1: Wavelength\nColumn 2: Mean\nColumn 3: StdDev", " "],
  ])("is told by the comment %j", async (comment, separator) =>
    expect(await target(beside(comment, wavering, separator))).toEqual([ROOF]),
  );

  it("is asked about where a comment does not say which it is", async () => {
    const path = beside("# Means of ten scans with their standard deviations", wavering, " ");
    await expect(target(path)).rejects.toThrow(/a comment speaks of "deviations".*t\.csv#t 1"/);
    expect(await target(`${path}#t 1`)).toEqual([ROOF]);
    expect(await target(beside("# Errors are under 2%\nnm,roof,grass", wavering))).toHaveLength(2);
  });

  it.each(["id,lat,lon", "elevation,a,b"])("makes no library of a table headed %s", (head) => {
    const rows = NM.map((nm, i) => `${head.startsWith("id") ? i + 1 : nm},${48 + wavering(i)},${11 + wavering(i)}`);
    return expect(readSpectra(file([head, ...rows].join("\n")))).rejects.toThrow(/found no spectra/);
  });
});

describe("pairs of wavelengths and values", () => {
  const OTHER = range(30, 405, 15);
  it.each([
    ["", ",", ["t 1", "t 2"]],
    ["", ",,", ["t 1", "t 2"]],
    ["x1,y1,x2,y2\n", ",", ["y1", "y2"]],
    ["roof,,grass,\n", ",", ["roof", "grass"]],
    ["roof,,grass,\nnm,R,nm,R\n", ",", ["roof", "grass"]],
  ])("are read under %j", async (head, between, names) => {
    const rows = OTHER.map((nm, i) => `${NM[i] ?? ""},${ROOF[i] ?? ""}${between}${nm},${wavering(i)}`);
    const spectra = await readSpectra(file(head + rows.join("\n")));
    expect(spectra.map(({ name, wavelengths, values }) => [name, wavelengths, [...values]])).toEqual([
      [names[0], NM, ROOF],
      [names[1], OTHER, OTHER.map((_, i) => wavering(i))],
    ]);
  });

  it("are read in micrometres, and a spectrum that climbs is no such column", async () => {
    const count = async (third) =>
      (await readSpectra(file(NM.map((nm, i) => `${nm / 1000} ${ROOF[i]} ${third(nm)} ${wavering(i)}`).join("\n"))))
        .length;
    expect([await count((nm) => nm / 1000), await count((nm) => (nm / 1000) ** 2 + 0.1)]).toEqual([2, 3]);
  });
});

describe("a GeoJSON that stores spectra", () => {
  const library = (properties) =>
    JSON.stringify({
      type: "FeatureCollection",
      features: [{ type: "Feature", properties, geometry: { type: "Point", coordinates: [3, 4] } }],
    });
  const profile = { x: NM.map((nm) => nm / 1000), xUnit: "μm", y: ROOF };

  it.each([
    { profiles: profile },
    { field: JSON.stringify(profile) },
    { wavelengths: NM, reflectance: ROOF },
    { spectrum: { wavelength: NM, values: ROOF } },
  ])("is a library, and no mark (%#)", async (stored) =>
    expect(await target(`${file(library({ name: "a", cover: "roof", ...stored }), "l.geojson")}#roof`)).toEqual([ROOF]),
  );

  it("has gaps for bad bands, and asks which of two profiles is meant", async () => {
    const path = file(
      library({ name: "a", field: { ...profile, bbl: NM.map((_, i) => Number(i > 0)) }, white: profile }),
      "l.geojson",
    );
    await expect(target(path)).rejects.toThrow(/several profiles/);
    expect(await target(`${path}#profile=field`)).toEqual([[NaN, ...ROOF.slice(1)]]);
  });

  it("gives a target or an InputError when it is spoiled", () => {
    const folder = newFolder();
    return fuzzTarget(scene, folder, put(folder, "l.geojson", library({ name: "a", profiles: profile })));
  });
});
