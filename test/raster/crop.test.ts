import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { crsFromEpsg } from "../../src/geo/crs/crs.js";
import { projectionOf } from "../../src/geo/crs/projection.js";
import { NO_GEOREFERENCE, pixelToMap } from "../../src/geo/georeference.js";
import { writeCog } from "../../src/raster/cog/write.js";
import { chooseWindow, cropGeoreference } from "../../src/raster/crop.js";
import { describeWith, run, scratchFolders } from "../support/environment.js";
import { gdalinfo, gridOf, placed, ROTATED_UTM } from "../support/grids.js";

const sceneOn = (georeference, lookup = null) => ({
  info: { path: "s", width: 100, height: 80, georeference },
  lookup,
});
const WHOLE = { column: 0, row: 0, width: 100, height: 80 };

describe("chooseWindow", () => {
  const degrees = sceneOn(placed(4326, [10, 0.01, 0, 50, 0, -0.01]));

  test("clips a window to the scene", async () => {
    expect(await chooseWindow(degrees, {})).toEqual(WHOLE);
    expect(await chooseWindow(degrees, { window: "90, 5,50,6" })).toEqual({ column: 90, row: 5, width: 10, height: 6 });
  });

  test("a box on pixel edges takes just those pixels", async () => {
    const window = await chooseWindow(degrees, { bbox: "10.1,49.5,10.3,49.8" });
    expect(window).toEqual({ column: 10, row: 20, width: 20, height: 30 });
  });

  test.each([
    ["rotated", ROTATED_UTM],
    ["across the antimeridian", placed(32660, [829000, 100, 0, 1e5, 0, -100])],
    ["at longitudes past 180", placed(4326, [179.5, 0.01, 0, 50, 0, -0.01])],
    ["around the pole", placed(3031, [-5e4, 1000, 0, 4e4, 0, -1000])],
  ])("a box holds its pixels, and the world holds a scene that is %s", async (_, georeference) => {
    const scene = sceneOn(georeference);
    expect(await chooseWindow(scene, { bbox: "-180,-90,180,90" })).toEqual(WHOLE);
    const projection = await projectionOf(georeference.crs);
    for (const [column, row] of [
      [3, 70],
      [96, 8],
    ]) {
      const [x, y] = projection.toWgs84(pixelToMap(georeference.transform, column + 0.5, row + 0.5));
      const longitude = x > 180 ? x - 360 : x;
      const bbox = [longitude - 1e-7, y - 1e-7, longitude + 1e-7, y + 1e-7].join();
      expect(await chooseWindow(scene, { bbox })).toEqual({ column, row, width: 1, height: 1 });
    }
  });

  test("a box may cross the antimeridian", async () => {
    const scene = sceneOn(placed(4326, [179.5, 0.01, 0, 50, 0, -0.01]));
    expect(await chooseWindow(scene, { bbox: "179.9,0,-179.9,60" })).toEqual({ ...WHOLE, column: 40, width: 20 });
  });

  test("on a swath, a box takes the pixels that the lookup puts in it", async () => {
    const readRows = async (top, count) =>
      Int32Array.from({ length: 160 * count }, (_, i) => (i % 2 ? (i % 160) >> 1 : top + Math.floor(i / 160)));
    const transposed = { width: 80, height: 100, georeference: degrees.info.georeference, readRows };
    const window = await chooseWindow(sceneOn(NO_GEOREFERENCE, transposed), { bbox: "10.1,49.5,10.3,49.8" });
    expect(window).toEqual({ column: 20, row: 10, width: 30, height: 20 });
  });

  test.each([
    [degrees, { window: "100,0,5,5" }, /outside its 100 columns/],
    [degrees, { window: "0,0,0,5" }, /at least 1/],
    [degrees, { bbox: "49.5,10.1,49.8,10.3" }, /misses the scene, whose centre is at longitude 10.5000/],
    [degrees, { bbox: "10.3,49.5,10.1,49.8" }, /WEST must be west/],
    [degrees, { bbox: "500000,4000000,500100,4000100" }, /in degrees/],
    [sceneOn(NO_GEOREFERENCE), { bbox: "1,2,3,4" }, /not on a map grid/],
  ])("refusal %#", (scene, crop, message) => expect(chooseWindow(scene, crop)).rejects.toThrow(message));
});

describeWith(["gdal"], "cropGeoreference", () => {
  const newFolder = scratchFolders();
  const controlPoints = [0, 1, 2].map((i) => ({ column: 9 * i, row: 7 * i * i, x: 10 + i, y: 50 - i, z: 0 }));
  const rpc = Array.from({ length: 92 }, (_, i) => 100 + i);

  test.each([
    ["a rotated transform", ROTATED_UTM],
    ["control points and RPCs", { transform: null, crs: crsFromEpsg(4326), controlPoints, rpc }],
  ])("shifts %s as gdal_translate does", async (_, georeference) => {
    const [whole, theirs, ours] = ["whole", "theirs", "ours"].map((name) => join(newFolder(), `${name}.tif`));
    const window = { column: 5, row: 8, width: 10, height: 10 };
    await writeCog(
      whole,
      gridOf(30, 30, () => 1),
      { georeference },
    );
    await writeCog(
      ours,
      gridOf(10, 10, () => 1),
      { georeference: cropGeoreference(georeference, window) },
    );
    run("gdal_translate", ["-srcwin", "5", "8", "10", "10", whole, theirs]);
    const position = ({ geoTransform, gcps, metadata }) => [geoTransform, gcps?.gcpList, metadata.RPC];
    expect(position(gdalinfo(ours))).toEqual(position(gdalinfo(theirs)));
    expect(position(gdalinfo(ours))).not.toEqual(position(gdalinfo(whole)));
  });
});
