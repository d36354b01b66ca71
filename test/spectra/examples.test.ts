import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { pixelToMap } from "../../src/geo/georeference.js";
import { MOST_EXAMPLES } from "../../src/spectra/examples/sampler.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { describeWith, run, scratchFolders } from "../support/environment.js";
import { placed, ROTATED_UTM } from "../support/grids.js";
import { pixelsOf, put, range, sceneOf } from "../support/spectra.js";

const newFolder = scratchFolders();
const resolve = (source, scene, options?) => resolveTarget("t", source, scene, options);
const marked = async (source, scene) => pixelsOf(await resolve(source, scene));

const point = (...coordinates) => ({ type: "Point", coordinates });
const ring = (left, top, right, bottom) => [
  [left, top],
  [right, top],
  [right, bottom],
  [left, bottom],
  [left, top],
];
const polygon = (...coordinates) => ({ type: "Polygon", coordinates });

function geojson(geometries, { epsg = null, properties = [] } = {}) {
  const features = geometries.map((geometry, i) => ({ type: "Feature", properties: properties[i] ?? null, geometry }));
  const crs = epsg ? { type: "name", properties: { name: `urn:ogc:def:crs:EPSG::${epsg}` } } : undefined;
  return put(newFolder(), "marks.geojson", JSON.stringify({ type: "FeatureCollection", crs, features }));
}

function mask(width, height, value, more = "") {
  const folder = newFolder();
  put(folder, "mask.hdr", `ENVI\nsamples = ${width}\nlines = ${height}\nbands = 1\ndata type = 1\n${more}`);
  return put(
    folder,
    "mask.img",
    new Uint8Array(width * height).map((_, i) => value(Math.floor(i / width), i % width)),
  );
}

const DEGREES = placed(4326, [10, 0.01, 0, 50, 0, -0.01]);
const onGlobe = sceneOf({ georeference: DEGREES });

