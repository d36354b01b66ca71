import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { crsFromEpsg } from "../../../src/geo/crs/crs.js";
import { projectionOf } from "../../../src/geo/crs/projection.js";
import { mapToPixel } from "../../../src/geo/georeference.js";
import { longitudeNear } from "../../../src/geo/points.js";
import { buildLookup } from "../../../src/raster/swath/geolocation.js";
import { writeWithPython } from "../../support/containers.js";
import { describeWith, hsdemix, run, scratchFolders, shared } from "../../support/environment.js";
import { withScene } from "../../support/rasters.js";

const RADIANS = Math.PI / 180;

/** A swath on a sphere, heading `heading` degrees from a start, with pixels that widen away from the track. */
function track({ start, heading, across, along, widening = 0 }, width) {
  const travel = ([lon, lat], bearing, degrees) => {
    const [p, b, d] = [lat * RADIANS, bearing * RADIANS, degrees * RADIANS];
    const q = Math.asin(Math.sin(p) * Math.cos(d) + Math.cos(p) * Math.sin(d) * Math.cos(b));
    const east = Math.atan2(Math.sin(b) * Math.sin(d) * Math.cos(p), Math.cos(d) - Math.sin(p) * Math.sin(q));
    return [longitudeNear(lon + east / RADIANS, 0), q / RADIANS];
  };
  return (column, row) => {
    const off = column - width / 2;
    const [x, y] = [across * off * (1 + widening * (off / width) ** 2), along * row];
    return travel(start, heading + Math.atan2(x, y) / RADIANS, Math.hypot(x, y));
  };
}

function build(width, height, position, epsg = 4326) {
  const read = async (window) => {
    const data = new Float64Array(2 * window.width * window.height);
    for (let i = 0; i < data.length / 2; i++)
      data.set(position(window.column + (i % window.width), window.row + Math.floor(i / window.width)), 2 * i);
    return { ...window, data, bandStride: 1, columnStride: 2, rowStride: 2 * window.width };
  };
  const [x, y] = [0, 1].map((band) => ({ band, read }));
  return buildLookup({ name: "swath", width, height, x, y, crs: crsFromEpsg(epsg), inDegrees: epsg === 4326 });
}

/** The pixel that the lookup has at a longitude and latitude. */
async function finder(lookup) {
  const { transform, crs } = lookup.georeference;
  const projection = await projectionOf(crs);
  const pairs = await lookup.readRows(0, lookup.height);
  return ([lon, lat]) => {
    const point = projection.fromWgs84([crs.epsg === 4326 ? longitudeNear(lon, transform[0]) : lon, lat]);
    const [column, row] = mapToPixel(transform, ...point).map(Math.floor);
    return [...pairs.subarray(2 * (row * lookup.width + column)).subarray(0, 2)];
  };
}

/** The share of pixels that are not under their own centre, and the worst miss, in pixels, of points between. */
async function faultsOf(lookup, width, height, position) {
  const find = await finder(lookup);
  let [lost, worst] = [0, 0];
  for (let row = 1; row < height - 1; row++) {
    for (let column = 1; column < width - 1; column++) {
      if (find(position(column, row)).join() !== `${column},${row}`) lost++;
      const [c, r] = find(position(column + 0.4, row - 0.4));
      worst = Math.max(worst, c < 0 ? Infinity : Math.max(Math.abs(c - column), Math.abs(r - row)));
    }
  }
  return { lost: lost / (width * height), worst };
}

