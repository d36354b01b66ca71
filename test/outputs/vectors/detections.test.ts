import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../../src/common/random.js";
import { NO_GEOREFERENCE } from "../../../src/geo/georeference.js";
import { placeOnGlobe } from "../../../src/geo/globe.js";
import { writeFindings } from "../../../src/outputs/findings.js";
import { writeMask } from "../../../src/outputs/layers/classes.js";
import { writeScore } from "../../../src/outputs/layers/target-layers.js";
import { detect } from "../../../src/run/detect.js";
import { Components } from "../../../src/stages/segment/components.js";
import { ScoreHistogram } from "../../../src/stages/segment/histogram.js";
import { ranked } from "../../../src/stages/segment/ranking.js";
import { segment } from "../../../src/stages/segment/segment.js";
import { storeRuns } from "../../../src/stages/write/run-file.js";
import { withWriters } from "../../../src/stages/write/writers.js";
import { Table } from "../../../src/storage/paged-table.js";
import { writeSample } from "../../../src/tools/sample/write.js";
import { describeWith, python, run, scratchFolders } from "../../support/environment.js";
import { gridOf, placed, ROTATED_UTM } from "../../support/grids.js";
import { drawn, readJson } from "../../support/publishing.js";

const folder = scratchFolders();

/** Noise of which the share `density` is above 0.5, with some no-data. */
function speckle(width, height, density, seed) {
  const random = seededRandom(seed);
  const values = Float32Array.from({ length: width * height }, () =>
    random() < 0.02 ? Number.NaN : random() + density - 0.5,
  );
  return gridOf(width, height, (row, column) => values[row * width + column]);
}

async function detected(score, georeference, minPixels = 1) {
  const [staging, scratch] = [folder(), folder()];
  const job = { name: "a", stem: "a", class: 1, isVerified: false };
  const rule = { threshold: 0.5, minPixels };
  const segmentation = await segment({ score, abundance: null }, new ScoreHistogram(), {}, rule, join(scratch, "a"));
  const { globe } = await placeOnGlobe(score, georeference);
  segmentation.components.park();
  const mask = storeRuns(join(folder(), "mask"), segmentation.components, () => true);
  const findings = await withWriters({}, async (writers) => {
    const output = { ...writers, staging, scratch, georeference };
    await writeScore(output, job, score, new ScoreHistogram());
    await writeMask(output, "a", { ...job, score, mask });
    return writeFindings(output, job, segmentation, globe);
  });
  segmentation.components.discard();
  expect(readdirSync(scratch)).toEqual([]);
  return { ...findings, staging, features: readJson(staging, "a.detections.geojson").features };
}

const polygonsOf = ({ geometry }) => (geometry.type === "Polygon" ? [geometry.coordinates] : geometry.coordinates);
const areaOf = (ring) =>
  ring
    .slice(1)
    .reduce(
      (sum, [x, y], i) =>
        sum + (ring[i][0] - ring[0][0]) * (y - ring[0][1]) - (x - ring[0][0]) * (ring[i][1] - ring[0][1]),
      0,
    ) / 2;

function expectRfc7946(features) {
  const isRight = (ring, i) =>
    areaOf(ring) > 0 === (i === 0) &&
    String(ring[0]) === String(ring.at(-1)) &&
    ring.every(([x, y]) => Math.abs(x) <= 180 && Math.abs(y) <= 90);
  expect(features.flatMap(polygonsOf).filter((rings) => !rings.every(isRight))).toEqual([]);
}

/** For each folder, the pixels at which GDAL's rasterized GeoJSON differs from the mask, and whether SciPy's labels agree. */
const RASTERIZE = `
import json, sys, numpy as np, rasterio
from rasterio import features, warp
from scipy import ndimage
for folder, least in zip(sys.argv[1::2], sys.argv[2::2]):
    layer = rasterio.open(folder + "/a.mask.tif")
    mask, score = layer.read(1) == 1, rasterio.open(folder + "/a.score.tif").read(1)
    found = json.load(open(folder + "/a.detections.geojson"))["features"]
    place = lambda g: warp.transform_geom("EPSG:4326", layer.crs, g) if layer.crs else g
    ranks = features.rasterize([(place(f["geometry"]), f["properties"]["rank"]) for f in found], mask.shape, transform=layer.transform, dtype="int32")
    labels, count = ndimage.label(score > 0.5, np.ones((3, 3)))
    index = np.arange(1, count + 1)
    theirs = [(p, n) for p, n in zip(ndimage.maximum(score, labels, index), np.bincount(labels.ravel())[1:]) if n >= int(least)]
    ours = [(np.float32(f["properties"]["peak_score"]), f["properties"]["pixels"]) for f in found]
    sizes = np.bincount(ranks.ravel())[1:].tolist()
    print((mask != (ranks > 0)).sum(), sorted(theirs, key=lambda t: -t[0]) == ours and sizes == [n for _, n in ours])
`;

function invalidCount(features) {
  const path = join(folder(), "all.geojson");
  writeFileSync(path, JSON.stringify({ type: "FeatureCollection", features }));
  const sql = "SELECT COUNT(*) - SUM(ST_IsValid(geometry) = 1) AS invalid FROM 'all'";
  return Number(/invalid \(\w+\) = (\d+)/.exec(run("ogrinfo", ["-q", "-dialect", "SQLite", "-sql", sql, path]))[1]);
}

