import { Command } from "commander";
import { SAMPLE_DEFAULTS, type SampleOptions } from "../../tools/sample/plan.js";
import { writeSample } from "../../tools/sample/write.js";
import { parseNumber } from "../flags.js";
import { watched } from "../watcher.js";

/** As a shell would need it. */
function quoted(word: string): string {
  return /^[\w./][\w./#:=@+-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

export const command: Command = new Command("sample")
  .description("simulate a flightline with planted targets, their spectra and the truth")
  .argument("<DIR>", "the folder to write")
  .option("--size <COLSxROWS>", `the scene's size (default: ${SAMPLE_DEFAULTS.size})`)
  .option("--bands <N>", `bands from 400 to 2479 nm (default: ${SAMPLE_DEFAULTS.bands})`, parseNumber)
  .option("--seed <N>", `another seed gives another landscape (default: ${SAMPLE_DEFAULTS.seed})`, parseNumber)
  .option("--interleave <NAME>", `bil, bip or bsq (default: ${SAMPLE_DEFAULTS.interleave})`)
  .option("--dtype <NAME>", `int16 (0 to 10000) or float32 (0 to 1) (default: ${SAMPLE_DEFAULTS.dtype})`)
  .addHelpText(
    "after",
    "\nExamples:\n  hsdemix sample demo\n  hsdemix sample big --size 600x2000 --bands 425 --dtype float32",
  )
  .action(async (dir: string, options: SampleOptions): Promise<void> => {
    const sample = await watched((watcher) => writeSample(dir, { ...options, ...watcher }));
    const targets = sample.materials.map((name) => `--target ${quoted(`${sample.targets}#${name}`)}`);
    console.log(`scene    ${sample.scene}, with ${sample.planted} planted targets`);
    console.log(`spectra  ${sample.targets}: ${sample.materials.join(", ")}`);
    console.log(`truth    ${sample.truth}, ${sample.truthFeatures}`);
    console.log(`\nTo find them:\n  hsdemix detect ${quoted(sample.scene)} ${targets.join(" ")} --out layers`);
  });
