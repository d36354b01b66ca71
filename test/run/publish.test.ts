import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { XMLValidator } from "fast-xml-parser";
import { expect, test } from "vitest";
import { redact } from "../../src/common/redact.js";
import { NO_GEOREFERENCE } from "../../src/geo/georeference.js";
import { readRunRecord } from "../../src/run/record.js";
import { describeWith, run, scratchFolders } from "../support/environment.js";
import { gdalinfo, gdalValues, gridOf, placed } from "../support/grids.js";
import { drawn, publishScores, readJson } from "../support/publishing.js";

const folder = scratchFolders();
const SCORES = drawn("66...x", "68..9.", "......", "7....1");

test("run.json lists every file, and holds what repeats the run", async () => {
  const [out, input] = [folder(), join(folder(), "library.csv")];
  writeFileSync(input, "band,a\n1,2\n");
  const options = {
    inputs: [input, input],
    sources: { roof: `${input}#a` },
    warnings: ["Mind."],
    details: { reads: 2 },
  };
  const record = await publishScores(out, { roof: SCORES }, options);
  expect(await readRunRecord(out)).toEqual(record);
  expect(readdirSync(out).sort()).toEqual([...record.files, "run.json"].sort());
  expect(record).toMatchObject({
    ...{ version: readJson("package.json").version, backend: "wasm", settings: { threshold: 0.5 }, reads: 2 },
    ...{ inputs: [{ path: input, size: 11 }], warnings: ["Mind."] },
    targets: { roof: { lambda: 0.25, source: `${input}#a`, detections: 3, detectedPixels: 6, detectedArea: 24 } },
  });
  for (const kind of ["score", "abundance", "mask"]) {
    expect(record.files).toEqual(expect.arrayContaining([`roof.${kind}.tif`, `roof.${kind}.qml`]));
  }
});

test("detections are ranked and measured, alike in the GeoJSON and the CSV", async () => {
  const out = folder();
  await publishScores(out, { roof: SCORES }, { georeference: placed(32632, [500000, 2, 0, 0, 0, -2]) });
  const properties = readJson(out, "roof.detections.geojson").features.map((feature) => feature.properties);
  expect(properties.map(({ rank, pixels }) => [rank, pixels]).join(" ")).toBe("1,1 2,4 3,1");
  expect(properties[1]).toEqual({
    ...{ target: "roof", rank: 2, peak_score: expect.closeTo(0.8, 6), mean_score: expect.closeTo(0.65, 6) },
    ...{ pixels: 4, filled_pixels: 2, area_m2: 16, filled_area_m2: 8, map_x: 500002, map_y: -2 },
    ...{ longitude: expect.closeTo(9.000018, 6), latitude: expect.closeTo(-0.000018, 6) },
    ...{ centroid_row: 1, centroid_column: 1, peak_row: 1, peak_column: 1 },
    ...{ id: "r1c1", verdict: "unchecked", evidence: null, best_match: null, review: null, note: null },
  });
  const cast = (text) => (text === "" ? null : Number.isNaN(Number(text)) ? text : Number(text));
  expect(parse(readFileSync(join(out, "roof.detections.csv")), { columns: true, cast })).toEqual(properties);
});

test.each([
  ["Web Mercator at 60 degrees", placed(3857, [0, 10, 0, 8399738, 0, -10]), 25.08],
  ["degrees at the equator", placed(4326, [20, 0.001, 0, 0, 0, -0.001]), 12309],
  ["US feet", placed(2229, [6500000, 10, 0, 1850000, 0, -10]), 9.2903],
])("an area is in square metres on the ground: %s", async (_, georeference, area) => {
  const record = await publishScores(folder(), { a: drawn("9") }, { georeference });
  expect(record.targets.a.detectedArea / area).toBeCloseTo(1, 3);
});

