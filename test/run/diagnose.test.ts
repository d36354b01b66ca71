import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { add, rowsOf } from "../../src/compute/linalg/matrix.js";
import { detect } from "../../src/run/detect.js";
import { recoveryTheory } from "../../src/tools/recovery-theory.js";
import { scratchFolders } from "../support/environment.js";
import { randomMatrix } from "../support/matrices.js";
import { plant } from "../support/planted.js";

const folder = scratchFolders();
const planted = plant({ bands: 20, pixels: 2000, rank: 3, atoms: 2, active: 8, perPixel: 1 });
const [first, second] = rowsOf(planted.atoms);
let scene: string;

beforeAll(() => {
  scene = join(folder(), "scene.img");
  writeFileSync(scene, Float32Array.from(add(planted.scene, randomMatrix(2000, 20, 9), 0.01).data));
  writeFileSync(
    `${scene}.hdr`,
    "ENVI\nsamples = 50\nlines = 40\nbands = 20\ndata type = 4\ninterleave = bip\nbyte order = 0\n",
  );
});

async function diagnosed(preset, spectra) {
  const file = join(folder(), "t.csv");
  const rows = [...first.keys()].map((band) => [band + 1, ...spectra.map((values) => values[band])].join());
  writeFileSync(file, [["band", ...spectra.map((_, i) => `spectrum ${i}`)].join(), ...rows].join("\n"));
  const { targets, warnings } = await detect({ scene, targets: [file], preset, targetScale: 1, out: folder() });
  return { theory: targets.t.theory, warnings: warnings.filter((warning) => /subspace|dependent/.test(warning)) };
}

it.each(["paper", "robust", "adaptive"])(
  "warns of a hopeless target or redundant atoms, and only then (%s)",
  async (preset) => {
    expect((await diagnosed(preset, [first, second])).warnings).toEqual([]);
    const inside = await diagnosed(preset, [rowsOf(planted.basis)[0]]);
    expect(inside.warnings).toEqual([expect.stringContaining("almost inside the background's subspace")]);
    expect(inside.theory.separation).toBeLessThan(2);
    const redundant = await diagnosed(preset, [first, second, first.map((value, band) => (value + second[band]) / 2)]);
    expect(redundant.warnings).toEqual([expect.stringContaining("3 atoms are nearly dependent")]);
    expect(redundant.theory.frameBounds[0]).toBeLessThan(1e-9);
  },
);

const parts = {
  background: rowsOf(planted.background),
  dictionary: rowsOf(planted.atoms),
  coefficients: rowsOf(planted.coefficients),
};

it("tells the rank of given parts, and the frame bounds that run.json has", async () => {
  const { rank, frameBounds, column } = recoveryTheory(parts);
  expect([rank, column.sparsity]).toEqual([3, 8]);
  expect((await diagnosed("paper", [first, second])).theory.frameBounds).toEqual(
    frameBounds.map((bound) => expect.closeTo(bound, 9)),
  );
});

it.each([
  [{ dictionary: [[1, 2]] }, /dictionary: expected 1 arrays of 20/],
  [{ coefficients: [] }, /coefficients: expected 2000 arrays of 2/],
  [{ rank: 0 }, /rank: expected a whole number from 1 to 20/],
])("refuses parts that do not fit (%#)", (change, message) => {
  expect(() => recoveryTheory({ ...parts, ...change })).toThrow(message);
});
