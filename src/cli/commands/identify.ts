import { Command } from "commander";
import { counted } from "../../common/words.js";
import { IDENTIFY_OPTIONS, type IdentifiedPlace, type IdentifyOptions, identify } from "../../tools/identify.js";
import { addOptions } from "../flags.js";
import { watched } from "../watcher.js";

const HELP = `
Each feature of a vector is a place, and so is each group of pixels that touch.
"fit" is the share of what sets the place apart from its ground that a spectrum explains.
"evidence" is its lead over an unknown material, in nats.

Example:
  hsdemix identify line.hdr --at "pixels:120,44" --library usgs.sli`;

function describe({ name, pixels, bestMatch, matches }: IdentifiedPlace): string {
  const width = Math.max(...matches.map((match) => match.name.length));
  const lines = matches.map(
    ({ name, fit, evidence }) =>
      `  ${name.padEnd(width)}  fit ${(100 * fit).toFixed(0).padStart(3)}%  evidence ${evidence.toFixed(1)}`,
  );
  return [`${name} (${counted(pixels, "pixel")}): ${bestMatch ?? "no data"}`, ...lines].join("\n");
}

export const command: Command = addOptions(
  new Command("identify")
    .description("name the material at some pixels or marks, from a library")
    .argument("<SCENE>", "a hyperspectral scene: a file or a URL")
    .requiredOption("--at <SOURCE>", "pixels:ROW,COL;ROW,COL, or a vector or a mask that marks pixels")
    .option("--json", "print JSON"),
  IDENTIFY_OPTIONS,
)
  .addHelpText("after", HELP)
  .action(async (scene: string, { json, ...options }: Omit<IdentifyOptions, "scene"> & { json?: boolean }) => {
    const result = await watched((watcher) => identify({ scene, ...options, ...watcher }));
    console.log(json ? JSON.stringify(result) : result.places.map(describe).join("\n"));
  });
