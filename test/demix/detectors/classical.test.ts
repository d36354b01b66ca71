import { join } from "node:path";
import { expect, test } from "vitest";
import { detect } from "../../../src/run/detect.js";
import { describeWith, python, scratchFolders, shared } from "../../support/environment.js";

const METHODS = ["ace", "mf", "sam", "rx", "cem"];

// Prints each method's largest difference, in Spectral Python's conventions. It has no CEM, so that is spelt out.
const COMPARE = `
import json, sys, numpy as np, rasterio, spectral
scene, folder = sys.argv[1:]
cube = rasterio.open(scene).read().transpose(1, 2, 0).astype(float)
cube = cube[:, :, cube.std(axis=(0, 1)) > 0]
target, pixels = cube[40, 50], cube.reshape(-1, cube.shape[2])
ours = lambda method, name="t": rasterio.open(f"{folder}/{method}/{name}.score.tif").read(1).astype(float)
cem = np.linalg.solve(pixels.T @ pixels, target)
differences = {
    "ace": ours("ace") ** 2 - spectral.ace(cube, target),
    "mf": ours("mf") - spectral.matched_filter(cube, target),
    "sam": np.arccos(ours("sam")) - spectral.spectral_angles(cube, target[None])[:, :, 0],
    "rx": ours("rx", "rx") / spectral.rx(cube) - 1,
    "cem": ours("cem") - cube @ cem / (target @ cem),
}
print(json.dumps({method: np.abs(each).max() for method, each in differences.items()}))
`;

describeWith(["shared", "python"], "against Spectral Python", () => {
  const folders = scratchFolders();

  // The second's condition number is 1e9 at unit variance: only exact sums get its worst pixel's rx right.
  test.each(["dlr_hysu/Full.tif", "abu_airport_1/cube.img"])("scores of %s agree", async (name) => {
    const [scene, folder] = [shared("scenes", name), folders()];
    for (const method of METHODS) {
      await detect({ scene, method, targets: method === "rx" ? [] : ["t=pixels:40,50"], out: join(folder, method) });
    }
    const differences = JSON.parse(python(COMPARE, scene, folder));
    for (const method of METHODS) {
      expect(differences[method], method).toBeLessThan(1e-3);
    }
  });
});
