import { describe, expect, test } from "vitest";
import { InputError } from "../../../src/common/errors.js";
import { scratchFolders } from "../../support/environment.js";
import { detectIn, material, mix, mixtures } from "../../support/mixtures.js";

const folder = scratchFolders();
const TARGET = material(10);
const LOOKALIKE = mix(TARGET, material(11), 0.25);
const DETECTORS = [
  ...["adaptive", "subpixel", "robust"].map((preset) => [preset, { preset }]),
  ...["ace", "mf", "cem", "sam", "osp", "tcimf", "mtmf"].map((method) => [method, { method }]),
];

const plants = (count, spectrum, fill = 1) => new Array(count).fill([spectrum, fill]);
const sum = (values) => values.reduce((a, b) => a + b, 0);

describe.each(DETECTORS)("%s", (_, settings) => {
  test("masks the planted pixels, and gives their fill", async () => {
    const pixels = mixtures(3000, [...plants(5, TARGET), ...plants(5, TARGET, 0.85)]);
    const { mask, layer } = await detectIn(folder(), pixels, [TARGET], settings);
    expect(sum(mask.slice(0, 10))).toBe(10);
    expect(sum(mask.slice(10))).toBeLessThan(3);
    expect((await layer("abundance")).slice(4, 6)).toEqual([expect.closeTo(1, 1), expect.closeTo(0.85, 1)]);
  });

  test("masks next to nothing in a scene without the material", async () => {
    expect(sum((await detectIn(folder(), mixtures(3000, []), [TARGET], settings)).mask)).toBeLessThan(3);
  });

  test("scores a rejected lookalike low, and the target as before", async () => {
    const pixels = mixtures(3000, [...plants(5, TARGET), ...plants(1, LOOKALIKE)]);
    const before = (await detectIn(folder(), pixels, [TARGET], settings)).score;
    const { score, mask } = await detectIn(folder(), pixels, [TARGET], { ...settings, rejected: [LOOKALIKE] });
    expect(score[5]).toBeLessThan(Math.min(0.15, before[5] / 2));
    expect(score[0]).toBeCloseTo(before[0], 1);
    expect(mask.slice(0, 6)).toEqual([1, 1, 1, 1, 1, 0]);
  });

  test("finds the target when bands repeat and the library's spectrum differs between them", async () => {
    const pixels = mixtures(1000, plants(5, TARGET)).map((pixel) => [...pixel, ...pixel.slice(0, 8)]);
    const spectrum = [...TARGET, ...TARGET.slice(0, 8).map((value) => 1.05 * value)];
    const { score, mask } = await detectIn(folder(), pixels, [spectrum], settings);
    expect(Math.min(...score.slice(0, 5))).toBeGreaterThan(Math.max(...score.slice(5)));
    expect(sum(mask.slice(0, 5))).toBe(5);
  });

  test("ranks the target first among fewer pixels than bands", async () => {
    const { score } = await detectIn(folder(), mixtures(20, plants(1, TARGET)), [TARGET], settings);
    expect(score[0]).toBeGreaterThan(Math.max(...score.slice(1)));
  });
});

test.each([{}, { falseAlarmRate: 1e-3 }])("a third of the scene can be masked, with %o", async (settings) => {
  const pixels = mixtures(3000, plants(1000, TARGET));
  for (const spectra of [[TARGET], pixels.slice(0, 6)]) {
    const { mask } = await detectIn(folder(), pixels, spectra, settings);
    expect(sum(mask.slice(0, 1000))).toBeGreaterThan(950);
    expect(sum(mask.slice(1000))).toBeLessThan(50);
  }
});

test("subpixel masks fills of a tenth, and scores them in order of fill", async () => {
  const pixels = mixtures(
    3000,
    [0.1, 0.3, 0.6, 1].flatMap((fill) => plants(1, TARGET, fill)),
    0.001,
  );
  const { score, mask } = await detectIn(folder(), pixels, [TARGET], { preset: "subpixel" });
  expect([mask.slice(0, 4), sum(mask)]).toEqual([[1, 1, 1, 1], 4]);
  expect(score.slice(0, 4)).toEqual(score.slice(0, 4).toSorted((a, b) => a - b));
});

test("the default scores the target 1, and masks no other rare material", async () => {
  const others = [11, 12, 13, 14, 15].flatMap((seed) => plants(2, material(seed)));
  const { score, mask } = await detectIn(folder(), mixtures(3000, [...plants(5, TARGET), ...others]), [TARGET], {});
  expect(score[0]).toBeCloseTo(1, 1);
  expect([sum(mask.slice(0, 5)), sum(mask.slice(5))]).toEqual([5, 0]);
});

test("tcimf gives each of the target's spectra 1", async () => {
  const pixels = mixtures(1000, [...plants(1, TARGET), ...plants(1, LOOKALIKE)]);
  const spectra = [pixels[0], pixels[1], pixels[1]];
  const { score } = await detectIn(folder(), pixels, spectra, { method: "tcimf" });
  expect(score.slice(0, 2)).toEqual([expect.closeTo(1, 3), expect.closeTo(1, 3)]);
});

test("rx masks anomalies, but for those rejected, and bears a singular covariance", async () => {
  const pixels = mixtures(3000, [...plants(2, TARGET), ...plants(2, material(11))]);
  const masked = async (scene, rejected?) => (await detectIn(folder(), scene, [], { method: "rx", rejected })).mask;
  expect((await masked(pixels)).slice(0, 5)).toEqual([1, 1, 1, 1, 0]);
  expect((await masked(pixels, [material(11)])).slice(0, 5)).toEqual([1, 1, 0, 0, 0]);
  expect((await masked(pixels.map((pixel) => [...pixel, ...pixel]))).slice(0, 5)).toEqual([1, 1, 1, 1, 0]);
  const { score } = await detectIn(folder(), pixels.slice(0, 20), [], { method: "rx" });
  expect(score).toEqual(new Array(20).fill(expect.closeTo(19 ** 2 / 20, 0)));
});

test("rejecting the target itself is refused", async () => {
  const run = detectIn(folder(), mixtures(100, []), [TARGET], { rejected: [LOOKALIKE, TARGET] });
  await expect(run).rejects.toThrow(InputError);
  await expect(run).rejects.toThrow(/--reject is also one of the target's/);
});
