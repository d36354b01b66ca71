import { expect, test } from "vitest";
import { describeWith, run, scratchFolders } from "../../../support/environment.js";
import { closeTo, gdalInfo, infoOf, translate, writeCube } from "../../../support/rasters.js";

const newFolder = scratchFolders();
const write = (keys) => writeCube(newFolder(), undefined, keys);
const positionOf = async (path) => (await infoOf(path)).georeference;
const UTM = "UTM, 1, 1, 736600.089, 4078126.75, 2.7, 2.7, 12, North, WGS-84";

describeWith(["gdal"], "positions are GDAL's", () => {
  test.each([
    `${UTM}, units=Meters, rotation=-66.0`,
    `${UTM}, rotation=27, units=Meters`,
    `${UTM}, rotation=180`,
    `${UTM}, rotation=-180`,
    "UTM, 51.5, 20.5, 533010, 6460990, 60, 30, 34, South, WGS-84",
    "UTM, 3, 4, 533010, 6460990, 60, 30, 34, South, WGS-84, rotation=12.5",
    "UTM, 1, 1, 533010, 6460990, 60, -60, 34, North, WGS-84",
    "UTM, 1,1, 440720, 3751320, 60,60, 11, North,North America 1927",
    "UTM,1,1,440720,3751320,6.0e+001,6.0e+001,11,North,North America 1983",
    "UTM, 1.0, 1.0, 441371.007, 4855941.73, 0.04, 0.04, 15, T, WGS-84, units  meters, rotation  0.000",
    "Geographic Lat/Lon, 1.5, 1.5, -44.84032, -22.932584, 0.003432, 0.003432, WGS-84, units=Degrees",
    "Geographic Lat/Lon, 1, 1, 36000, 72000, 3, 3, WGS-84, units=Seconds",
  ])("map info = {%s}", async (mapInfo) => {
    const path = write({ "map info": `{${mapInfo}}` });
    const { transform, crs } = await positionOf(path);
    expect(transform).toEqual(closeTo(gdalInfo(path).geoTransform));
    expect(run("gdalsrsinfo", ["-o", "epsg", path])).toContain(`EPSG:${crs.epsg}`);
  });

  test("ground control points", async () => {
    const path = write({ "geo points": "{1.0, 1.0, 48.1, 11.2,\n 7.5, 1.5, 48.1, 11.3,\n 1, 6, 48.0, 11.2}" });
    const expected = gdalInfo(path).gcps.gcpList.map(({ pixel, line, x, y, z }) => ({
      column: pixel,
      row: line,
      x,
      y,
      z,
    }));
    expect(await positionOf(path)).toMatchObject({ transform: null, controlPoints: expected, crs: { epsg: 4326 } });
  });

  test("RPCs are the terms of the tag that GDAL makes of them, less the start of a subset", async () => {
    const terms = Array.from({ length: 90 }, (_, term) => term + 0.5);
    const path = write({ "rpc info": `{${terms}, 0, 0, 1}` });
    const { rpc } = await positionOf(path);
    expect(rpc.slice(2)).toEqual((await positionOf(translate(path, `${path}.tif`))).rpc.slice(2));
    expect((await positionOf(write({ "rpc info": `{${terms}, 10, 20, 1}` }))).rpc.slice(2, 5)).toEqual([
      -9.5, -18.5, 2.5,
    ]);
  });
});

test("units and rotation count in any case, spacing and place", async () => {
  const plain = await positionOf(write({ "map info": `{${UTM}, units=Meters, rotation=30}` }));
  const odd = UTM.replace(", 12", ", Units = Meters, 12");
  expect(await positionOf(write({ "map info": `{${odd}, ROTATION = 30}` }))).toEqual(plain);
});

test("a projection that is not known, and pixels of no size, are warned of", async () => {
  const unknown = await infoOf(write({ "map info": "{Mars Grid, 1, 1, 5, 6, 2, 2}" }));
  expect(unknown).toMatchObject({ georeference: { crs: null }, warnings: [expect.stringContaining("Mars Grid")] });
  const flat = await infoOf(write({ "map info": `{${UTM.replaceAll("2.7", "0")}}` }));
  expect(flat).toMatchObject({ georeference: { transform: null }, warnings: [expect.stringContaining("no size")] });
});

test("radians become degrees", async () => {
  const { transform } = await positionOf(
    write({
      "map info": `{Geographic Lat/Lon, 1, 1, ${Math.PI / 6}, ${Math.PI / 4}, ${Math.PI / 180}, ${Math.PI / 180}, WGS-84, units=Radians}`,
    }),
  );
  expect(transform).toEqual(closeTo([30, 1, 0, 45, 0, -1]));
});
