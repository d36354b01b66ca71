import { Command } from "commander";
import { DICTIONARY_OPTIONS, type DictionaryOptions, makeDictionary } from "../../tools/dictionary/dictionary.js";
import { addOptions } from "../flags.js";
import { watched } from "../watcher.js";

const EXAMPLES = `
Examples:
  hsdemix dictionary line.hdr --target roofs.geojson --atoms 15 --out roof.json
  hsdemix dictionary line.hdr --target truth.tif#16 --atoms 10 --rho 0.1 --out tower.json
  hsdemix dictionary --target library.sli#kaolinite --atoms 4 --out kaolinite.json`;

const dictionary: Command = new Command("dictionary")
  .description("sample or learn a dictionary from examples, and save it for --target")
  .argument("[SCENE]", "where the example pixels are; a library needs none")
  .requiredOption("--target <SOURCE>", "the examples: a spectra file, pixels:ROW,COL;..., a GeoJSON or a mask raster")
  .requiredOption("--out <FILE.json>", "the dictionary to write");

export const command: Command = addOptions(dictionary, DICTIONARY_OPTIONS)
  .addHelpText("after", EXAMPLES)
  .action(async (scene: string | undefined, options: DictionaryOptions): Promise<void> => {
    const made = await watched((watcher) => makeDictionary({ ...options, scene, ...watcher }));
    const from = `from ${made.examples} examples, on ${made.bands} bands`;
    console.log(
      made.residual === null
        ? `${options.out}: ${made.atoms} sampled ${from}`
        : `${options.out}: ${made.atoms} learned ${from}; residual ${(100 * made.residual).toPrecision(2)}%`,
    );
  });
