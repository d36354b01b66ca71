import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { fromFile } from "geotiff";
import { expect, test } from "vitest";
import { Room } from "../../../src/common/room.js";
import { NO_GEOREFERENCE } from "../../../src/geo/georeference.js";
import { writeCog } from "../../../src/raster/cog/write.js";
import { describeWith, python, run, scratchFolders } from "../../support/environment.js";
import { gdalinfo, gdalValues, gridOf, placed, ROTATED_UTM } from "../../support/grids.js";

const folder = scratchFolders();
const noise = (row, column, band = 0) =>
  (row + column) % 97 === 0 ? Number.NaN : Math.sin(row * 12.9898 + column * 78.233 + band) * 3 + band;

async function written(grid, options = {}) {
  const path = join(folder(), "layer.tif");
  await writeCog(path, grid, { georeference: ROTATED_UTM, ...options });
  return path;
}
const bytesOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);

test("any size reads back bit for bit, and every overview keeps the largest value", async () => {
  const side = fc.oneof(fc.integer({ min: 1, max: 600 }), fc.constantFrom(1, 255, 256, 257, 512, 513));
  const property = fc.asyncProperty(side, side, fc.nat(), async (width, height, spot) => {
    const grid = gridOf(width, height, (r, c) => (r * width + c === spot % (width * height) ? 9 : noise(r, c)));
    const tiff = await fromFile(await written(grid));
    const [values] = await (await tiff.getImage(0)).readRasters();
    expect(bytesOf(values).equals(bytesOf(await grid.readRows(0, 0, height)))).toBe(true);
    for (let level = 1; level < (await tiff.getImageCount()); level++) {
      const image = await tiff.getImage(level);
      const [row, column] = [Math.floor(values.indexOf(9) / width) >> level, (values.indexOf(9) % width) >> level];
      expect((await image.readRasters())[0].indexOf(9)).toBe(row * image.getWidth() + column);
    }
    await tiff.close();
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

test("overviews that outgrow their memory are whole, in a room that another layer has used", async () => {
  const [out, room, options] = [folder(), new Room(), { georeference: NO_GEOREFERENCE }];
  const value = (row, column) => Math.fround(Math.sqrt(row * 1024 + column));
  await writeCog(join(out, "a.tif"), gridOf(1100, 300, noise), options, room);
  await writeCog(join(out, "b.tif"), gridOf(1024, 2600, value), options, room);
  expect(readdirSync(out)).toEqual(["a.tif", "b.tif"]);
  const tiff = await fromFile(join(out, "b.tif"));
  const [half] = await (await tiff.getImage(1)).readRasters();
  await tiff.close();
  expect(half.findIndex((held, i) => held !== value(2 * (i >> 9) + 1, 2 * (i & 511) + 1))).toBe(-1);
});

test("a failed or stopped write leaves nothing", async () => {
  const out = folder();
  const failing = gridOf(700, 1500, (row, column) => {
    if (row > 1400) throw new Error("unreadable");
    return noise(row, column);
  });
  const options = { georeference: NO_GEOREFERENCE };
  await expect(writeCog(join(out, "a.tif"), failing, options)).rejects.toThrow("unreadable");
  await expect(writeCog(join(out, "a.tif"), failing, { ...options, signal: AbortSignal.abort() })).rejects.toThrow(
    /abort/,
  );
  expect(readdirSync(out)).toEqual([]);
});

describeWith(["gdal", "python"], "as GDAL reads it", () => {
  test("rio-cogeo finds every kind valid, and GDAL reads the same values", async () => {
    const cases = [
      [gridOf(601, 1100, noise), {}],
      [gridOf(530, 520, noise, 3), { bigTiff: true, overviews: "mean" }],
      [gridOf(520, 530, (r, c) => (r * c) % 7), { type: "uint8" }],
      [gridOf(17000, 3, noise), {}],
      [gridOf(3, 2, noise, 300), {}],
    ];
    const paths = [];
    for (const [grid, options] of cases) {
      const path = await written(grid, options);
      const bands = Array.from({ length: grid.bands }, (_, band) => grid.readRows(band, 0, grid.height));
      expect(bytesOf(gdalValues(path)).equals(Buffer.concat((await Promise.all(bands)).map(bytesOf)))).toBe(true);
      expect(readFileSync(path)[2]).toBe(options.bigTiff ? 43 : 42);
      paths.push(path);
    }
    const verdicts = python(
      `import sys, rasterio
from rio_cogeo.cogeo import cog_validate
for p in sys.argv[1:]: print(cog_validate(p, strict=True, quiet=True), rasterio.open(p).tags(ns="IMAGE_STRUCTURE")["LAYOUT"])`,
      ...paths,
    );
    expect(verdicts).toBe("(True, [], []) COG\n".repeat(cases.length));
  });

  test.each([
    ["north-up", 32632, [668000, 0.7, 0, 5328000, 0, -0.7]],
    ["south-up", 32733, [500000, 30, 0, 7000000, 0, 30]],
    ["rotated", 32611, [400000, 1.6, 1.2, 3800000, 1.2, -1.6]],
    ["geographic", 4326, [11.25, 0.0005, 0, 48.125, 0, -0.00025]],
  ])("a %s transform and its CRS survive", async (_, epsg, transform) => {
    const info = gdalinfo(await written(gridOf(4, 3, noise), { georeference: placed(epsg, transform) }));
    expect(info.geoTransform).toEqual(transform);
    expect(info.stac["proj:epsg"]).toBe(epsg);
  });

  test("a CRS with no EPSG code survives", async () => {
    const definition = "+proj=tmerc +lat_0=0 +lon_0=10.5 +k=1 +x_0=70000 +y_0=0 +datum=WGS84 +units=m +no_defs";
    const wkt = run("gdalsrsinfo", ["-o", "wkt1", "--single-line", definition]).trim();
    const georeference = { ...ROTATED_UTM, crs: { epsg: null, wkt, geoKeys: null } };
    const path = await written(gridOf(4, 3, noise), { georeference });
    expect(run("gdalsrsinfo", ["-o", "proj4", path]).trim()).toBe(definition);
  });

  test("no position is invented", async () => {
    const info = gdalinfo(await written(gridOf(4, 3, noise), { georeference: NO_GEOREFERENCE }));
    expect([info.geoTransform, info.coordinateSystem, info.gcps]).toEqual([undefined, undefined, undefined]);
  });

  test("control points and RPCs survive", async () => {
    const controlPoints = [0, 1, 2].map((i) => ({ column: i, row: i * i, x: 11 + i, y: 48 - i, z: 5 }));
    const rpc = Array.from({ length: 92 }, (_, i) => i + 0.5);
    const info = gdalinfo(
      await written(gridOf(4, 5, noise), { georeference: { ...placed(4326, null), controlPoints, rpc } }),
    );
    expect(info.gcps.gcpList[2]).toMatchObject({ pixel: 2, line: 4, x: 13, y: 46, z: 5 });
    expect(info.gcps.coordinateSystem.wkt).toContain("WGS 84");
    expect(Number(info.metadata.RPC.LINE_OFF)).toBe(2.5);
  });

  test("statistics, no-data, descriptions and wavelengths are there", async () => {
    const bands = [{ description: '<a> & "b" &amp; é', wavelength: 450.5, fwhm: 6 }, { description: "empty" }];
    const path = await written(
      gridOf(300, 20, (r, c, band) => (band ? Number.NaN : noise(r, c)), 2),
      { bands },
    );
    const [first, second] = gdalinfo(path).bands;
    const values = [...gdalValues(path, "-b", "1")].filter(Number.isFinite);
    const mean = values.reduce((a, b) => a + b) / values.length;
    const items = first.metadata[""];
    expect(first).toMatchObject({ description: bands[0].description, noDataValue: "NaN" });
    expect(items).toMatchObject({ wavelength: "450.5", wavelength_units: "Nanometers", fwhm: "6" });
    expect(Number(items.STATISTICS_MAXIMUM)).toBe(Math.max(...values));
    expect(Number(items.STATISTICS_MEAN)).toBeCloseTo(mean, 9);
    expect(items.STATISTICS_STDDEV ** 2).toBeCloseTo(
      values.reduce((a, b) => a + (b - mean) ** 2, 0) / values.length,
      9,
    );
    expect(second.metadata[""]).toEqual({ STATISTICS_VALID_PERCENT: "0" });
  });

  test("a mean overview leaves out no-data", async () => {
    const grid = gridOf(258, 2, (row, column) => (row && column % 2 ? Number.NaN : 3 * row));
    expect([...gdalValues(await written(grid, { overviews: "mean" }), "-ovr", "0")]).toEqual(Array(129).fill(1));
  });

  test("a magnitude overview keeps a lone negative pixel", async () => {
    const grid = gridOf(257, 3, (row, column) => (column === 256 ? -row : row === 0 ? Number.NaN : 0));
    const values = gdalValues(
      await written(grid, { overviews: "magnitude", georeference: NO_GEOREFERENCE }),
      "-ovr",
      "0",
    );
    expect([values[0], values[128], values.at(-1)]).toEqual([0, -1, -2]);
  });

  test("classes have colours and names, and NaN is 255", async () => {
    const classes = [
      { name: "none", colour: [0, 0, 0] },
      { name: "roof", colour: [200, 30, 10] },
    ];
    const path = await written(
      gridOf(3, 1, (_, column) => [0, 1, Number.NaN][column]),
      { type: "uint8", classes },
    );
    const [band] = gdalinfo(path).bands;
    expect(band).toMatchObject({ type: "Byte", noDataValue: 255, metadata: { "": { CLASS_1: "roof" } } });
    expect(band.colorTable.entries[1]).toEqual([200, 30, 10, 255]);
    expect([...gdalValues(path)]).toEqual([0, 1, 255]);
  });
});
