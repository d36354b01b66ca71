import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readPins } from "../../../src/batch/campaign/sites/ids.js";
import { Patch } from "../../../src/batch/campaign/sites/patch.js";
import { runPipeline } from "../../../src/batch/run.js";
import { describeSummary } from "../../../src/batch/summary.js";
import { placeOnGlobe } from "../../../src/geo/globe.js";
import { withoutGeoPackages, writePipeline } from "../../support/batch.js";
import { describeWith, python, ROOT, run, scratchFolders, shared } from "../../support/environment.js";
import { fly, sitesIn, utm } from "../../support/flights.js";

withoutGeoPackages();
const scratch = scratchFolders();
const [JUNE, JULY, AUGUST] = ["06", "07", "08"].map((month) => `2024-${month}-01T10:00:00Z`);
const statuses = (folder: string) => sitesIn(folder).map(({ status, sightings }) => `${status} ${sightings}`);
const ids = (folder: string) => sitesIn(folder).map(({ id }) => id);

async function night(folder: string, keys = {}) {
  const summary = await runPipeline(
    writePipeline(folder, { campaign: true, threshold: 0.3, metrics: "m.prom", ...keys }),
  );
  expect(summary).toMatchObject({ ok: true, errors: [] });
  return summary;
}

test("ids last from night to night, and each change is told once", async () => {
  const folder = scratch();
  const [stays, goes, comes] = [
    [5, 5, 3],
    [15, 20, 2],
    [30, 10, 2],
  ];
  fly(folder, "inbox/a", { tarps: [stays, goes], date: JUNE });
  expect((await night(folder)).sites).toMatchObject({ new: 2, gone: 0 });
  const first = ids(folder);

  fly(folder, "inbox/b", { tarps: [stays, comes], date: JULY, map: utm(1, -1) });
  const summary = await night(folder);
  expect(sitesIn(folder)).toMatchObject([
    { id: first[0], status: "seen again", sightings: 2, first_seen: "2024-06-01", last_seen: "2024-07-01" },
    { id: first[1], status: "gone", last_seen: "2024-06-01", gone_by: "2024-07-01", gone_in: "b", area_m2: 4 },
    { status: "new", first_seen: "2024-07-01", gone_by: null },
  ]);
  expect(summary.sites.changes.map(({ id }) => id).sort()).toEqual(ids(folder).slice(1).sort());
  expect(describeSummary(summary)).toMatch(
    /^1 new site.* and 1 gone, of 3 in all:\n(new|gone) +tarp S\w+, \w+, at 47\.85/,
  );
  const changed = (status) =>
    readFileSync(join(folder, "m.prom"), "utf8").match(
      new RegExp(`^hsdemix_site_changes.*status="${status}".* 1$`, "gm"),
    ) ?? [];
  expect([changed("new").length, changed("gone").length]).toEqual([1, 1]);

  expect((await night(folder)).sites).toMatchObject({ new: 0, gone: 0, changes: [] });
  expect(changed("new")).toEqual([]);

  // Its first scene is dropped, and an earlier one comes late.
  const all = ids(folder);
  for (const path of ["inbox/a.hdr", "layers/a"]) rmSync(join(folder, path), { recursive: true });
  fly(folder, "inbox/c", { tarps: [stays, goes, comes], date: AUGUST });
  fly(folder, "inbox/d", { tarps: [goes], clouds: [[0, 0, 12]], date: "2024-05-01" });
  expect((await night(folder)).sites.changes).toMatchObject([{ id: all[1], status: "seen again" }]);
  expect(ids(folder)).toEqual(all);
});

test("a site is not gone under a cloud, beyond a line's edge, on the same day, or where it still scores", async () => {
  const folder = scratch();
  const tarps = [
    [2, 5, 2],
    [9, 12, 2],
    [20, 20, 3],
    [27, 5, 2],
    [33, 30, 2],
  ];
  fly(folder, "inbox/a", { tarps, date: JUNE });
  fly(folder, "inbox/same day", { date: "2024-06-01T15:00:00Z" });
  // From the west: outside, half outside, half under a cloud, too small for min-pixels, and gone.
  fly(folder, "inbox/b", { tarps: [[17, 5, 1]], clouds: [[11, 18, 8]], date: JULY, map: utm(10) });
  await night(folder, { "min-pixels": 2 });
  expect(statuses(folder)).toEqual(["new 1", "new 1", "new 1", "new 1", "gone 1"]);
});

