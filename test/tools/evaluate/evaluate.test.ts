import { readFileSync } from "node:fs";
import { join } from "node:path";
import { XMLValidator } from "fast-xml-parser";
import { expect, it } from "vitest";
import { crsFromEpsg } from "../../../src/geo/crs/crs.js";
import { NO_GEOREFERENCE } from "../../../src/geo/georeference.js";
import { writeCog } from "../../../src/raster/cog/write.js";
import { evaluate } from "../../../src/tools/evaluate/evaluate.js";
import { describeWith, hsdemix, python, scratchFolders } from "../../support/environment.js";

const folder = scratchFolders();
const NONE = Number.NaN;

async function raster(rows, { type = "float32", origin = null, pixel = 2, epsg = 32632, bands = 1 } = {}) {
  const path = join(folder(), "layer.tif");
  const readRows = async (_, row, count) => Float32Array.from(rows.slice(row, row + count).flat());
  const georeference = origin
    ? { ...NO_GEOREFERENCE, transform: [origin[0], pixel, 0, origin[1], 0, -pixel], crs: crsFromEpsg(epsg) }
    : NO_GEOREFERENCE;
  await writeCog(path, { width: rows[0].length, height: rows.length, bands, readRows }, { georeference, type });
  return path;
}
const classes = (rows, options = {}) => raster(rows, { type: "uint8", ...options });

it("takes one class, or all but 0, and leaves out no-data and ignored classes", async () => {
  const score = await raster([[9, 8, 7, 1, NONE, 10]]);
  const truth = await classes([[2, 0, 1, 0, 1, NONE]]);
  expect(await evaluate(score, { truth })).toMatchObject({ auc: 0.75, positives: 2, negatives: 2, flipped: false });
  expect(await evaluate(score, { truth, class: 2 })).toMatchObject({ auc: 1, negatives: 3, threshold: 8.5 });
  expect(await evaluate(score, { truth, class: 1, ignore: [2] })).toMatchObject({ auc: 0.5, negatives: 2 });
});

it("counts no-data as background, with a warning, where the truth marks only targets", async () => {
  const warnings = [];
  const options = { truth: await classes([[1, NONE, NONE]]), onWarning: (text) => warnings.push(text) };
  expect(await evaluate(await raster([[3, 2, 1]]), options)).toMatchObject({ auc: 1, negatives: 2 });
  expect(warnings).toEqual([expect.stringContaining("marks no background")]);
});

it("finds a window's scores in the truth of the whole scene", async () => {
  const score = await raster([[1, 5]], { origin: [102, 498] });
  const truth = await classes(
    [
      [1, 1, 0, 0],
      [1, 0, 1, 0],
    ],
    { origin: [100, 500] },
  );
  expect(await evaluate(score, { truth })).toMatchObject({ auc: 1, positives: 1, negatives: 1 });
});

it.each([
  [[[0, 1, 0]], {}, {}, "it is 3 x 1 pixels"],
  [[[0, 1]], { origin: [101, 500] }, {}, "do not line up"],
  [[[0, 1]], { origin: [100, 500], pixel: 3 }, {}, "do not line up"],
  [[[0, 1]], { origin: [100, 500], epsg: 32633 }, {}, "it is in EPSG:32633"],
  [[[0, 1]], { origin: [200, 500] }, {}, "it lies outside"],
  [[[0, 1]], { bands: 3 }, {}, "it has 3 bands"],
  [[[0, 4]], {}, { class: 7 }, "no scored pixel has class 7, so there is no ROC. Its classes are 0, 4"],
  [[[1, 4]], {}, {}, "every scored pixel has a class other than 0"],
  [[[NONE, NONE]], {}, {}, "no pixel has both"],
  [[[0, 1]], {}, { plot: "roc.png" }, "ends in .svg"],
])("refuses the truth %j with %j and %j", async (rows, placement, options, cause) => {
  const score = await raster([[1, 2]], { origin: [100, 500] });
  const refusal = await evaluate(score, { truth: await classes(rows, placement), ...options }).catch((error) => error);
  expect(refusal).toMatchObject({ name: "InputError", message: expect.stringContaining(cause) });
});

it("prints a table that notes a flipped ROC, or JSON, and draws the plot", async () => {
  const args = ["evaluate", await raster([[1, 2, 4, 5]]), "--truth", await classes([[1, 1, 0, 0]])];
  expect(hsdemix(args).stdout).toMatch(/AUC +0\.0000.*flipped.*AUC +1\.0000.*score < 3\n/s);
  const plot = join(folder(), "new", "roc.svg");
  const printed = JSON.parse(hsdemix([...args, "--json", "--plot", plot]).stdout);
  expect(printed).toMatchObject({ auc: 0, tpr: 0, fpr: 0, flipped: true, inverted: { auc: 1, tpr: 1, threshold: 3 } });
  expect(XMLValidator.validate(readFileSync(plot, "utf8"))).toBe(true);
});

describeWith(["python"], "on rasters that GDAL wrote", () => {
  it("gives scikit-learn's figures over several strips, with ties and a no-data value", async () => {
    const dir = folder();
    const source = `
import json, sys, numpy as np, rasterio
from sklearn.metrics import average_precision_score, roc_auc_score, roc_curve
random = np.random.default_rng(1)
truth = (random.random((1100, 1000)) < 0.02).astype("int16") * 16
score = (random.normal(size=truth.shape) + truth / 8).round(3).astype("float32")
valid = random.random(truth.shape) < 0.3
def write(name, data, **options):
    with rasterio.open(f"{sys.argv[1]}/{name}", "w", width=1000, height=1100, count=1, dtype=data.dtype, **options) as f:
        f.write(data, 1)
write("score.tif", np.where(valid, score, np.float32(-9999.9)), driver="GTiff", nodata=-9999.9, tiled=True)
write("truth.img", truth, driver="ENVI")
pair = truth[valid] == 16, score[valid]
fpr, tpr, _ = roc_curve(*pair)
best = np.argmax(tpr - fpr)
print(json.dumps([roc_auc_score(*pair), average_precision_score(*pair), tpr[best], fpr[best]]))`;
    const expected = JSON.parse(python(source, dir));
    const found = await evaluate(join(dir, "score.tif"), { truth: join(dir, "truth.img"), class: 16 });
    expect([found.auc, found.averagePrecision, found.tpr, found.fpr]).toEqual(
      expected.map((value) => expect.closeTo(value, 10)),
    );
    expect(found.curve.fpr.length).toBeLessThan(3000);
  });
});
