import { cpSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import * as library from "../dist/index.js";
import { ROOT, run, scratchFolders } from "./support/environment.js";

const newFolder = scratchFolders();

const VALUES =
  `InputError applyReview demixTiles describeFile detect doctor evaluate exportDetections fitModel identify loadModel
  makeDictionary readTiles recoveryTheory rethreshold runPipeline runWorker saveModel stitchLayers
  sweep writeSample`.split(/\s+/);
const TYPES = `BatchEvent BatchOptions BatchSummary DemixOptions DescribeOptions DetectOptions DictionaryOptions
  DictionarySummary EvaluateOptions Evaluation ExportOptions ExportSummary FileDescription FitOptions
  Health Identification IdentifyOptions Model Outcome Parts Progress ReadOptions ReviewOptions RevisedCampaign RunRecord Sample SampleOptions SceneDescription
  ScoredTile Settings SpectraDescription StitchOptions SweepOptions SweepResult TargetRecord Theory
  ThresholdOptions Tile Watcher WorkerOptions`.split(/\s+/);

test("exports these and no more", () => {
  expect(Object.keys(library).sort()).toEqual(VALUES);
  const lists = readFileSync(join(ROOT, "dist/index.d.ts"), "utf8").matchAll(/export type \{([^}]*)\}/g);
  expect([...lists].flatMap(([, names]) => names.match(/\w+/g)).sort()).toEqual(TYPES);
});

test("every export is in the library's page", () => {
  const page = readFileSync(join(ROOT, "docs/library.md"), "utf8");
  expect([...VALUES, ...TYPES].filter((name) => !new RegExp(`\`${name}\\b`).test(page))).toEqual([]);
});

test("importing it needs no other package, and none of the work's code", () => {
  const copy = join(newFolder(), "hsdemix");
  mkdirSync(copy);
  for (const file of [
    "package.json",
    "dist/index.js",
    "dist/common/arguments.js",
    "dist/common/errors.js",
    "dist/common/stream-work.js",
  ]) {
    cpSync(join(ROOT, file), join(copy, file));
  }
  const source = `import("${pathToFileURL(join(copy, "dist/index.js"))}").then((m) => console.log(typeof m.detect))`;
  expect(run(process.execPath, ["-e", source]).trim()).toBe("function");
});

test("each function does its command's work", async () => {
  const folder = newFolder();
  const { scene, targets, truth } = await library.writeSample(join(folder, "sample"), { size: "60x80", bands: 30 });
  const [target, out] = [`${targets}#kaolinite`, join(folder, "layers")];
  expect(await library.describeFile(scene)).toMatchObject({ kind: "scene", width: 60, bands: 30 });
  expect(await library.describeFile(truth, { anyKind: true })).toHaveProperty("classes.0.value", 0);
  expect(await library.makeDictionary({ target: targets, atoms: 2, out: join(folder, "d.json") })).toMatchObject({
    examples: 3,
    atoms: 2,
  });

  const record = await library.detect({ scene, targets: [target], out });
  expect(record.targets.kaolinite.detections).toBeGreaterThan(0);
  expect(record.backend).toBe((await library.doctor()).backend);
  expect((await library.evaluate(join(out, "kaolinite.score.tif"), { truth, class: 3 })).auc).toBeGreaterThan(0.95);
  expect((await library.rethreshold(out, { threshold: 100 })).targets.kaolinite.detections).toBe(0);
  expect((await library.sweep({ scene, target, steps: 2, sample: 500 })).points.length).toBeGreaterThan(2);
});

test.each([
  ["detect", () => library.detect(undefined), /needs `scene` and `out`/],
  ["a batch's model", () => library.detect({ scene: "a", out: "b", model: "c" }), /no option "model"/],
  ["a batch's checkpoint", () => library.detect({ scene: "a", out: "b", checkpoint: "c" }), /no option "checkpoint"/],
  ["runPipeline", () => library.runPipeline(join(newFolder(), "absent.yaml")), /absent\.yaml/],
  ["runWorker", () => library.runWorker({ queue: "no address" }), /redis:/],
  ["recoveryTheory", () => library.recoveryTheory({ background: [], dictionary: [], coefficients: [] }), /background/],
  [
    "a controller for a signal",
    () => library.detect({ signal: new AbortController() }),
    /^signal: .*got AbortController/,
  ],
  ["a callback", () => library.detect({ onProgress: true }), /^onProgress: expected a function, got boolean/],
  ["a BigInt", () => library.detect({ scene: "a", out: "b", threads: 2n }), /got a value of type bigint/],
  ["no options", () => library.rethreshold("a"), /^options: expected an object, got undefined/],
  ["a URL for a path", () => library.describeFile(pathToFileURL("a")), /^path: expected a string, got URL/],
  ["describeFile", () => library.describeFile("a", { pixels: [1, 2] }), /no option "pixels"/],
  ["evaluate", () => library.evaluate("a", { truth: "b", clas: 3 }), /no option "clas"/],
  ["no truth", () => library.evaluate("a", {}), /^truth: expected a string, got undefined/],
  ["writeSample", () => library.writeSample(newFolder(), { band: 3 }), /no option "band"/],
  ["makeDictionary", () => library.makeDictionary({ target: ["a"], out: "b" }), /^target: .*got Array/],
  ["sweep", () => library.sweep({ scene: "a", target: "b", truth: 3 }), /^truth: .*got number/],
  ["no parts", () => library.recoveryTheory({}), /^background: expected an array/],
  ["a misspelt dry run", () => library.runPipeline("a", { dryrun: true }), /no option "dryrun"/],
  ["text for a switch", () => library.runPipeline("a", { force: "false" }), /^force: expected true or false/],
  ["a worker's option", () => library.runWorker({ queue: "no address", stall: 1 }), /no option "stall"/],
])("bad input to %s rejects with the exported InputError", async (_, call, message) => {
  const error = await call().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(library.InputError);
  expect(error.message).toMatch(message);
});