describe("GeoJSON marks", () => {
  it("are pixels on a scene with no position, each taken once", async () => {
    const holed = polygon(ring(1, 1, 4, 4), ring(2, 2, 3, 3));
    const line = {
      type: "LineString",
      coordinates: [
        [10.5, 8.5],
        [12.5, 8.5],
      ],
    };
    const tiny = polygon(ring(20.1, 20.1, 20.3, 20.3));
    expect((await marked(geojson([holed, point(1.5, 1.5), null, line, tiny]), sceneOf())).join(" ")).toBe(
      "1,1 1,2 1,3 2,1 2,3 3,1 3,2 3,3 8,10 8,11 8,12 20,20",
    );
    expect(await marked(geojson([point(3.5, -7.5)]), sceneOf())).toEqual(["7,3"]);
  });

  it("count from the window's corner in detections that name one", async () => {
    const features = [
      { type: "Feature", properties: { peak_row: 2, longitude: null }, geometry: polygon(ring(1, 2, 2, 3)) },
    ];
    const text = JSON.stringify({ type: "FeatureCollection", pixel_origin: [20, 10], features });
    expect(await marked(put(newFolder(), "t.geojson", text), sceneOf())).toEqual(["12,21"]);
  });

  it("are refused on such a scene if they are degrees", async () => {
    await expect(resolve(geojson([point(11.2754, 18.0831)]), sceneOf())).rejects.toThrow(/no map grid/);
  });

  it("are picked by a property", async () => {
    const properties = [
      { class: "Red roof", plot: 1, visit: 2 },
      { class: "grass", plot: 2, visit: 12 },
    ];
    const path = geojson([point(10.005, 49.995), point(10.015, 49.995)], { properties });
    expect([await marked(`${path}#roof`, onGlobe), await marked(`${path}#plot=2`, onGlobe)]).toEqual([
      ["0,0"],
      ["0,1"],
    ]);
    await expect(resolve(`${path}#2`, onGlobe)).rejects.toThrow(/Write #visit=2/);
    await expect(resolve(`${path}#gras s`, onGlobe)).rejects.toThrow(/nearest names are "grass"/);
  });

  it("say when they miss the scene", async () => {
    const swapped = geojson([point(49.9, 10.1)]);
    await expect(resolve(swapped, onGlobe)).rejects.toThrow(/longitude \(or easting\) first/);
    expect((await resolve(swapped, onGlobe, { allowEmpty: true })).spectra).toEqual([]);
    const { warnings } = await resolve(geojson([point(10.1, 49.9), point(0, 0)]), onGlobe);
    expect(warnings.join()).toMatch(/1 of its 2 marks lie outside/);
  });

  it("cross the antimeridian", async () => {
    const scene = sceneOf({ georeference: placed(4326, [179.9, 0.01, 0, 50, 0, -0.01]) });
    expect(await marked(geojson([point(-179.985, 49.995)]), scene)).toEqual(["0,11"]);
  });

  it("are taken in the scene's system, with a warning, if they name none and fall there", async () => {
    const path = geojson([point(...pixelToMap(ROTATED_UTM.transform, 5.5, 9.5))]);
    const target = await resolve(path, sceneOf({ georeference: ROTATED_UTM }));
    expect([pixelsOf(target), target.warnings.join()]).toEqual([["9,5"], expect.stringMatching(/names no coordinate/)]);
  });
});

describe("a mask", () => {
  const classes = (row, column) => (row === 2 ? ([1, 2, 2, 255][column] ?? 0) : 0);
  const path = mask(40, 30, classes, "data ignore value = 255\nclass names = {none, grass, red roof}\n");

  it("marks one class by number or name, or all with a warning", async () => {
    for (const text of ["2", "roof"]) expect(await marked(`${path}#${text}`, sceneOf())).toEqual(["2,1", "2,2"]);
    const target = await resolve(path, onGlobe);
    expect([pixelsOf(target), target.warnings.join()]).toEqual([
      ["2,0", "2,1", "2,2"],
      expect.stringMatching(/classes 1, 2 /),
    ]);
  });

  it("is refused if it lacks the class or the scene's size", async () => {
    await expect(resolve(`${path}#7`, sceneOf())).rejects.toThrow(/it has the classes 1, 2\./);
    await expect(resolve(path, sceneOf({ width: 30, height: 40 }))).rejects.toThrow(
      /40 x 30 pixels and scene has 30 x 40/,
    );
  });

  it("gives the same fair sample each time when it marks too many", async () => {
    const [scene, all] = [sceneOf({ width: 200, height: 200 }), mask(200, 200, () => 1)];
    const target = await resolve(all, scene);
    expect(new Set(pixelsOf(target)).size).toBe(MOST_EXAMPLES);
    expect(target.spectra.filter(([row]) => row < 100).length / MOST_EXAMPLES).toBeCloseTo(0.5, 1);
    expect(await marked(geojson([polygon(ring(0, 0, 200, 200))]), scene)).toEqual(pixelsOf(target));
  });
});

describe("marks on a swath", () => {
  // The map is the swath transposed and stretched, with nothing in its first column.
  const source = (row, column) => (column === 0 ? [-1, -1] : [row, column >> 1]);
  const readRows = async (top, count) =>
    Int32Array.from(range(count, top).flatMap((row) => range(60).flatMap((column) => source(row, column))));
  const swath = sceneOf({}, undefined, { width: 60, height: 40, georeference: DEGREES, readRows });

  it("go through its lookup, unless they are a mask on the sensor's grid", async () => {
    expect(await marked(geojson([polygon(ring(10, 49.97, 10.06, 49.96))]), swath)).toEqual(["0,3", "1,3", "2,3"]);
    const one = (row, column) => Number(row === 3 && column === 8);
    const position = "map info = {Geographic Lat/Lon, 1, 1, 10, 50, 0.01, 0.01, WGS-84}\n";
    expect(await marked(mask(60, 40, one, position), swath)).toEqual(["4,3"]);
    expect(await marked(mask(40, 30, one), swath)).toEqual(["3,8"]);
  });
});

describeWith(["gdal"], "marks as GDAL has them", () => {
  const scene = sceneOf({ georeference: ROTATED_UTM });
  const position = "map info = {UTM, 1, 1, 668000, 5328000, 2, 2, 32, North, WGS-84, rotation=36.86989764584402}\n";
  const burnt = (path) =>
    [...readFileSync(path)].flatMap((value, i) => (value ? [`${Math.floor(i / 40)},${i % 40}`] : []));
  const random = seededRandom(4);
  const star = (x, y, radius) => {
    const corners = range(9, 0, (2 * Math.PI) / 9).map((angle) => {
      const reach = radius * (0.4 + 0.6 * random());
      return pixelToMap(ROTATED_UTM.transform, x + reach * Math.cos(angle), y + reach * Math.sin(angle));
    });
    return [...corners, corners[0]];
  };
  const shapes = geojson([polygon(star(15, 15, 14), star(15, 15, 4)), polygon(star(37, 3, 9))], { epsg: 32632 });

  it.each([32632, 4326, 3857, 25833])("are the pixels that gdal_rasterize burns, from EPSG:%d", async (epsg) => {
    const [blank, moved] = [mask(40, 30, () => 0, position), join(newFolder(), "moved.geojson")];
    run("gdal_rasterize", ["-burn", "1", shapes, blank]);
    run("ogr2ogr", ["-t_srs", `EPSG:${epsg}`, moved, shapes]);
    expect(burnt(blank).length).toBeGreaterThan(200);
    expect(await marked(moved, scene)).toEqual(burnt(blank));
  });

  it("are the pixels that gdalwarp gives, from a mask on another grid and system", async () => {
    const [fine, blank] = [join(newFolder(), "fine.tif"), mask(40, 30, () => 0, position)];
    const moved = join(newFolder(), "moved.geojson");
    run("ogr2ogr", ["-t_srs", "EPSG:3857", moved, shapes]);
    run("gdal_rasterize", ["-burn", "3", "-ot", "Byte", "-tr", "4.1", "4.1", moved, fine]);
    run("gdalwarp", ["-et", "0", fine, blank]);
    const names =
      "<CategoryNames><Category/><Category>a</Category><Category>b</Category><Category>R&amp;D roof</Category></CategoryNames>";
    put(`${fine}.aux.xml`, "", `<PAMDataset><PAMRasterBand band="1">${names}</PAMRasterBand></PAMDataset>`);
    expect(run("gdalinfo", [fine])).toContain("3: R&D roof");
    expect(await marked(`${fine}#R&D roof`, scene)).toEqual(burnt(blank));
  });
});