describe("a lookup table built from positions", () => {
  test("keeps the pixels and leaves no hole, on any heading and across 180 degrees", async () => {
    const tracks = fc.record({
      start: fc.tuple(fc.constantFrom(-179.99, 179.99, 11, -0.01), fc.integer({ min: -70, max: 70 })),
      heading: fc.integer({ min: 0, max: 359 }),
      across: fc.constantFrom(1e-5, 3e-4, 0.01),
      stretch: fc.constantFrom(1, 1.3, 0.7),
      widening: fc.constantFrom(0, 2),
    });
    for (const each of fc.sample(tracks, { seed: 3, numRuns: 24 })) {
      const position = track({ ...each, along: each.across * each.stretch }, 70);
      const lookup = await build(70, 90, position);
      const { lost, worst } = await faultsOf(lookup, 70, 90, position);
      expect(lost, JSON.stringify(each)).toBeLessThan(0.002);
      expect(worst, JSON.stringify(each)).toBeLessThanOrEqual(1);
      expect(lookup.width * lookup.height).toBeLessThan(12 * 70 * 90);
      await lookup.close();
    }
  });

  test.each([
    [89.7, 0, 3413],
    [-89.7, 180, 3031],
  ])("over the pole from latitude %d is polar stereographic", async (latitude, heading, epsg) => {
    const position = track({ start: [30, latitude], heading, across: 0.01, along: 0.01 }, 40);
    const lookup = await build(40, 60, position);
    expect(lookup.georeference.crs.epsg).toBe(epsg);
    expect(await faultsOf(lookup, 40, 60, position)).toEqual({ lost: 0, worst: 1 });
    await lookup.close();
  });

  test("leaves out fill and stray positions, and counts them", async () => {
    const good = track({ start: [11, 48], heading: 20, across: 3e-4, along: 3e-4 }, 70);
    const bad = { 10: [0, 0], 20: [-999, -999], 30: [Number.NaN, 48], 40: [100, -20] };
    const [clean, dirty] = [await build(70, 90, good), await build(70, 90, (c, r) => bad[r] ?? good(c, r))];
    expect(Math.abs(dirty.width - clean.width) + Math.abs(dirty.height - clean.height)).toBeLessThan(3);
    expect([clean.warnings, dirty.warnings]).toEqual([[], [expect.stringContaining("280 pixels of 6300")]]);
    expect((await finder(dirty))(good(30, 41))).toEqual([30, 41]);
    await Promise.all([clean.close(), dirty.close()]);
  });

  test("is refused for positions that are constant, or in two places far apart", async () => {
    expect(await build(20, 20, () => [11, 48])).toMatch(/span no area/);
    expect(await build(20, 20, (c, r) => [11 + c * 1e-4 + (r < 10 ? 0 : 9), 48 + r * 1e-4 + (r < 10 ? 0 : 9)])).toMatch(
      /scattered/,
    );
  });

  test("of a long diagonal flightline turns with it, and reads alike in any order", async () => {
    const position = (c, r) => [5e5 + 3 * c + 3 * r + Math.sin(r / 99), 4e6 - 3 * c + 3 * r];
    const lookup = await build(40, 15_000, position, 32611);
    expect(lookup.width * lookup.height).toBeLessThan(1.2 * 40 * 15_000);
    for (const row of [14_990, 7, 9000]) {
      const [column, line] = mapToPixel(lookup.georeference.transform, ...position(20, row)).map(Math.floor);
      expect([...(await lookup.readRows(line, 1)).subarray(2 * column, 2 * column + 2)]).toEqual([20, row]);
    }
    await lookup.close();
  });
});

