import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { crsFromEnvi, crsFromEpsg, crsFromGeoKeys, crsFromWkt } from "../../../src/geo/crs/crs.js";
import { geoKeysOf } from "../../../src/geo/crs/geo-keys.js";
import { projectionOf } from "../../../src/geo/crs/projection.js";
import { NO_GEOREFERENCE } from "../../../src/geo/georeference.js";
import { writeCog } from "../../../src/raster/cog/write.js";
import { openScene } from "../../../src/raster/open.js";
import { describeWith, python, scratchFolders } from "../../support/environment.js";
import { gridOf } from "../../support/grids.js";

/** A system, a place in it, and the metres by which PROJ's choice of a datum shift may differ from ours. */
const SYSTEMS: [string, number, number, number?][] = [
  ["EPSG:4326", 11, 48],
  ["EPSG:4258", 11, 48],
  ["EPSG:32632", 11, 48],
  ["EPSG:32734", 21, -32],
  ["EPSG:25832", 11, 48],
  ["EPSG:26911", -117, 34],
  ["EPSG:26711", -117, 34, 15],
  ["EPSG:6340", -117, 34],
  ["EPSG:28355", 147, -37],
  ["EPSG:7855", 147, -37],
  ["EPSG:27700", -1, 52],
  ["EPSG:2056", 8, 47],
  ["EPSG:21781", 8, 47],
  ["EPSG:28992", 5, 52],
  ["EPSG:31467", 9, 50, 3],
  ["EPSG:31370", 4.5, 50.7],
  ["EPSG:2154", 2, 47],
  ["EPSG:5514", 15, 50, 15],
  ["EPSG:2193", 175, -40],
  ["EPSG:3035", 20, 60],
  ["EPSG:5070", -100, 40],
  ["EPSG:2263", -73.5, 40.8],
  ["EPSG:2222", -110, 33],
  ["EPSG:26931", -134, 57],
  ["EPSG:3413", -40, 72],
  ["EPSG:3031", 60, -75],
  ["EPSG:3857", 11, 48],
  ["+proj=tmerc +lon_0=11.5 +k=0.9999 +x_0=1000 +datum=WGS84 +units=ft", 11, 48],
  ["+proj=lcc +lat_1=45 +lat_0=45 +lon_0=10 +k_0=0.999 +x_0=5000 +datum=WGS84 +to_meter=2.5", 11, 48],
  ["+proj=merc +lat_ts=30 +lon_0=10 +datum=WGS84", 11, 48],
  ["+proj=stere +lat_0=90 +k=0.994 +lon_0=10 +x_0=2000000 +datum=WGS84", 11, 80],
  ["+proj=aeqd +lat_0=47 +lon_0=10 +datum=WGS84", 11, 48],
  ["+proj=sinu +R=6371007.181", 11, 48],
  ["+proj=tmerc +lon_0=9 +ellps=intl +towgs84=-87,-98,-121,0.1,0.2,0.3,1", 11, 48],
];

const AT = "1, 1, 400000, 300000, 1, 1";
const ENVI: [string, string?][] = [
  [`UTM, ${AT}, 33, South, WGS-84, units=Meters`],
  [`UTM, ${AT}, 11, North, North America 1983, units=Feet`],
  [`State Plane (NAD 83), ${AT}, 405, units=Meters`],
  [`State Plane (NAD 83), ${AT}, 3104, units=Feet`],
  [`State Plane (NAD 83), ${AT}, 1601`],
  [`State Plane (NAD 83), ${AT}, 5001`],
  ["Geographic Lat/Lon, 1, 1, 11, 48, 1, 1, WGS-84, units=Degrees"],
  [`Own, ${AT}`, "3, 6378137, 6356752.314245, 10, 20, 1000, 2000, 0.999, WGS-84, Own"],
  [`Own, ${AT}`, "4, 6378137, 6356752.314140, 23, -96, 1000, 2000, 33, 45, North America 1983, Own"],
  [`Own, ${AT}`, "9, 6378206.4, 6356583.8, 23, -96, 0, 0, 29.5, 45.5, Own"],
  [`Own, ${AT}`, "10, 6378137, 6356752.314245, 10, 20, 1000, 2000, WGS-84, Own"],
  [`Own, ${AT}`, "11, 6378137, 6356752.314245, 52, 10, 1000, 2000, WGS-84, Own"],
  [`Own, ${AT}`, "31, 6378137, 6356752.314245, -71, 10, 0, 0, WGS-84, Own"],
];

