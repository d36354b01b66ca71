import { expect, test } from "vitest";
import { crsFromEpsg, crsFromWkt } from "../../../src/geo/crs/crs.js";
import { projectionOf } from "../../../src/geo/crs/projection.js";
import { describeWith, python } from "../../support/environment.js";

const caveatOf = async (code) => (await projectionOf(crsFromEpsg(code))).caveat;

test.each([
  [23032, "ED50"],
  [28407, "Pulkovo 1942"],
  [20137, "Adindan"],
  [24378, "Kalianpur 1975"],
  [4301, "Tokyo"],
  [21418, "Beijing 1954"],
  [2039, "Israel 1993"],
])("EPSG:%d has a caveat, since %s has several shifts", async (code) => {
  expect(await caveatOf(code)).toMatch(/may be off by hundreds of metres/);
});

test("a shift that the file itself states is trusted", async () => {
  const wkt = `GEOGCS["x",DATUM["x",SPHEROID["x",6378388,297],TOWGS84[-87,-98,-121,0,0,0,0]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]`;
  expect((await projectionOf(crsFromWkt(wkt))).caveat).toBeNull();
});

test("grads are not taken for degrees, nor a disputed formula for sure", async () => {
  expect(await projectionOf(crsFromEpsg(4807))).toBeNull();
  expect(await caveatOf(4087)).toMatch(/20 km/);
});

describeWith(["python"], "a system with no caveat", () => {
  test("is within 10 m of where PROJ puts it", async () => {
    // biome-ignore format: a table
    const places = [
      [2100, 23, 38], [21781, 8, 47], [2056, 8, 47], [5514, 15, 50], [2169, 6.1, 49.7], [23700, 19, 47], [27200, 175, -40],
      [27572, 2, 47], [27700, -1, 52], [28992, 5, 52], [29902, -8, 53], [31287, 14, 47.5], [31370, 4.5, 50.7],
      [31467, 9, 50], [32233, 15, 50], [3405, 105, 21], [9210, 105.8, 21], [25832, 9, 50], [6340, -117, 34],
    ];
    const source = `import json, sys
from rasterio.warp import transform
print(json.dumps([transform(4326, code, [x], [y]) for code, x, y in json.loads(sys.argv[1])]))`;
    const points = JSON.parse(python(source, JSON.stringify(places)));
    for (const [i, [code, ...place]] of places.entries()) {
      const { fromWgs84, caveat } = await projectionOf(crsFromEpsg(code));
      const [x, y] = fromWgs84(place);
      expect.soft(caveat, `${code}`).toBeNull();
      expect.soft(Math.hypot(x - points[i][0][0], y - points[i][1][0]), `${code}`).toBeLessThan(10);
    }
  });
});