test("close objects stay apart though a line is off, and site-distance reaches farther and redoes nothing", async () => {
  const folder = scratch();
  const row = [
    [5, 5, 1],
    [9, 5, 1],
    [13, 5, 1],
  ];
  fly(folder, "inbox/a", { tarps: [...row, [25, 20, 2]], date: JUNE });
  fly(folder, "inbox/b", { tarps: [...row, [25, 26, 2]], date: JUNE, map: utm(1.5) });
  await night(folder);
  expect(statuses(folder)).toEqual(["new 2", "new 2", "new 2", "new 1", "new 1"]);
  expect((await night(folder, { "site-distance": 6 })).counts.skipped).toBe(2);
  expect(statuses(folder)).toEqual(Array(4).fill("new 2"));
});

test("pieces that a later scene sees whole become one site, under an id that one had", async () => {
  const folder = scratch();
  fly(folder, "inbox/a", {
    tarps: [
      [5, 5, 2],
      [9, 5, 2],
    ],
    date: JUNE,
  });
  await night(folder);
  const pieces = ids(folder);
  fly(folder, "inbox/b", { tarps: [[5, 4, 6]], date: JULY });
  await night(folder);
  expect(sitesIn(folder)).toMatchObject([{ status: "seen again", sightings: 2, area_m2: 36 }]);
  expect(pieces).toContain(ids(folder)[0]);
});

test("scenes with no date go by the date in their names, or else by the night on which they came", async () => {
  const [named, bare] = [scratch(), scratch()];
  fly(named, "inbox/z_ang20240601t101500", { tarps: [[5, 5, 2]] });
  fly(named, "inbox/a_2024-07-01");
  await night(named);
  expect(sitesIn(named)).toMatchObject([{ status: "gone", last_seen: "2024-06-01", gone_by: "2024-07-01" }]);
  fly(bare, "inbox/b", { tarps: [[5, 5, 2]] });
  fly(bare, "inbox/c");
  await night(bare);
  expect(statuses(bare)).toEqual(["new 1"]);
  fly(bare, "inbox/a");
  await night(bare);
  expect(sitesIn(bare)).toMatchObject([{ status: "gone", gone_in: "a" }]);
});

test("a site on the antimeridian is one site, and scenes with no position have none", async () => {
  const [folder, nowhere] = [scratch(), scratch()];
  const from = (west) => `Geographic Lat/Lon, 1, 1, ${west}, -17, 0.0001, 0.0001, WGS-84, units=Degrees`;
  fly(folder, "inbox/a", {
    tarps: [
      [19, 5, 2],
      [30, 20, 2],
    ],
    date: JUNE,
    map: from(179.998),
  });
  fly(folder, "inbox/b", { tarps: [[9, 5, 2]], date: JULY, map: from(-180.001) });
  await night(folder);
  expect(statuses(folder).sort()).toEqual(["gone 1", "seen again 2"]);
  fly(nowhere, "inbox/a", { tarps: [[5, 5, 2]], map: null });
  expect((await night(nowhere)).sites).toBeNull();
  expect(existsSync(join(nowhere, "layers/tarp.sites.geojson"))).toBe(false);
});

test("a store of version 1 is read, and a damaged or newer one is not overwritten", async () => {
  const folder = scratch();
  cpSync(join(ROOT, "test/fixtures/batch/sites-v1"), join(folder, "layers"), { recursive: true });
  fly(folder, "inbox/a", { tarps: [[5, 5, 3]], date: JUNE });
  await night(folder);
  expect(ids(folder)).toEqual(["S0a1b2c"]);
  expect(await readPins(join(folder, "layers"))).toHaveLength(2);
  const store = join(folder, "layers/campaign.sites.json");
  writeFileSync(store, '{"format": "hsdemix-sites", "version": 2}');
  const { errors } = await runPipeline(writePipeline(folder, { campaign: true }));
  expect(errors).toEqual([expect.stringMatching(/campaign.sites.json: a newer hsdemix/)]);
  expect(readFileSync(store, "utf8")).toContain('"version": 2');
});