test.each([
  [NO_GEOREFERENCE, "no georeferencing"],
  [placed(null, [5, 1, 0, 5, 0, -1]), "no coordinate system"],
  [placed(4326, [500000, 1, 0, 5000000, 0, -1]), "off the globe"],
])("a scene that cannot be placed gets pixel coordinates and a warning", async (georeference, cause) => {
  const [out, heard] = [folder(), []];
  const record = await publishScores(
    out,
    { a: drawn("...", "..9") },
    { georeference, watcher: { onWarning: (text) => heard.push(text) } },
  );
  const [{ geometry, properties }] = readJson(out, "a.detections.geojson").features;
  expect(geometry.coordinates[0].join(" ")).toBe("2,1 3,1 3,2 2,2 2,1");
  expect(properties).toMatchObject({ area_m2: null, longitude: null });
  expect(record.warnings).toEqual([expect.stringContaining(cause)]);
  expect(heard).toEqual(record.warnings);
});

test("nothing found, or no score at all, gives empty lists", async () => {
  const out = folder();
  await publishScores(out, { low: drawn("12"), none: drawn("xx") }, { target: { abundance: null } });
  for (const name of ["low", "none"]) expect(readJson(out, `${name}.detections.geojson`).features).toEqual([]);
  expect(readdirSync(out).filter((name) => name.includes("abundance"))).toEqual([]);
});

test("no file shows a URL's password", async () => {
  const [out, url] = [folder(), "https://ann:hunter2@example.com/line.tif?X-Amz-Signature=hunter2"];
  await publishScores(
    out,
    { a: SCORES },
    { info: { path: redact(url) }, sources: { a: url }, settings: { mask: url }, warnings: [url] },
  );
  for (const name of readdirSync(out)) expect(readFileSync(join(out, name), "latin1"), name).not.toContain("hunter2");
});

test("progress rises to 1, and an abort part-way leaves nothing", async () => {
  const big = gridOf(300, 900, (row, column) => Math.sin(row * column));
  const fractions = [];
  await publishScores(
    folder(),
    { a: big },
    { settings: { threshold: 1 }, watcher: { onProgress: ({ fraction }) => fractions.push(fraction) } },
  );
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect([fractions.length > 5, fractions.at(-1)]).toEqual([true, 1]);

  const [out, stop] = [folder(), new AbortController()];
  const watcher = {
    signal: stop.signal,
    onProgress: ({ fraction }) => fraction > 0.2 && stop.abort(new Error("Stop.")),
  };
  await expect(publishScores(out, { a: big, b: big, c: big }, { watcher })).rejects.toThrow("Stop.");
  expect(readdirSync(out)).toEqual([]);
});

