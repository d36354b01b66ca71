// A user's program. The install checks compile it against the installed package, and run it.
import {
  type DetectOptions,
  demixTiles,
  detect,
  evaluate,
  fitModel,
  InputError,
  type RunRecord,
  readTiles,
  type ScoredTile,
  writeSample,
} from "hsdemix";

const sample = await writeSample("library sample", { size: "100x120", bands: 60 });
const options: DetectOptions = {
  scene: sample.scene,
  targets: { clay: `${sample.targets}#kaolinite` },
  out: "library layers",
};
const run: RunRecord = await detect(options);
const { auc } = await evaluate(`${options.out}/${run.targets.clay.files.score}`, { truth: sample.truth, class: 3 });
if (!(auc > 0.99 && run.targets.clay.detections > 0)) throw new Error(`The clay was not found: the AUC is ${auc}.`);

// @ts-expect-error The types must be real ones, which know the presets.
const refusal: unknown = await detect({ ...options, preset: "fastest" }).catch((error: unknown) => error);
if (!(refusal instanceof InputError)) throw new Error("A bad option gave no InputError.");

const model = await fitModel({ scene: sample.scene, targets: options.targets });
const scored: AsyncIterable<ScoredTile> = readTiles(sample.scene).pipe(demixTiles(model, { solver: "apg" }));
let best = 0;
for await (const { layers } of scored) for (const score of layers.clay.score) if (score > best) best = score;
if (!(best > 0.5)) throw new Error(`The streams did not find the clay: the best score is ${best}.`);