const metresApart = ([x, y], [longitude, latitude]) =>
  111e3 * Math.hypot((x - longitude) * Math.cos(y / 57.3), y - latitude);

describeWith(["python"], "coordinate systems, against GDAL", () => {
  const folder = scratchFolders()();
  const gdal = (source, input) =>
    JSON.parse(
      python(
        `import json, sys, rasterio
from rasterio.crs import CRS
from rasterio.warp import transform
move = lambda a, b, x, y: [v[0] for v in transform(a, b, [x], [y])]
given = json.loads(sys.argv[1])
${source}`,
        JSON.stringify(input),
      ),
    );
  /** Where GDAL puts the corner of each file. */
  const corners = (paths) =>
    gdal(
      "print(json.dumps([move(f.crs, 4326, f.transform.c, f.transform.f) for f in map(rasterio.open, given)]))",
      paths,
    );
  async function layer(name, crs, [x, y]) {
    const path = join(folder, `${name}.tif`);
    await writeCog(
      path,
      gridOf(2, 2, () => 0),
      { georeference: { ...NO_GEOREFERENCE, crs, transform: [x, 1, 0, y, 0, -1] } },
    );
    return path;
  }
  async function crsOfFile(path) {
    const scene = await openScene(path);
    await scene.close();
    return scene.info.georeference.crs;
  }

  const cases = [];
  beforeAll(async () => {
    const systems = gdal(
      `
def spell(i, name, longitude, latitude, *_):
    crs = CRS.from_user_input(name)
    path = f"{given[0]}/gdal{i}.tif"
    rasterio.open(path, "w", "GTiff", 1, 1, 1, crs, rasterio.Affine(1, 0, 5, 0, -1, 5), "uint8").close()
    return [move(4326, crs, longitude, latitude), path, *(crs.to_wkt(version=v) for v in ("WKT1_GDAL", "WKT2_2019", "WKT1_ESRI"))]
print(json.dumps([spell(i, *system) for i, system in enumerate(given[1])]))`,
      [folder, SYSTEMS],
    );
    const uncoded = (wkt) => wkt.replace(/,(AUTHORITY|ID)\["EPSG","?\d+"?\]/g, "");
    for (const [i, [name, longitude, latitude, slack = 0.1]] of SYSTEMS.entries()) {
      const [point, path, wkt1, wkt2, esri] = systems[i];
      const forms = { tiff: await crsOfFile(path), wkt1: crsFromWkt(uncoded(wkt1)), wkt2: crsFromWkt(uncoded(wkt2)) };
      if (name.startsWith("EPSG")) forms.code = crsFromEpsg(Number(name.slice(5)));
      // ESRI's dialect has no room for a shift.
      if (!name.includes("towgs84")) forms.esri = crsFromWkt(esri);
      for (const [form, crs] of Object.entries(forms))
        cases.push({ name, label: `${name} as ${form}`, crs, point, place: [longitude, latitude], slack });
    }
  });

  test("each spelling projects to and from WGS 84 as PROJ does, and has no code but its own", async () => {
    for (const { name, label, crs, point, place, slack } of cases) {
      const projection = await projectionOf(crs);
      expect.soft(projection && metresApart(projection.toWgs84(point), place), label).toBeLessThan(slack);
      const [x, y] = projection.fromWgs84(place);
      expect
        .soft(Math.hypot(x - point[0], y - point[1]) * (projection.metresPerUnit ?? 111e3), label)
        .toBeLessThan(slack);
      expect.soft([name, "EPSG:null"], label).toContain(`EPSG:${crs.epsg}`);
    }
  });

  test("each spelling survives into a layer, as GDAL reads it and as we do", async () => {
    const paths = [];
    for (const [i, { crs, point }] of cases.entries()) paths.push(await layer(`ours${i}`, crs, point));
    for (const [i, corner] of corners(paths).entries()) {
      const { label, point, place, slack } = cases[i];
      expect.soft(metresApart(corner, place), label).toBeLessThan(0.1);
      const again = await projectionOf(await crsOfFile(paths[i]));
      expect.soft(metresApart(again.toWgs84(point), place), label).toBeLessThan(slack);
    }
  });

  test("a method that GeoTIFF lacks survives too", async () => {
    const [wkt, point] = gdal(
      'c = CRS.from_string("+proj=moll +lon_0=5 +datum=WGS84"); print(json.dumps([c.to_wkt(), move(4326, c, 11, 48)]))',
      0,
    );
    expect(metresApart(corners([await layer("mollweide", crsFromWkt(wkt), point)])[0], [11, 48])).toBeLessThan(0.01);
  });

  test("ENVI's map info and projection info are read as GDAL reads them", async () => {
    const [paths, ours] = [[], []];
    for (const [i, [mapInfo, projectionInfo]] of ENVI.entries()) {
      const path = join(folder, `envi${i}.img`);
      const more = projectionInfo ? `projection info = {${projectionInfo}}\n` : "";
      writeFileSync(path, "xxxx");
      writeFileSync(
        `${path}.hdr`,
        `ENVI\nsamples = 2\nlines = 2\nbands = 1\ndata type = 1\nmap info = {${mapInfo}}\n${more}`,
      );
      const [crs, point] = [await crsOfFile(path), mapInfo.split(",").slice(3, 5).map(Number)];
      paths.push(path, await layer(`envi${i}-layer`, crs, point));
      ours.push((await projectionOf(crs)).toWgs84(point));
    }
    const theirs = corners(paths);
    for (const [i, place] of ours.entries()) {
      expect.soft(metresApart(theirs[2 * i + 1], theirs[2 * i]), `${ENVI[i]} in a layer`).toBeLessThan(0.1);
      expect.soft(metresApart(place, theirs[2 * i]), `${ENVI[i]}`).toBeLessThan(0.1);
    }
  });
});

