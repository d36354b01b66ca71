// Prints the paper's AUCs beside ours, as the tables of docs/paper.md. Build first.
//
//     node bench/paper.mjs SCENES [--steps 100] [--sample 30000]
//
// SCENES holds indian_pines/ and pavia_university_crop/, each with cube.hdr and truth.tif.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { detect } from "../dist/run/detect.js";
import { makeDictionary } from "../dist/tools/dictionary/dictionary.js";
import { evaluate } from "../dist/tools/evaluate/evaluate.js";
import { sweep } from "../dist/tools/sweep/sweep.js";

// From Tables I to IV of the paper: D-RPCA(E), RPCA†, D-RPCA(C), OP†, MF and MF†. A * marks a flipped ROC.
// For learned atoms its two tables of Indian Pines differ in MF and MF†; these are the entry-wise table's.
const SCENES = [
  {
    folder: "indian_pines",
    class: 16,
    rows: [
      { atoms: 4, rho: 0.01, paper: "0.989 0.974 0.998 0.998 0.994* 0.946*" },
      { atoms: 4, rho: 0.1, paper: "0.997 0.997 0.998 0.682* 0.998 0.998" },
      { atoms: 4, rho: 0.5, paper: "0.991 0.988 0.998 0.998 0.555 0.939*" },
      { atoms: 10, rho: 0.01, paper: "0.972 0.990 0.993 0.988 0.681* 0.619*" },
      { atoms: 10, rho: 0.1, paper: "0.993 0.961 0.997 0.928 0.713* 0.523" },
      { atoms: 10, rho: 0.5, paper: "0.996 0.908 0.997 0.847 0.781 0.539*" },
      { atoms: 15, paper: "0.998 0.900 0.998 0.900 0.978 0.857" },
    ],
  },
  {
    folder: "pavia_university_crop",
    class: 5,
    rows: [
      { atoms: 30, rho: 0.01, paper: "0.992 0.925 0.991 0.705 0.962 0.498" },
      { atoms: 30, rho: 0.1, paper: "0.992 0.664 0.994 0.904 0.986 0.660" },
      { atoms: 30, rho: 0.5, paper: "0.992 0.671 0.995 0.887 0.993 0.442*" },
      { atoms: 60, paper: "0.995 0.793 0.994 0.907 0.994 0.700" },
    ],
  },
];
const SWEPT = {
  "D-RPCA(E)": { preset: "paper", sparsity: "entry" },
  "RPCA†": { method: "rpca-pinv" },
  "D-RPCA(C)": { preset: "paper", sparsity: "column" },
  "OP†": { method: "op-pinv" },
};
const DIRECT = {
  MF: { method: "max-correlation" },
  "MF†": { method: "max-correlation-pinv" },
  "`paper`, automatic λ": { preset: "paper" },
  "`robust`": { preset: "robust" },
};

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { steps: { type: "string", default: "100" }, sample: { type: "string", default: "30000" } },
});
if (positionals.length !== 1) {
  console.error("usage: node bench/paper.mjs SCENES [--steps 100] [--sample 30000]");
  process.exit(2);
}

const grid = { steps: Number(values.steps), sample: Number(values.sample) };
const printRow = (cells) => console.log(`| ${cells.join(" | ")} |`);
const shown = (auc) => (auc < 0.5 ? `${(1 - auc).toFixed(3)}*` : auc.toFixed(3));

async function measure(scene, question, target, out) {
  const aucs = [];
  for (const settings of Object.values(SWEPT)) {
    aucs.push((await sweep({ scene, target, ...question, ...settings, ...grid })).best.auc);
  }
  for (const settings of Object.values(DIRECT)) {
    await detect({ scene, targets: { t: target }, out, ...settings });
    aucs.push((await evaluate(join(out, "t.score.tif"), question)).auc);
  }
  return aucs;
}

const scratch = mkdtempSync(join(tmpdir(), "hsdemix-paper-"));
try {
  for (const { folder, class: label, rows } of SCENES) {
    const [scene, truth] = ["cube.hdr", "truth.tif"].map((name) => join(positionals[0], folder, name));
    const columns = ["dictionary", ...Object.keys(SWEPT), ...Object.keys(DIRECT)];
    console.log(`\n${folder}, class ${label}: ours (the paper's)\n`);
    printRow(columns);
    printRow(columns.map(() => "---"));
    for (const { atoms, rho, paper } of rows) {
      const dictionary = join(scratch, "dictionary.json");
      await makeDictionary({ scene, target: `${truth}#${label}`, atoms, rho, out: dictionary });
      const aucs = await measure(scene, { truth, class: label }, dictionary, join(scratch, "layers"));
      const theirs = paper.split(" ");
      const cells = aucs.map((auc, i) => (theirs[i] ? `${shown(auc)} (${theirs[i]})` : shown(auc)));
      printRow([
        rho ? `${atoms} learned, ρ ${rho}` : `${atoms} sampled`,
        ...cells.map((cell) => cell.replaceAll("*", "\\*")),
      ]);
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
