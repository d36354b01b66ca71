// The release and this tree must give the same results on real scenes. .ci/check-release.sh runs every pair.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { describeWith, scratchFolders, shared } from "../support/environment.js";
import { movedInFolder, readLayer, runAsRelease, runRelease } from "../support/release.js";

const PRESETS = ["adaptive", "robust", "subpixel", "paper", "paper --sparsity entry"];
const CLASSICAL = ["ace", "mf", "cem", "sam", "osp", "tcimf", "mtmf", "rx"];
const BASELINES = ["rpca-pinv", "op-pinv", "max-correlation", "max-correlation-pinv"];
const SOLVED = [...PRESETS.map((preset) => `--preset ${preset}`), "--method rpca-pinv", "--method op-pinv"];
const IS_FULL = Boolean(process.env.HSDEMIX_EVERY_PAIR);
/** A change to Algorithm 1 shows in its first iterations, and the rest take most of the time. */
const APG = IS_FULL ? "--solver apg" : "--solver apg --iterations 12";
const CHOICES = [
  ...PRESETS.map((preset) => `--preset ${preset} --write coefficients`),
  ...[...CLASSICAL, ...BASELINES].map((method) => `--method ${method}`),
  ...SOLVED.map((choice) => `${choice} ${APG}`),
];

/** Two field spectra where the scene has them; elsewhere, three pixels of its target or of its last class. */
async function targetsOf(name, { field, target }) {
  if (field)
    return ["red metal", "blue fabric"].map((text) => `${shared("scenes", name, "field_spectra.csv")}#${text}`);
  const { values, about } = await readLayer(shared("scenes", name, "truth.tif"));
  const [label, width] = [target ?? Math.max(...values), about.shape[0]];
  const marked = [...values.keys()].filter((pixel) => values[pixel] === label);
  const chosen = [1, 3, 5].map((sixths) => marked[Math.floor((sixths * marked.length) / 6)]);
  return [`t=pixels:${chosen.map((pixel) => `${Math.floor(pixel / width)},${pixel % width}`).join(";")}`];
}

describeWith(["shared", "release"], "detect gives the release's results", () => {
  const newFolder = scratchFolders();
  const scenes = JSON.parse(readFileSync(shared("scenes/scenes.json"), "utf8"));
  const names = Object.keys(scenes);
  const pairs = IS_FULL
    ? names.flatMap((name) => CHOICES.map((choice) => [name, choice]))
    : CHOICES.map((choice, i) => [names[i % names.length], choice]);

  test.each(pairs)("on %s with %s", async (name, choice) => {
    const targets = choice.includes("rx") ? [] : await targetsOf(name, scenes[name]);
    const args = [
      ...["detect", shared("scenes", name, scenes[name].cube), ...targets.flatMap((target) => ["--target", target])],
      ...`${choice} --backend native --threads 1 --out layers`.split(" "),
    ];
    const [old, now] = [newFolder(), newFolder()];
    const ended = await Promise.all([runRelease(args, old), runAsRelease(args, now)]);
    // It needs two spectra for a target, and a field spectrum is one.
    if (choice.endsWith("max-correlation-pinv") && scenes[name].field)
      return expect(ended.map(({ status }) => status)).toEqual([2, 2]);
    for (const { status, stderr } of ended) expect(status, stderr).toBe(0);
    expect(await movedInFolder([old, now], "layers")).toEqual([]);
  });
});
