import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWith, python, ROOT, shared } from "../support/environment.js";
import { gdalInfo, valuesOf } from "../support/rasters.js";
import { best, workbench } from "../support/scenes.js";

const { run } = workbench();
const HYSU = shared("scenes/dlr_hysu/Full.tif");
const LIBRARY = shared("scenes/dlr_hysu/field_spectra.csv");
const MATERIALS = ["bitumen", "red metal", "blue fabric", "red fabric", "green fabric"];

/** For each run and target, compares the layers with numpy's, and has numpy assess the coefficients. */
const COMPARE = `
import json, os, sys
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np, rasterio
bench, scene, runs = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
sys.path.insert(0, bench)
from reference import adaptive, detectors, drpca

# Its own 8 sweeps leave HySU's red metal short of the optimum, at a correlation of 0.997 with it.
detectors.solve_scene = lambda *problem, sweeps: drpca.solve_scene(*problem, sweeps=30, tolerance=1e-3)
fit, fits = detectors.robust_fit, {}
detectors.robust_fit = lambda M, spectra: fits.get(spectra.tobytes()) or fits.setdefault(spectra.tobytes(), fit(M, spectra))

def read(path):
    with rasterio.open(path) as file:
        return file.read().reshape(file.count, -1).astype(float), file.width

cube, width = read(scene)
results = []
for out in runs:
    record = json.load(open(f"{out}/run.json"))
    preset, sparsity = record["settings"]["preset"], record["settings"].get("sparsity", "column")
    for name, target in record["targets"].items():
        layer = lambda kind: read(f"{out}/{target['files'][kind]}")[0]
        valid = ~np.isnan(layer("score")[0])
        M, source = cube[:, valid], target["source"]
        if source.startswith("pixels:"):
            pairs = [pair.split(",") for pair in source[7:].split(";")]
            spectra = cube[:, [int(row) * width + int(column) for row, column in pairs]]
        else:
            table = np.genfromtxt(source.split("#")[0], delimiter=",", names=True)
            spectra = 10000 * table[name.replace(" ", "_")][:, None]
        if preset in ("adaptive", "subpixel"):
            expected = getattr(adaptive, preset)(M, spectra)
            error = np.abs(layer("score")[0, valid] - expected) / np.maximum(np.abs(expected), 1)
            results.append(dict(label=f"{name}, {preset}", worst=error.max(), typical=np.median(error)))
            continue
        agreement = lambda kind, theirs: np.corrcoef(layer(kind)[0, valid], theirs)[0, 1]
        if preset == "robust":
            result = dict(score=agreement("score", detectors.robust(M, spectra)))
            result["abundance"] = agreement("abundance", detectors.abundance(M, spectra))
            M, spectra = detectors.whitened(M, spectra, 0.5)
            nu = 1e-6 * np.linalg.norm(M, 2)
        else:
            result = dict(score=agreement("score", detectors.paper(M, spectra, sparsity)))
            M, nu = M / np.abs(M).max(), 1e-4
        D, penalty = drpca.unit_columns(spectra), drpca.Penalty(sparsity, preset == "robust")
        lam = np.quantile(penalty.dual(D.T @ drpca.inverse_metric(M @ M.T, nu) @ M), 0.99)
        problem = M, D, layer("coefficients")[:, valid], target["lambda"], nu, penalty
        results.append(dict(
            result, label=f"{name}, {preset}, {sparsity}", gap=drpca.relative_gap(*problem), ownGap=target["gap"],
            objective=target["objective"] / drpca.objective(*problem), lam=target["lambda"] / lam, nu=target["nu"] / nu))
print(json.dumps(results))
`;

async function compare(scene, targets, choices) {
  const runs = [];
  for (const choice of choices) runs.push((await run(scene, targets, { ...choice, write: ["coefficients"] })).out);
  const results = JSON.parse(python(COMPARE, join(ROOT, "bench"), scene, JSON.stringify(runs)));
  expect(results).toHaveLength(choices.length * Object.keys(targets).length);
  return results;
}

/** Pixel by pixel, on the scale on which the target scores 1. */
async function expectSameScores(scene, targets) {
  for (const { label, worst, typical } of await compare(scene, targets, [
    { preset: "adaptive" },
    { preset: "subpixel" },
  ])) {
    expect.soft(worst, label).toBeLessThan(5e-3);
    expect.soft(typical, label).toBeLessThan(3e-4);
  }
}

async function expectAgreement(scene, targets, choices) {
  for (const { label, score, abundance, objective, gap, ownGap, lam, nu } of await compare(scene, targets, choices)) {
    expect.soft(Math.min(score, abundance ?? score), label).toBeGreaterThan(0.999);
    expect
      .soft([objective, lam, nu], label)
      .toEqual([expect.closeTo(1, 4), expect.closeTo(1, 2), expect.closeTo(1, 4)]);
    expect.soft(Math.max(gap, ownGap), label).toBeLessThan(1e-3);
  }
}

async function examplesOf(name, width, count) {
  const marked = [...(await valuesOf(shared("scenes", name, "truth.tif"))).entries()].filter(
    ([, value]) => value === 1,
  );
  const chosen = Array.from({ length: count }, (_, i) => marked[Math.floor(((i + 0.5) * marked.length) / count)][0]);
  return `pixels:${chosen.map((pixel) => `${Math.floor(pixel / width)},${pixel % width}`).join(";")}`;
}

describeWith(["shared", "python", "gdal"], "detect, on real scenes,", () => {
  test("puts HySU's ten best pixels on the red metal, in valid COGs where the scene is", async () => {
    const { out, scores, warnings } = await run(HYSU, { roof: `${LIBRARY}#red metal` });
    const truth = await valuesOf(shared("scenes/dlr_hysu/truth.tif"));
    expect(best(scores, 10).map((pixel) => truth[pixel])).toEqual(Array(10).fill(2));
    expect(warnings).toEqual([]);
    const layers = ["score", "abundance", "mask"].map((kind) => join(out, `roof.${kind}.tif`));
    const validate =
      "import sys\nfrom rio_cogeo import cog_validate\nfor path in sys.argv[1:]: print(cog_validate(path))";
    expect(python(validate, ...layers)).toBe("(True, [], [])\n".repeat(3));
    const { geoTransform, size } = gdalInfo(HYSU);
    for (const layer of layers)
      expect(gdalInfo(layer)).toMatchObject({ geoTransform, size, stac: { "proj:epsg": 32632 } });
  });

  test("agrees with numpy on HySU's five materials", () =>
    expectAgreement(HYSU, Object.fromEntries(MATERIALS.map((name) => [name, `${LIBRARY}#${name}`])), [
      { preset: "robust" },
      { preset: "paper" },
    ]));

  test("gives numpy's adaptive and subpixel scores on HySU, from field spectra", () =>
    expectSameScores(HYSU, Object.fromEntries(MATERIALS.slice(0, 3).map((name) => [name, `${LIBRARY}#${name}`]))));

  test.each([
    ["hydice_urban", 3],
    ["muufl_100", 10],
    ["abu_airport_4", 1],
  ])("gives numpy's adaptive and subpixel scores on %s, from %i examples", async (name, count) =>
    expectSameScores(shared("scenes", name, "cube.img"), { t: await examplesOf(name, 100, count) }),
  );

  test("agrees with numpy on HYDICE, from three examples", async () =>
    expectAgreement(shared("scenes/hydice_urban/cube.img"), { t: await examplesOf("hydice_urban", 100, 3) }, [
      { preset: "robust" },
      { preset: "paper", sparsity: "column" },
      { preset: "paper", sparsity: "entry" },
    ]));
});
