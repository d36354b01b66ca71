import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { norm } from "../../../src/compute/linalg/matrix.js";
import { openScene } from "../../../src/raster/open.js";
import { readDictionary } from "../../../src/spectra/dictionary-file.js";
import { readSpectra } from "../../../src/spectra/read.js";
import { resolveTarget } from "../../../src/spectra/resolve.js";
import { makeDictionary } from "../../../src/tools/dictionary/dictionary.js";
import { writeSample } from "../../../src/tools/sample/write.js";
import { scratchFolders } from "../../support/environment.js";
import { remake, simulate, workbench } from "../../support/scenes.js";

const folder = scratchFolders();
const { writeScene } = workbench();
const newFile = () => join(folder(), "deep", "dictionary.json");
let sample: Awaited<ReturnType<typeof writeSample>>;

beforeAll(async () => {
  sample = await writeSample(folder(), { size: "60x80", bands: 30 });
});

async function resolved(source) {
  const scene = await openScene(sample.scene);
  return resolveTarget("t", source, scene).finally(() => scene.close());
}

it("samples marked pixels by its seed, and --target reads them back unchanged", async () => {
  const target = `${sample.truth}#1`;
  const outs = [newFile(), newFile(), newFile()];
  for (const [i, seed] of [4, 4, 5].entries())
    await makeDictionary({ scene: sample.scene, target, out: outs[i], atoms: 6, seed });
  const [first, again, other] = await Promise.all(outs.map(resolved));
  expect(first.atoms).toBeNull();
  expect(first.spectra).toHaveLength(6);
  expect((await resolved(target)).spectra).toEqual(expect.arrayContaining([...first.spectra]));
  expect(again.spectra).toEqual(first.spectra);
  expect(other.spectra).not.toEqual(first.spectra);
});

it("learns unit atoms on the chosen bands, and keeps the examples in their own units", async () => {
  const [target, out] = [`${sample.truth}#2`, newFile()];
  const summary = await makeDictionary({ scene: sample.scene, target, out, atoms: 3, rho: 0.01, bands: "1-10" });
  expect(summary).toMatchObject({ atoms: 3, bands: 10 });
  expect(summary.residual).toBeLessThan(0.1);
  const { atoms, examples } = await readDictionary(out);
  for (const { values } of atoms) {
    expect(norm(values.subarray(0, 10))).toBeCloseTo(1, 12);
    expect(values.subarray(10).every(Number.isNaN)).toBe(true);
  }
  const firstBands = (values) => values.slice(0, 10);
  expect(examples.map(({ values }) => firstBands(values))).toEqual((await resolved(target)).spectra.map(firstBands));
});

it("takes a library with no scene, and says when it is too small", async () => {
  const [out, warnings] = [newFile(), []];
  await makeDictionary({ target: `${sample.targets}#paint`, out, atoms: 2, onWarning: (text) => warnings.push(text) });
  const paint = (await readSpectra(sample.targets)).find(({ name }) => name === "paint");
  expect((await readDictionary(out)).examples).toMatchObject([
    { values: paint.values, wavelengths: paint.wavelengths },
  ]);
  expect(warnings).toEqual([expect.stringContaining("2 atoms were asked of 1 examples")]);
});

it.each([
  [{ target: "pixels:1,1" }, /give the SCENE/],
  [{ target: "absent.csv" }, /absent.csv: there is no such file/],
  [{ atoms: 0 }, /--atoms: expected a whole number/],
  [{ rho: -1 }, /--rho: expected a number above 0/],
  [{ bands: "1-5" }, /--bands says how to read a scene/],
])("refuses %o", async (options, message) => {
  await expect(makeDictionary({ target: sample.targets, out: newFile(), ...options })).rejects.toThrow(message);
});

it("replaces a dictionary, and no other file", async () => {
  const out = newFile();
  for (const atoms of [1, 2]) await makeDictionary({ target: sample.targets, out, atoms });
  expect((await readDictionary(out)).examples).toHaveLength(2);
  writeFileSync(out, "mine");
  await expect(makeDictionary({ target: sample.targets, out })).rejects.toThrow(/is no dictionary/);
  expect(readFileSync(out, "utf8")).toBe("mine");
});

it("leaves out example pixels that are undeclared fill", async () => {
  const cube = remake(simulate(), (at, row, column, band) => (column < 3 ? 0.01 * band : at(row, column, band)));
  const [scene, out, warnings] = [writeScene(cube), newFile(), []];
  await makeDictionary({ scene, target: "t=pixels:7,8;3,0;7,19", out, onWarning: (text) => warnings.push(text) });
  expect(await readSpectra(out)).toHaveLength(2);
  expect(warnings).toContain("t: left out 1 of 3 example pixels as fill.");
});