test("two rectangles are within a distance just if the gap between them is", async () => {
  const size = { width: 60, height: 60 };
  const { globe } = await placeOnGlobe(size, {
    transform: [5e5, 2, 0, 53e5, 0, -2],
    crs: { epsg: 32633, wkt: null, geoKeys: null },
    controlPoints: [],
  });
  const patchOf = (bounds) => {
    const { column: x, row: y, width, height } = bounds;
    const ring = [
      [x, y],
      [x, y + height],
      [x + width, y + height],
      [x + width, y],
    ];
    return new Patch({ outline: [[ring]], bounds, runs: height, centroid: [x, y] }, size, globe);
  };
  const [at, side] = [fc.nat(14), fc.integer({ min: 1, max: 8 })];
  const box = fc.record({ column: at, row: at, width: side, height: side });
  const property = fc.property(box, box, fc.nat(12), (a, b, limit) => {
    const gaps = [
      ["column", "width"],
      ["row", "height"],
    ].map(([start, length]) => Math.max(a[start] - b[start] - b[length], b[start] - a[start] - a[length]));
    const gap = 2 * Math.hypot(...gaps.map((pixels) => Math.max(0, pixels)));
    const found = patchOf(a).separation(patchOf(b), limit);
    // A corner lies a little farther from its pixel's centre than an edge does.
    if (gap < limit - 0.5) expect(found).toBeLessThan(Infinity);
    if (gap > limit + 0.1) expect(found).toBe(Infinity);
    if (gaps.some((pixels) => pixels >= 0)) expect(found).toBeGreaterThan(0);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

/** Two lines that overlap on the 2 m panels, on two dates. On the second the 3 m blue panel lies 20 m farther east. */
const FLIGHTS = `
import os, sys, rasterio
folder, source = sys.argv[1:]
with rasterio.open(source + "/Full.tif") as scene:
    cube, (size, _, west, _, _, north) = scene.read(), scene.transform[:6]
wavelengths = [line.split(",")[0] for line in open(source + "/field_spectra.csv")][1:]
moved = cube.copy()
old, new = (slice(None), slice(54, 61), slice(54, 62)), (slice(None), slice(64, 71), slice(84, 92))
moved[old], moved[new] = cube[new], cube[old]
for month, day, data in [("jun", "2018-06-04", cube), ("jul", "2018-07-04", moved)]:
    os.makedirs(f"{folder}/{month}")
    for line, top, bottom in [("L1", 0, 51), ("L2", 40, 86)]:
        data[:, top:bottom].astype("<i2").tofile(f"{folder}/{month}/{line}.img")
        open(f"{folder}/{month}/{line}.hdr", "w").write(f"""ENVI
samples = 123
lines = {bottom - top}
bands = 135
data type = 2
interleave = bsq
byte order = 0
reflectance scale factor = 10000
acquisition time = {day}T09:{top:02}:00Z
map info = {{UTM, 1, 1, {west}, {north - top * size}, {size}, {size}, 32, North, WGS-84, units=Meters}}
wavelength = {{{",".join(wavelengths)}}}
""")
`;

describeWith(["shared", "python", "gdal"], "on a real scene", () => {
  test("two lines on two dates give a site for each panel, and a moved panel is gone and new", async () => {
    const folder = scratch();
    python(FLIGHTS, folder, shared("scenes/dlr_hysu"));
    const targets = { blue: shared("scenes/dlr_hysu/field_spectra.csv#blue fabric") };
    await night(folder, { targets, scenes: "jun/*.hdr" });
    const first = sitesIn(folder, "blue");
    // The panels of 0.5, 1, 2 and 3 m. That of 0.25 m fills an eighth of a pixel, and is under the threshold.
    expect(first.map(({ status, sightings }) => `${status} ${sightings}`)).toEqual([
      "new 1",
      "new 1",
      "new 2",
      "new 1",
    ]);
    const summary = await night(folder, { targets, scenes: "*/*.hdr" });
    expect(summary).toMatchObject({ counts: { done: 2, skipped: 2 }, sites: { new: 1, gone: 1 } });
    expect(sitesIn(folder, "blue")).toMatchObject([
      ...[2, 2, 4].map((sightings, i) => ({ id: first[i].id, status: "seen again", sightings })),
      { id: first[3].id, status: "gone", gone_in: "jul_L2" },
      { status: "new", first_seen: "2018-07-04" },
    ]);
    expect(run("ogrinfo", ["-so", "-al", join(folder, "layers/blue.sites.geojson")])).toMatch(
      /Feature Count: 5[\s\S]*id: String[\s\S]*first_seen: Date[\s\S]*sightings: Integer/,
    );
  });
});