const UTM_33 = `PROJCS["x",GEOGCS["x",DATUM["D_WGS_1984",SPHEROID["x",6378137.0,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000],PARAMETER["Central_Meridian",15],PARAMETER["Scale_Factor",0.9996],UNIT["Meter",1]]`;

test("a system is known by its parameters, not its name", () => {
  expect(crsFromWkt(UTM_33).epsg).toBe(32633);
  expect(crsFromWkt(`COMPD_CS["x",${UTM_33},VERT_CS["h",AUTHORITY["EPSG","5773"]]]`).epsg).toBe(32633);
  expect(crsFromWkt(UTM_33.replace("500000", "500001")).epsg).toBeNull();
  expect(crsFromWkt(UTM_33.replace('"Meter",1', '"Foot",0.3048')).epsg).toBeNull();
});

test("what is not known gives null, and a doubtful datum a caveat", async () => {
  const unknown = [
    crsFromEpsg(1),
    crsFromWkt('LOCAL_CS["x",UNIT["m",1]]'),
    crsFromWkt(UTM_33.replace("Transverse", "Odd")),
  ];
  for (const crs of unknown) expect(await projectionOf(crs)).toBeNull();
  expect(crsFromEnvi(`Arbitrary, ${AT}, 0, North`.split(","), null)).toBeNull();
  expect(crsFromEnvi(`UTM, ${AT}, 11, North, Atlantis`.split(","), null)).toBeNull();
  const local = crsFromWkt(UTM_33.replace("D_WGS_1984", "D_Local").replace("6378137.0", "6378388"));
  expect((await projectionOf(local)).caveat).toMatch(/hundreds of metres/);
  expect((await projectionOf(crsFromWkt(UTM_33))).caveat).toBeNull();
});

test("no WKT and no keys make it throw", async () => {
  const piece = fc.constantFrom(
    "",
    "[",
    "]",
    '"',
    ",",
    "0",
    "-1",
    "1e999",
    "x",
    "UNIT[]",
    "PARAMETER[]",
    "AUTHORITY[]",
    "ID[EPSG]",
  );
  const edits = fc.array(fc.tuple(fc.nat(UTM_33.length), fc.nat(25), piece), { maxLength: 3 });
  const splice = (text, [at, count, put]) => text.slice(0, at) + put + text.slice(at + count);
  const fromWkt = edits.map((each) => crsFromWkt(each.reduce(splice, UTM_33)));
  const base = geoKeysOf(crsFromWkt(UTM_33.replace("500000", "1").replace("D_WGS", "x")));
  const key = fc.oneof(fc.constantFrom(...Object.keys(base), "2062"), fc.integer({ min: 3072, max: 3096 }).map(String));
  const value = fc.oneof(fc.nat(30), fc.nat(33000), fc.double(), fc.string(), fc.array(fc.double()));
  const fromKeys = fc.dictionary(key, value, { maxKeys: 3 }).map((keys) => crsFromGeoKeys({ ...base, ...keys }));
  const property = fc.asyncProperty(fc.oneof(fromWkt, fromKeys), async (crs) => {
    expect(geoKeysOf(crs)[1025]).toBe(1);
    expect((await projectionOf(crs))?.toWgs84([5e5, 4e6]) ?? [0, 0]).toHaveLength(2);
  });
  await fc.assert(property, { seed: 5, numRuns: 600 });
});