describeWith(["python", "gdal", "gdal-async"], "a swath with a position for every pixel", () => {
  const folder = scratchFolders()();
  const at = (name) => join(folder, name);
  /** Of the target, at row 30 and column 12, just east of 180 degrees. */
  const PLACE = [-179.9958, -16.9946];
  const detect = (scene, ...more) => hsdemix(["detect", at(scene), "--out", at("out"), ...more]);
  const best = () => JSON.parse(readFileSync(at("out/t.detections.geojson"), "utf8")).features[0].properties;
  beforeAll(() => {
    writeWithPython(
      folder,
      `
from rasterio.warp import transform
import spectral.io.envi as envi
r, c = np.mgrid[:50, :40]
lon, lat = (179.994 + 6e-4 * c + 1e-4 * r + 180) % 360 - 180, -16.9778 - 6e-4 * r + 1e-4 * c
data = np.random.default_rng(1).normal(.3, .01, (50, 40, 12)).astype("f4")
data[30, 12] += np.sin(np.arange(12)) / 5
with h5py.File("tanager.h5", "w") as f:
    g = f.create_group("HDFEOS/SWATHS/HYP")
    g.create_dataset("Data Fields/surface_reflectance", data=data.transpose(2, 0, 1)).attrs["wavelengths"] = 400. + 9 * np.arange(12)
    for name, values in ("Longitude", lon), ("Latitude", lat):
        g.create_dataset("Geolocation Fields/" + name, data=values, compression="gzip")
with h5py.File("packed.nc", "w") as f:
    dimensions(f.create_dataset("rhos", data=data.transpose(1, 0, 2)), "pixels_per_line", "number_of_lines", "bands")
    for name, standard, values in ("a", "longitude", lon % 360), ("b", "latitude", lat):
        f.create_dataset(name, data=np.round(values.T * 1e6).astype("i4")).attrs.update(standard_name=standard, scale_factor=1e-6)
import scipy.io
with scipy.io.netcdf_file("classic.nc", "w") as f:
    for name, length in ("band", 12), ("line", 50), ("pixel", 40): f.createDimension(name, length)
    for name, units, values in ("lon", "degrees_east", lon), ("lat", "degrees_north", lat):
        v = f.createVariable(name, "f8", ("line", "pixel"))
        v[:], v.units = values, units
    v = f.createVariable("reflectance", "f4", ("band", "line", "pixel"))
    v[:], v.coordinates = data.transpose(2, 0, 1), "lon lat"
envi.save_image("rdn.hdr", data, ext="")
envi.save_image("loc.hdr", np.dstack([lon, lat, r * 0.]), ext="", interleave="bil")
envi.save_image("swapped.hdr", np.dstack([lat, lon]), ext="", metadata={"band names": ["Latitude", "Longitude"]})
utm = np.dstack([*(np.reshape(v, r.shape) for v in transform(4326, 32760, lon.ravel(), lat.ravel())), r * 0.])
envi.save_image("igm.hdr", utm, ext="", metadata={"description": "IGM (easting, northing, elevation)\\nUTM zone 60 South"})
envi.save_image("bare-igm.hdr", utm, ext="")`,
    );
  });

  test.each([["tanager.h5"], ["packed.nc"], ["rdn", "loc"], ["rdn", "swapped"], ["rdn", "igm"], ["rdn", "tanager.h5"]])(
    "%s %s: the detection and the layer are where the pixel is",
    (scene, glt) => {
      const { status, stderr } = detect(scene, "--target", "t=pixels:30,12", ...(glt ? ["--glt", at(glt)] : []));
      expect(status, stderr).toBe(0);
      const { longitude, latitude, peak_score } = best();
      expect(Math.hypot(longitudeNear(longitude, PLACE[0]) - PLACE[0], latitude - PLACE[1])).toBeLessThan(4e-4);
      const place = [glt === "igm" ? PLACE[0] : longitudeNear(PLACE[0], mapLeft()), PLACE[1]].map(String);
      const system = glt === "igm" ? "-wgs84" : "-geoloc";
      expect(Number(run("gdallocationinfo", ["-valonly", system, at("out/t.score.tif"), ...place]))).toBeCloseTo(
        peak_score,
      );
    },
  );

  const mapLeft = () => JSON.parse(run("gdalinfo", ["-json", at("out/t.score.tif")])).geoTransform[0];

  test("marks and a --bbox across 180 degrees fall on it", () => {
    writeFileSync(at("mark.geojson"), JSON.stringify({ type: "Point", coordinates: PLACE }));
    const done = detect(
      "tanager.h5",
      "--target",
      `t=${at("mark.geojson")}`,
      "--bbox",
      "179.998,-17.002,-179.988,-16.985",
    );
    expect(done.status, done.stderr).toBe(0);
    expect(best().latitude).toBeCloseTo(PLACE[1], 3);
    expect(best().peak_score).toBeGreaterThan(0.9);
    expect(mapLeft()).not.toBeCloseTo(179.994, 3);
  });

  test("a file that GDAL reads is placed too, whichever way up it reads it", () => {
    const done = detect("classic.nc", "--method", "rx");
    expect(done.status, done.stderr).toBe(0);
    const { features } = JSON.parse(readFileSync(at("out/rx.detections.geojson"), "utf8"));
    const { longitude, latitude } = features[0].properties;
    expect(Math.hypot(longitudeNear(longitude, PLACE[0]) - PLACE[0], latitude - PLACE[1])).toBeLessThan(4e-4);
  });

  test("eastings with no projection are refused, saying what to add", () => {
    const { status, stderr } = detect("rdn", "--target", "t=pixels:30,12", "--glt", at("bare-igm"));
    expect([status, stderr]).toEqual([2, expect.stringMatching(/bare-igm: .*UTM zone 11 North/)]);
  });
});

describeWith(["shared"], "a real AVIRIS-NG loc file", () => {
  test("puts each pixel where it says", async () => {
    const path = (kind) => shared(`formats/aviris_ng_radiance/ang20170323t202244_${kind}_7000-7010`);
    const find = await withScene(path("rdn"), ({ lookup }) => finder(lookup), { glt: path("loc") });
    expect([find([-114.8851768, 32.6289607]), find([-114.8857783, 32.6291254])]).toEqual([
      [3, 0],
      [1, 2],
    ]);
  });
});
