import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { crsFromEpsg } from "../../src/geo/crs/crs.js";
import { projectionOf } from "../../src/geo/crs/projection.js";
import { pixelToMap } from "../../src/geo/georeference.js";
import { Globe } from "../../src/geo/globe.js";

const POINTS = 5000;

test.each([
  ["a turned flightline", 32611, [480000, 3.56, -1.82, 3620000, -1.82, -3.56], 600, 20000, 0.01],
  ["a drone's scene", 32632, [500000, 0.05, 0, 5000000, 0, -0.05], 2000, 2000, 0.1],
  ["a satellite's scene", 32733, [300000, 30, 0, 7000000, 0, -30], 1200, 1200, 0.01],
  ["a scene on an old datum", 27700, [400000, 5, 0, 300000, 0, -5], 2000, 2000, 1],
  ["a conic projection", 2154, [700000, 10, 0, 6600000, 0, -10], 3000, 3000, 1],
  ["a continent", 3035, [2500000, 1000, 0, 5500000, 0, -1000], 4000, 4000, 1],
  ["the antimeridian", 32660, [820000, 30, 0, 1000000, 0, -30], 1000, 1000, 1],
  ["a pole", 3413, [-5000, 10, 0, 5000, 0, -10], 1000, 1000, 1],
])("places in %s have the projection's digits", async (_, epsg, transform, width, height, mostAsked) => {
  const projection = await projectionOf(crsFromEpsg(epsg));
  let asked = 0;
  const toWgs84 = (point) => ++asked && projection.toWgs84(point);
  const globe = new Globe({ width, height }, transform, { ...projection, toWgs84 });
  const random = seededRandom(1);
  const pixels = Array.from({ length: POINTS }, () => [Math.round(random() * width), Math.round(random() * height)]);
  const exactly = (pixel) => projection.toWgs84(pixelToMap(transform, ...pixel)).map((degrees) => globe.round(degrees));
  asked = 0;
  expect(pixels.map((pixel) => globe.place(pixel)).join(" ")).toBe(pixels.map(exactly).join(" "));
  expect(asked / POINTS).toBeLessThanOrEqual(mostAsked);
  expect(globe.place([-3 * width, height / 2])).toEqual(exactly([-3 * width, height / 2]));
});
