// Prints how `--solver apg` ends from a warm and from a cold start, for the figures in docs/paper.md. Build first.
//
//     node bench/starts.mjs SCENES
//
// SCENES is the folder of the real scenes. Each one's target is 15 pixels drawn from its class.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { detect, evaluate, makeDictionary } from "../dist/index.js";

const [folder] = process.argv.slice(2);
if (!folder) {
  console.error("usage: node bench/starts.mjs SCENES");
  process.exit(2);
}
/** @type {Record<string, { cube: string, target?: number }>} */
const scenes = JSON.parse(readFileSync(join(folder, "scenes.json"), "utf8"));
/** The class to find in the scenes whose truth has several. */
const CLASSES = new Map([
  ["indian_pines", 16],
  ["salinas_a", 1],
  ["dlr_hysu", 1],
]);
const PAPERS = ["indian_pines", "pavia_university_crop"];
/** @type {import("../dist/index.js").Settings[]} */
const PAPER_MODELS = [
  { preset: "paper", sparsity: "column" },
  { preset: "paper", sparsity: "entry" },
];

const scratch = mkdtempSync(join(tmpdir(), "hsdemix-starts-"));
const [dictionary, out] = [join(scratch, "dictionary.json"), join(scratch, "layers")];
try {
  for (const [name, { cube, target = CLASSES.get(name) }] of Object.entries(scenes)) {
    const [scene, truth] = [cube, "truth.tif"].map((file) => join(folder, name, file));
    await makeDictionary({ scene, target: `${truth}#${target}`, atoms: 15, out: dictionary });
    for (const settings of [{}, ...(PAPERS.includes(name) ? PAPER_MODELS : [])]) {
      for (const start of /** @type {const} */ (["warm", "cold"])) {
        const run = await detect({ scene, targets: { t: dictionary }, out, solver: "apg", start, ...settings });
        const { objective, gap, sweeps, iterations, converged } = run.targets.t;
        const { auc } = await evaluate(join(out, "t.score.tif"), { truth, class: target });
        console.log(JSON.stringify({ name, ...settings, start, objective, gap, sweeps, iterations, converged, auc }));
      }
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