test("a table that outgrows its memory holds what an array would", () => {
  const write = fc.tuple(fc.nat(500), fc.nat(2), fc.double());
  const property = fc.property(fc.array(write, { size: "large" }), (writes) => {
    const table = new Table(join(folder(), "table"), 3, 2000);
    const model = new Float64Array(3 * 501);
    for (const [record, field, value] of writes) {
      table.set(record, field, value);
      model[3 * record + field] = value;
    }
    expect(model.map((_, i) => table.get(Math.floor(i / 3), i % 3))).toEqual(model);
    table.discard();
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test("ranking is a stable sort, also past its memory", () => {
  const random = seededRandom(1);
  for (const length of [0, 1, 7, 70_001]) {
    const keys = Array.from({ length }, () => Math.floor(random() * 1000));
    const order = [...ranked(keys.keys(), (i) => keys[i], join(folder(), "ranks"))];
    expect(order.join()).toBe([...keys.keys()].sort((a, b) => keys[b] - keys[a]).join());
  }
});

test("outlines enclose exactly their pixels when the runs outgrow memory", async () => {
  const scratch = folder();
  const components = new Components(speckle(500, 500, 0.5, 1), 1, join(scratch, "c"));
  await components.find(0.5, null);
  expect(readdirSync(scratch)).toContain("c.runs");
  let largest = 0;
  for (const { outline, pixels } of components.byRank(true)) {
    const rings = Array.from(outline, (polygon) => Array.from(polygon, (ring) => areaOf([...ring])));
    expect(rings.flat().reduce((a, b) => a + b)).toBe(pixels);
    largest = Math.max(largest, pixels);
  }
  components.discard();
  expect(largest).toBeGreaterThan(100_000);
});

test("a hole that touches the shell at a corner is a ring of its own", async () => {
  const { features } = await detected(drawn("999", "9.9", "99."), NO_GEOREFERENCE);
  expect(features.map(polygonsOf).map(([rings]) => rings.map(areaOf))).toEqual([[8, -1]]);
});

test("a detection too large to cut at the antimeridian stays whole, with a warning", async () => {
  const comb = gridOf(200, 60, (row, column) => Number(row === 0 || column % 2 === 0));
  const { features, warnings } = await detected(comb, placed(4326, [179.9, 0.001, 0, 10, 0, -0.001]));
  expect(areaOf(features[0].geometry.coordinates[0]) * 1e6).toBeCloseTo(features[0].properties.pixels);
  expect(warnings).toEqual([expect.stringContaining("antimeridian")]);
});

describeWith(["gdal", "python"], "as GDAL reads them", () => {
  const GROUNDS = {
    rotated: ROTATED_UTM,
    "south-up": placed(32733, [500000, 30, 0, 7000000, 0, 30]),
    "centimetre pixels": placed(32611, [400000, 0.008, 0.006, 3800000, 0.006, -0.008]),
    "across the antimeridian": placed(32660, [705200, 24, 18, 5765000, 18, -24]),
    "round the pole": placed(3413, [-20300, 1000, 0, 15400, 0, -1000]),
    "in pixels": NO_GEOREFERENCE,
  };

  test.each(Object.entries(GROUNDS))(
    "the GeoJSON is valid and rasterizes to the mask: %s",
    async (name, georeference) => {
      const results = [];
      const cases = [0.1, 0.4, 0.55, 0.7, 0.9, 1].map((density, i) => [speckle(40, 30, density, i), i % 2 ? 3 : 1]);
      for (const [score, least] of cases) results.push({ least, ...(await detected(score, georeference, least)) });
      const features = results.flatMap((result) => result.features);
      expect(python(RASTERIZE, ...results.flatMap(({ staging, least }) => [staging, String(least)]))).toBe(
        "0 True\n".repeat(cases.length),
      );
      expect(invalidCount(features)).toBe(0);
      expectRfc7946(features);
      const isCut = features
        .flatMap(polygonsOf)
        .flat(2)
        .some(([longitude]) => longitude === 180);
      expect(isCut).toBe(/antimeridian|pole/.test(name));
    },
  );

  test("the rotated sample gives the same detections for any tiling", async () => {
    const { scene, targets } = await writeSample(folder(), { size: "60x80", bands: 30 });
    const outs = [];
    for (const tile of ["60x80", "7x5", "60x1"]) {
      const out = folder();
      await detect({ scene, targets: [`a=${targets}#tarp`], out, tile, threshold: 0.5, threads: 1 });
      outs.push(out);
    }
    const features = outs.map((out) => readJson(out, "a.detections.geojson").features);
    const shapes = features.map((found) => found.map(({ geometry }) => JSON.stringify(geometry)).sort());
    expect(shapes).toEqual([shapes[0], shapes[0], shapes[0]]);
    expect(python(RASTERIZE, ...outs.flatMap((out) => [out, "1"]))).toBe("0 True\n".repeat(3));
    expect(invalidCount(features.flat())).toBe(0);
  });

  test("long edges follow the pixels, over several strips", async () => {
    const frame = gridOf(1500, 400, (row, column) => Number(row % 133 < 2 || column % 700 < 2));
    const { staging, features } = await detected(frame, placed(32633, [400000, 60, 0, 8600000, 0, -60]));
    expect(python(RASTERIZE, staging, "1")).toBe("0 True\n");
    expect(invalidCount(features)).toBe(0);
  });
});
