import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { InputError } from "../../../src/common/errors.js";
import { choosePlants, swathAt } from "../../../src/tools/sample/plants.js";
import { writeSample } from "../../../src/tools/sample/write.js";
import { describeWith, hsdemix, python, scratchFolders } from "../../support/environment.js";

const folder = scratchFolders();
const SMALL = { size: "40x50", bands: 12 };
const contents = (dir) =>
  Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), "hex")]));

it("writes the same files for a seed, and replaces its own", async () => {
  const [first, second] = [folder(), folder()];
  await writeSample(first, SMALL);
  await writeSample(second, { ...SMALL, seed: 2 });
  expect(contents(second)["scene.img"]).not.toBe(contents(first)["scene.img"]);
  await writeSample(second, SMALL);
  expect(contents(second)).toEqual(contents(first));
  expect(readdirSync(first)).toEqual(["scene.hdr", "scene.img", "targets.csv", "truth.geojson", "truth.tif"]);
});

it.each(["scene.hdr", "scene.img", "targets.csv", "truth.tif"])("leaves the user's own %s alone", async (name) => {
  const [fresh, used] = [folder(), folder()];
  await writeSample(used, SMALL);
  for (const dir of [fresh, used]) {
    writeFileSync(join(dir, name), "the user's");
    const before = contents(dir);
    await expect(writeSample(dir, SMALL)).rejects.toThrow(`${name}: this is not a sample's file`);
    expect(contents(dir)).toEqual(before);
  }
});

it("keeps the earlier sample when it is stopped", async () => {
  const dir = folder();
  await writeSample(dir, SMALL);
  const before = contents(dir);
  const controller = new AbortController();
  const options = {
    ...SMALL,
    seed: 2,
    signal: controller.signal,
    onProgress: () => controller.abort(new Error("stop")),
  };
  await expect(writeSample(dir, options)).rejects.toThrow("stop");
  expect(contents(dir)).toEqual(before);
});

it.each([
  { size: "8x100" },
  { size: "big" },
  { bands: 2.5 },
  { bands: 5000 },
  { seed: -1 },
  { interleave: "x" },
  { dtype: "int8" },
])("refuses %j", async (options) => {
  const refusal = await writeSample(folder(), options).catch((error) => error);
  expect(refusal).toBeInstanceOf(InputError);
  expect(refusal.message).toContain(`--${Object.keys(options)[0]}`);
});

it("plants every material inside the swath, with no two plants touching", () => {
  const side = fc.oneof(fc.integer({ min: 16, max: 40 }), fc.integer({ min: 16, max: 1500 }));
  const property = fc.property(side, side, fc.nat(1000), (width, height, seed) => {
    const plants = choosePlants({ width, height }, seed);
    const isInside = ({ row, column, side }) => {
      const [first, end] = swathAt(row, width, seed);
      return row >= 0 && row + side <= height && column >= first && column + side <= end;
    };
    const isApart = (a, b) =>
      ["row", "column"].some((axis) => a[axis] + a.side < b[axis] || b[axis] + b.side < a[axis]);
    expect(new Set(plants.map(({ material }) => material)).size).toBe(3);
    expect(plants.every((a) => isInside(a) && plants.every((b) => a === b || isApart(a, b)))).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

it("says what it wrote, and how to search it", () => {
  const { status, stdout } = hsdemix(["sample", "my demo", "--size", "60x80", "--bands", "8"], { cwd: folder() });
  expect(status).toBe(0);
  expect(stdout).toContain("with 24 planted targets");
  expect(stdout).toContain("hsdemix detect 'my demo/scene.hdr' --target 'my demo/targets.csv#tarp'");
});

describeWith(["python"], "as GDAL reads it", () => {
  it("is one cube in every layout, with the truth where the targets are", async () => {
    const layouts = [{}, { interleave: "bip" }, { interleave: "bsq" }, { interleave: "bsq", dtype: "float32" }];
    const dirs = layouts.map(() => folder());
    // Enough samples for two strips.
    for (const [i, layout] of layouts.entries()) await writeSample(dirs[i], { size: "150x150", bands: 200, ...layout });
    const source = `
import json, sys, numpy as np, rasterio
from rasterio.features import rasterize
from rasterio.warp import transform_geom
first, *others, floats = [rasterio.open(f"{d}/scene.img") for d in sys.argv[1:]]
cube, truth = first.read(masked=True), rasterio.open(f"{sys.argv[1]}/truth.tif")
classes = truth.read(1, masked=True)
features = json.load(open(f"{sys.argv[1]}/truth.geojson"))["features"]
shapes = [(transform_geom("EPSG:4326", first.crs, f["geometry"]), f["properties"]["class"]) for f in features]
spectra = np.loadtxt(f"{sys.argv[1]}/targets.csv", delimiter=",", skiprows=1)
full = [f["properties"] for f in features if f["properties"]["fill"] == 1]
print(json.dumps(dict(
    epsg=[first.crs.to_epsg(), truth.crs.to_epsg()],
    rotated=first.transform.b != 0 and first.transform.almost_equals(truth.transform),
    layouts=all(np.array_equal(cube.data, other.read()) for other in others),
    floats=bool(np.abs(floats.read(masked=True) * 1e4 - cube).max() < 1.5),
    margin=bool(classes.mask.any() and (classes.mask == cube.mask).all()),
    features=np.array_equal(rasterize(shapes, first.shape, transform=first.transform), classes.filled(0)),
    error=max(np.abs(cube[:, p["row"], p["column"]] / 1e4 - spectra[:, p["class"]]).mean() for p in full),
)))`;
    const { error, ...found } = JSON.parse(python(source, ...dirs));
    expect(found).toEqual({
      epsg: [32633, 32633],
      rotated: true,
      layouts: true,
      floats: true,
      margin: true,
      features: true,
    });
    expect(error).toBeLessThan(0.005);
  });
});