describeWith(["gdal"], "as GDAL reads it", () => {
  test("--min-pixels applies to the mask too", async () => {
    const out = folder();
    await publishScores(out, { a: drawn("9.9x", "...9") }, { settings: { threshold: 0.5, minPixels: 2 } });
    expect([...gdalValues(join(out, "a.mask.tif"))]).toEqual([0, 0, 1, 255, 0, 0, 0, 1]);
    expect(readJson(out, "a.detections.geojson").features.map(({ geometry }) => geometry.type)).toEqual([
      "MultiPolygon",
    ]);
  });

  test("several targets get a class layer, in which the higher score wins", async () => {
    const out = folder();
    await publishScores(out, { roof: drawn("96..xx"), grass: drawn("787.1x") });
    expect([...gdalValues(join(out, "classes.tif"))]).toEqual([1, 2, 2, 0, 0, 255]);
    const [band] = gdalinfo(join(out, "classes.tif")).bands;
    expect(band.categories).toEqual(["nothing found", "roof", "grass"]);
    expect(band.colorTable.entries[1]).not.toEqual(band.colorTable.entries[2]);
  });

  test("hostile names stay text", async () => {
    const names = ["../x", "<script>&amp;", "=1+1", 'a,"b"\nc', "__proto__", "Roof", "roof", "7"];
    const out = join(folder(), "out");
    const record = await publishScores(out, Object.fromEntries(names.map((name) => [name, SCORES])));
    expect(readdirSync(join(out, ".."))).toEqual(["out"]);
    expect(new Set(record.files.map((name) => name.toLowerCase())).size).toBe(record.files.length);
    expect(gdalinfo(join(out, "classes.tif")).bands[0].categories.slice(1).sort()).toEqual(names.toSorted());
    for (const name of names) {
      const { files } = (await readRunRecord(out)).targets[name];
      expect(readJson(out, files.detections).features[0].properties.target).toBe(name);
      expect(parse(readFileSync(join(out, files.csv)))[1][0]).toBe(name === "=1+1" ? "'=1+1" : name);
    }
    for (const style of record.files.filter((name) => name.endsWith(".qml"))) {
      expect(XMLValidator.validate(readFileSync(join(out, style), "utf8"))).toBe(true);
    }
  });

  test("S, L and DS are written with their bands' wavelengths", async () => {
    const out = folder();
    const spectral = gridOf(6, 4, (row, column, band) => (band === 3 ? Number.NaN : 100 * band + 6 * row + column), 4);
    const parts = { coefficients: gridOf(6, 4, () => 1, 2), background: spectral, foreground: spectral };
    await publishScores(out, { a: SCORES }, { target: { parts } });
    expect(gdalinfo(join(out, "a.coefficients.tif")).bands.map((band) => band.description)).toEqual([
      "atom 1",
      "atom 2",
    ]);
    for (const name of ["a.background.tif", "a.foreground.tif"]) {
      expect(
        gdalinfo(join(out, name))
          .bands.map((band) => band.metadata[""].wavelength)
          .join(),
      ).toBe("470,550,640,860");
      expect(gdalValues(join(out, name), "-b", "3")).toEqual(await spectral.readRows(2, 0, 4));
    }
    expect(readFileSync(join(out, "a.background.qml"), "utf8")).toContain('redBand="3" greenBand="2" blueBand="1"');
  });
});

describeWith(["gdal", "gdal-async"], "GeoPackage", () => {
  test("one with an outline too large to hold is left out, with a warning", async () => {
    const comb = gridOf(1100, 500, (row, column) => 0.6 * Number(!row || column % 2));
    const record = await publishScores(folder(), { a: comb }, { georeference: NO_GEOREFERENCE });
    expect(record.files.filter((name) => name.includes("gpkg"))).toEqual([]);
    expect(record.warnings).toContainEqual(expect.stringContaining("a.detections.gpkg was not written"));
  });

  test.each([
    [undefined, "WGS 84"],
    [NO_GEOREFERENCE, "Undefined Cartesian"],
  ])("holds the detections, in their coordinate system", async (georeference, system) => {
    const out = folder();
    const record = await publishScores(out, { "2024-01-01": SCORES, none: gridOf(6, 4, () => 0) }, { georeference });
    const [full, empty] = Object.values(record.targets).map(({ files }) =>
      run("ogrinfo", ["-al", "-so", join(out, files.geopackage)]),
    );
    for (const text of ["Feature Count: 3", system, "target: String", "filled_pixels: Real"])
      expect(full).toContain(text);
    expect(empty).toContain("Feature Count: 0");
    const [converted, geojson] = [".gpkg", ".geojson"].map((ending) => {
      const path = join(out, `2024-01-01.detections${ending}`);
      return run("ogr2ogr", [
        "-f",
        "CSV",
        "-lco",
        "GEOMETRY=AS_WKT",
        "-nlt",
        "MULTIPOLYGON",
        "-select",
        "rank,id",
        "/vsistdout/",
        path,
      ]);
    });
    expect(converted).toBe(geojson);
    run("/usr/bin/python3", ["-m", "osgeo_utils.samples.validate_gpkg", join(out, "2024-01-01.detections.gpkg")]);
  });
});
