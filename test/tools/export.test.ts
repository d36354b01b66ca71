import { cpSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { crsFromEnvi, crsFromEpsg } from "../../src/geo/crs/crs.js";
import { NO_GEOREFERENCE } from "../../src/geo/georeference.js";
import { readDetections, storeDetections } from "../../src/outputs/result/detections.js";
import { exportDetections } from "../../src/tools/export.js";
import { describeWith, hsdemix, ROOT, run, scratchFolders } from "../support/environment.js";
import { drawn, publishScores, readJson } from "../support/publishing.js";

const folder = scratchFolders();
const ODD = "<b>&=1+1";
const NOTE = `=1+1 <b>"x"</b> ]]> 'é'; DROP TABLE detections`;
const onGrid = (crs, x, y, size = 2) => ({ ...NO_GEOREFERENCE, crs, transform: [x, size, 0, y, 0, -size] });
const UTM = onGrid(crsFromEpsg(32633), 500000, 5000000);

/** The first target's detections are, by rank: marked true; confirmed but marked false; confirmed. */
async function finished(georeference = UTM) {
  const out = folder();
  const scores = { [ODD]: drawn("9..8..7", "66....."), tarp: drawn(".......", "....9..") };
  const record = await publishScores(out, scores, { georeference });
  const result = join(out, record.targets[ODD].files.result);
  const confirmed = { verification: { verdict: "confirmed", evidence: 9, bestMatch: null } };
  const annotations = [{ review: "true", note: NOTE }, { review: "false", ...confirmed }, confirmed];
  const annotated = [];
  for (const detection of readDetections(result)) {
    const outline = Array.from(detection.outline, (rings) => Array.from(rings, (ring) => [...ring]));
    annotated.push({ ...detection, outline, ...annotations[detection.rank - 1] });
  }
  await storeDetections(result, annotated);
  return out;
}

async function exported(out, ending, options = {}) {
  const to = join(folder(), "new", `all.${ending}`);
  await exportDetections(out, { to, ...options });
  return to;
}

const ogr = (path, ...more) => JSON.parse(run("ogr2ogr", ["-f", "GeoJSON", "/vsistdout/", path, ...more])).features;
const near = (point, digits = 6) => point.map((value) => expect.closeTo(value, digits));

describeWith(["gdal"], "OGR reads", () => {
  const peaks = () =>
    run("gdaltransform", ["-s_srs", "EPSG:32633", "-t_srs", "OGC:CRS84", "-output_xy"], {
      input: "500001 4999999\n500007 4999999\n500013 4999999\n500009 4999997\n",
    })
      .trim()
      .split("\n")
      .map((line) => near(line.split(" ").map(Number)));
  const names = [`${ODD} 1`, `${ODD} 2`, `${ODD} 3`, "tarp 1"];

  test("KML: named, styled placemarks at the peaks", async () => {
    const path = await exported(await finished(), "KML");
    const features = ogr(path);
    expect(features.map(({ properties }) => properties.Name)).toEqual(names);
    expect(features.map(({ geometry }) => geometry.coordinates.slice(0, 2))).toEqual(peaks());
    expect(features[0].properties).toMatchObject({ target: ODD, note: NOTE, review: "true", pixels: 3 });
    // Google Earth takes the description for HTML.
    expect(features[0].properties.description.replaceAll("<br>", "")).not.toMatch(/[<>]/);
    const text = readFileSync(path, "utf8");
    const styles = [...text.matchAll(/<styleUrl>#(.*?)</g)].map(([, style]) => style);
    expect(styles).toEqual(["believed-1", "dismissed-1", "believed-1", "open-2"]);
    for (const style of styles) expect(text).toContain(`<Style id="${style}">`);
  });

  test("GPX: waypoints at the peaks", async () => {
    const features = ogr(await exported(await finished(), "gpx"), "waypoints");
    expect(features.map(({ properties }) => properties.name)).toEqual(names);
    expect(features.map(({ geometry }) => geometry.coordinates)).toEqual(peaks());
    expect(features[0].properties).toMatchObject({ cmt: NOTE, type: ODD });
  });

  test.each(["gpkg", "geojson", "csv"])("%s: every target, with its text as text", async (ending) => {
    const rows = ogr(await exported(await finished(), ending)).map(({ properties }) => properties);
    expect(rows.map(({ target, rank }) => `${target} ${rank}`)).toEqual(names);
    expect(rows[0].note).toBe(ending === "csv" ? `'${NOTE}` : NOTE);
  });

  const albers = crsFromEnvi(
    "Albers Conical Equal Area,1,1,0,0,2,2,WGS-84".split(","),
    "9,6378137,6356752.314245,20,-100,0,0,30,45,WGS-84,Albers".split(","),
  );
  const inFeet = { epsg: 26943, wkt: null, geoKeys: { 1024: 1, 3072: 26943, 3076: 9003 } };
  test.each([
    ["UTM", UTM, 32633],
    ["a national grid", onGrid(crsFromEpsg(2154), 700000, 6600000), 2154],
    ["degrees", onGrid(crsFromEpsg(4269), -100, 40, 1e-4), 4269],
    ["a projection with no code", onGrid(albers, 1000, 2000000), null],
    ["a coded zone in other units", onGrid(inFeet, 6000000, 2000000), null],
  ])("a GeoPackage in the scene's system: %s", async (_, georeference, epsg) => {
    const out = await finished(georeference);
    const path = await exported(out, "gpkg");
    const [x, size, , y] = georeference.transform;
    const corners = (feature) => feature.geometry.coordinates.flat(3);
    const sorted = (values) => values.toSorted((a, b) => a - b);
    expect(ogr(path)[3].geometry.coordinates[0][0]).toContainEqual(near([x + 4 * size, y - size]));
    if (epsg) expect(run("ogrinfo", ["-so", "-al", path])).toContain(`ID["EPSG",${epsg}]]\nData axis`);
    const [own] = readJson(out, "tarp.detections.geojson").features;
    expect(sorted(corners(ogr(path, "-t_srs", "OGC:CRS84")[3]))).toEqual(near(sorted(corners(own)), 4));
  });
});

test.each([
  [["confirmed"], ["r0c6"]],
  [["true"], ["r0c0"]],
  [
    ["confirmed", "true"],
    ["r0c0", "r0c6"],
  ],
])("--only %j never keeps one that is marked false", async (only, ids) => {
  const { features } = readJson(await exported(await finished(), "geojson", { only }));
  expect(features.map(({ properties }) => properties.id)).toEqual(ids);
});

test("a folder of the first release is exported, and an empty choice is told", () => {
  const out = folder();
  cpSync(join(ROOT, "test/fixtures/run-format-1"), out, { recursive: true });
  const { detections } = readJson(out, "run.json").targets.roof;
  const to = join(out, "all.geojson");
  expect(hsdemix(["export", out, "--to", to]).stdout).toContain(`${detections} detection`);
  expect(readJson(to).features).toHaveLength(detections);
  expect(hsdemix(["export", out, "--to", to, "--only", "true"]).stderr).toMatch(/leaves no detection/);
});

test("refuses what it cannot write, and leaves nothing", async () => {
  const out = await finished(NO_GEOREFERENCE);
  const before = readdirSync(out);
  const attempt = (name, options = {}) => exportDetections(out, { to: join(out, name), ...options });
  await expect(attempt("a.kml")).rejects.toThrow(/no place on Earth/);
  await expect(attempt("a.shp")).rejects.toThrow(/\.kml, \.gpx/);
  await expect(attempt("a.csv", { only: ["possible"] })).rejects.toThrow(/--only/);
  await expect(attempt("tarp.detections.csv")).rejects.toThrow(/the run wrote/);
  await expect(attempt("run.json/a.csv")).rejects.toThrow(/cannot write/);
  expect(readdirSync(out)).toEqual(before);
  await attempt("a.gpkg");
  expect(existsSync(join(out, "a.gpkg"))).toBe(true);
});

test("every file of a run, and every export, has the mode that the umask leaves", async () => {
  const before = process.umask(0o002);
  try {
    const out = await finished();
    const paths = readdirSync(out).map((name) => join(out, name));
    for (const ending of ["kml", "gpx", "gpkg", "geojson", "csv"]) paths.push(await exported(out, ending));
    expect(paths.filter((path) => (statSync(path).mode & 0o777) !== 0o664)).toEqual([]);
  } finally {
    process.umask(before);
  }
});
