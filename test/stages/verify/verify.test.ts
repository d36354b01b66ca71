import { appendFileSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import * as peer from "../../../src/common/peer.js";
import { detect } from "../../../src/run/detect.js";
import { rethreshold } from "../../../src/run/threshold.js";
import { MOST_CHECKED } from "../../../src/stages/verify/verify.js";
import { hsdemix, scratchFolders } from "../../support/environment.js";
import {
  listed,
  MINERALS,
  rejected,
  squares,
  verdicts,
  WAVELENGTHS,
  writeField,
  writeLibrary,
} from "../../support/minerals.js";
import { valuesOf } from "../../support/rasters.js";

vi.spyOn(peer, "hasPeer").mockReturnValue(false);
const folder = scratchFolders();
const { Alpha, Beta, Gamma } = MINERALS;
const PLANTED = squares([12, 12, "Alpha", 1], [32, 42, "Alpha", 0.6], [42, 12, "Beta", 0.9], [12, 52, "Gamma", 0.8]);
const ALPHAS = ["confirmed at 10,10", "confirmed at 30,40"];
const scene = writeField(folder(), PLANTED);
const library = writeLibrary(folder(), "minerals.csv", MINERALS);
const [alpha, beta] = [`${library}#Alpha`, `${library}#Beta`];

async function run(options) {
  const out = folder();
  const record = await detect({ scene, targets: [alpha], out, ...options });
  const at = async (layer, row, column) =>
    (await valuesOf(join(out, `${layer}.tif`)))[row * record.layers.width + column];
  return { out, record, at };
}

describe("a look-alike", () => {
  test("is a detection without verification", async () => {
    const { out, record } = await run({ verify: false });
    expect(verdicts(listed(out, "Alpha"))).toContain("unchecked at 40,10");
    expect(record.files.filter((name) => name.includes("rejected"))).toEqual([]);
  });

  test("is no more than possible, where nothing else is known that could explain it", async () => {
    expect(verdicts(listed((await run({})).out, "Alpha"))).toEqual([...ALPHAS, "possible at 40,10"]);
  });

  test("leaves the mask and the lists, with its reason, and no score changes", async () => {
    const [{ out, record, at }, plain] = [await run({ library: [library] }), await run({ verify: false })];
    expect(verdicts(listed(out, "Alpha"))).toEqual(ALPHAS);
    expect(listed(out, "Alpha").map(({ rank }) => rank)).toEqual(["1", "2"]);
    expect(rejected(out, "Alpha")).toContainEqual(expect.objectContaining({ reason: "Beta explains it better." }));
    expect([await at("Alpha.mask", 12, 12), await at("Alpha.mask", 42, 12)]).toEqual([1, 0]);
    expect(record.targets.Alpha).toMatchObject({
      detections: 2,
      detectedPixels: 8,
      verdicts: { confirmed: 2, possible: 0 },
    });
    expect(record.warnings).toEqual([]);
    expect(readFileSync(join(out, "Alpha.score.tif"))).toEqual(readFileSync(join(plain.out, "Alpha.score.tif")));
  });

  test.each([{ threshold: 0.2 }, { falseAlarmRate: 0.004 }])(
    "stays in a mask that was asked for with %j",
    async (rule) => {
      const [{ out }, plain] = [await run({ ...rule, library: [library] }), await run({ ...rule, verify: false })];
      expect(verdicts(listed(out, "Alpha"))).toEqual(expect.arrayContaining([...ALPHAS, "rejected at 40,10"]));
      expect(readFileSync(join(out, "Alpha.mask.tif"))).toEqual(readFileSync(join(plain.out, "Alpha.mask.tif")));
    },
  );

  test("goes to the target that explains it, which alone has an abundance there", async () => {
    const [{ out, at }, plain] = [await run({ targets: [alpha, beta] }), await run({ verify: false })];
    expect([verdicts(listed(out, "Alpha")), verdicts(listed(out, "Beta"))]).toEqual([ALPHAS, ["confirmed at 40,10"]]);
    expect(rejected(out, "Alpha")).toContainEqual(
      expect.objectContaining({ reason: "Beta explains it better.", best_match: "Beta", filled_pixels: null }),
    );
    expect(await plain.at("Alpha.abundance", 42, 12)).toBeGreaterThan(0.1);
    expect([await at("Alpha.abundance", 42, 12), await at("classes", 42, 12)]).toEqual([0, 2]);
    expect(await at("Alpha.abundance", 12, 12)).toBe(await plain.at("Alpha.abundance", 12, 12));
  });
});

test.each([
  ["the matched filter", { method: "mf", falseAlarmRate: 0.003 }],
  ["the paper's preset", { preset: "paper" }],
  ["apg", { solver: "apg" }],
  ["WebAssembly", { backend: "wasm" }],
  ["two threads", { threads: 2 }],
  ["example pixels", { targets: ["Alpha=pixels:12,12;13,13"] }],
])("the same places are confirmed with %s", async (_, options) => {
  const { out } = await run(options);
  expect(verdicts(listed(out, "Alpha")).filter((text) => text.startsWith("confirmed"))).toEqual(ALPHAS);
});

test("verdicts depend neither on the units nor on the window, and need no wavelengths", async () => {
  const evidence = ({ out }) => listed(out, "Alpha").map((row) => Number(row.evidence));
  const usual = evidence(await run({}));
  const scaled = await run({ scene: writeField(folder(), PLANTED, { scale: 1e4 }) });
  expect(evidence(scaled)).toEqual(usual.map((value) => expect.closeTo(value, 1)));
  expect(verdicts(listed((await run({ window: "10,10,60,50" })).out, "Alpha"))).toEqual([
    "confirmed at 0,0",
    "confirmed at 20,30",
    "possible at 30,0",
  ]);
  const byBand = writeLibrary(folder(), "Alpha.csv", { Alpha }, { wavelengths: WAVELENGTHS, axis: "band" });
  const bare = await run({
    scene: writeField(folder(), PLANTED, { keys: { wavelength: undefined } }),
    targets: [byBand],
  });
  expect(verdicts(listed(bare.out, "Alpha")).slice(0, 2)).toEqual(ALPHAS);
});

test("an absent target is rejected at an odd place, and at ordinary ground", async () => {
  const other = writeField(folder(), squares([12, 52, "Gamma", 1]));
  const low = await run({ scene: other, method: "sam", falseAlarmRate: 0.01 });
  expect(verdicts(listed(low.out, "Alpha"))).toContain("rejected at 10,50");
  expect(low.record.targets.Alpha.verdicts).toMatchObject({ confirmed: 0, possible: 0 });
});

test("a featureless target is warned of, and never confirmed", async () => {
  const grey = writeField(folder(), squares([12, 12, "Grey", 1]));
  const { out, record } = await run({ scene: grey, targets: [`${library}#Grey`] });
  expect(verdicts(listed(out, "Grey"))).toEqual(["possible at 10,10"]);
  expect(record.warnings).toEqual([expect.stringMatching(/^Grey: .*too featureless/)]);
});

test.each([1, 2, 3, 4])("its solver stops at the gap that rounding leaves, and warns of nothing: %i", async (step) => {
  const grey = writeField(folder(), squares([12, 12, "Grey", 1 - step * 1e-6]));
  const { record } = await run({ scene: grey, targets: [`${library}#Grey`], verify: false });
  expect(record.warnings).toEqual([]);
  expect(record.targets.Grey.gap).toBeLessThan(3e-4);
});

test("past the limit the weakest are unchecked", async () => {
  const many = writeField(
    folder(),
    (row, column) => (row % 3 === 0 && column % 3 === 0 ? ["Alpha", 0.3 + row / 200] : null),
    { width: 75, height: 63 },
  );
  const { out, record } = await run({ scene: many, method: "mf", threshold: 0.1 });
  expect(record.targets.Alpha.detections).toBe(25 * 21);
  expect(listed(out, "Alpha").findIndex(({ verdict }) => verdict === "unchecked")).toBe(MOST_CHECKED.each);
  expect(record.targets.Alpha.verdicts.unchecked).toBe(25 * 21 - MOST_CHECKED.each);
});

test("checking goes on past that while most are rejected", async () => {
  const { record } = await run({ method: "mf", falseAlarmRate: 0.12 });
  expect(record.targets.Alpha.verdicts.rejected).toBeGreaterThan(MOST_CHECKED.each);
  expect(record.targets.Alpha.verdicts.unchecked).toBe(0);
});

describe("a library", () => {
  const untidy = writeLibrary(folder(), "untidy.csv", {
    "Alpha GS2 fine": (nm) => 0.1 + 0.8 * Alpha(nm) * (1 + 0.04 * Math.sin(nm / 300) + 0.008 * Math.sin(nm / 13)),
    "Alpha GS2 again": (nm) => (nm > 1350 && nm < 1450 ? Number.NaN : Alpha(nm)),
    "Alpha.9+Gamma.1 MX1": (nm) => 0.9 * Alpha(nm) + 0.1 * Gamma(nm),
    "Beta GS7": (nm) => (nm > 1800 && nm < 1950 ? Number.NaN : Beta(nm)),
    "Gamma GS9 visible only": (nm) => (nm > 900 ? Number.NaN : Gamma(nm)),
  });

  test.each([alpha, `Alpha=${writeLibrary(folder(), "s.csv", { s: Alpha })}`, "x=pixels:12,12"])(
    "speaks for %s with its other samples, and against the look-alike",
    async (target) => {
      const { out, record } = await run({ targets: [target], library: [untidy] });
      const [name] = Object.keys(record.targets);
      expect(verdicts(listed(out, name))).toEqual(ALPHAS);
      expect(rejected(out, name)).toContainEqual(
        expect.objectContaining({ best_match: "Beta GS7", reason: "Beta GS7 explains it better." }),
      );
      expect(record.inputs.map(({ path }) => path)).toContain(untidy);
    },
  );

  test("names a scene's anomalies, or says that they are none of its spectra", async () => {
    const { out } = await run({ method: "rx", targets: [], library: [untidy], threshold: 250 });
    const named = listed(out, "rx").map((row) => `${verdicts([row])} ${row.best_match.replace(/ GS.*/, "")}`);
    expect(named.sort()).toEqual([
      "unchecked at 10,10 Alpha",
      "unchecked at 10,50 none of these",
      "unchecked at 30,40 Alpha",
      "unchecked at 40,10 Beta",
    ]);
  });

  test("that cannot be used is refused before any work", async () => {
    const onProgress = vi.fn();
    const short = writeLibrary(folder(), "short.csv", { Beta }, { wavelengths: [1, 2, 3, 4, 5], axis: "band" });
    await expect(run({ library: [short], onProgress })).rejects.toThrow(
      /short.csv: its spectra are not on the 100 bands/,
    );
    await expect(run({ library: [library], verify: false })).rejects.toThrow(/--no-verify/);
    expect(onProgress).not.toHaveBeenCalled();
  });

  test("lets identify name pixels", () => {
    const { stdout } = hsdemix([
      "identify",
      scene,
      "--at",
      "pixels:42,12;43,13;12,52;50,50",
      "--library",
      untidy,
      "--json",
    ]);
    const { places } = JSON.parse(stdout);
    expect(places.map(({ name, pixels, bestMatch }) => [name, pixels, bestMatch])).toEqual([
      ["42,12", 2, "Beta GS7"],
      ["12,52", 1, "none of these"],
      ["50,50", 1, "none of these"],
    ]);
    expect(places[0].matches[0].fit).toBeGreaterThan(0.9);
    expect(places[0].matches[0].fillFraction).toBeCloseTo(0.9, 0.5);
  });
});

describe("a new threshold", () => {
  async function lowered(change) {
    const own = writeField(folder(), PLANTED);
    const { out } = await run({ scene: own, threshold: 0.8 });
    expect(verdicts(listed(out, "Alpha"))).toEqual(["confirmed at 10,10"]);
    change(own.replace(/hdr$/, "img"));
    const { warnings } = await rethreshold(out, { threshold: 0.4 });
    return [verdicts(listed(out, "Alpha")).slice(0, 2), warnings];
  }

  test("verifies what it adds while the scene is there", async () => {
    expect(await lowered(() => {})).toEqual([ALPHAS, []]);
  });

  test.each([
    ["gone", rmSync],
    ["changed", (path) => appendFileSync(path, "more")],
  ])("keeps the verdicts, and leaves what it adds unchecked, once the scene is %s", async (_, change) => {
    expect(await lowered(change)).toEqual([
      ["confirmed at 10,10", "unchecked at 30,40"],
      [expect.stringContaining("unchecked")],
    ]);
  });
});

test("the command says what is confirmed", () => {
  const only = writeField(folder(), squares([42, 12, "Beta", 0.9], [12, 12, "Alpha", 1]));
  const { stdout } = hsdemix([
    "detect",
    only,
    "--target",
    alpha,
    "--target",
    `${library}#Gamma`,
    "--target",
    beta,
    "--out",
    folder(),
  ]);
  expect(stdout).toMatch(/^Alpha: 1 confirmed; 1 rejected$.*^Gamma: no Gamma confirmed$/ms);
});
