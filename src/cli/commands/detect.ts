import { Command } from "commander";
import { jsonText } from "../../common/json.js";
import { detect } from "../../run/detect.js";
import { SETTINGS, type Settings } from "../../run/settings.js";
import { describeFindings } from "../findings.js";
import { addSettings, collect } from "../flags.js";
import { watched } from "../watcher.js";

type Flags = Settings & { target?: string[]; out: string; json?: boolean };

const HELP = `
SOURCE is one of:
  library.csv              a spectra or dictionary file, all of whose spectra are the target
  library.csv#red metal    those whose name is, or failing that contains, the text
  pixels:ROW,COL;ROW,COL   pixels of the scene, counted from 0
  marks.gpkg, mask.tif     examples marked in a GIS: GeoJSON, Shapefile, KML and more

Examples:
  hsdemix detect line.hdr --target "roof=library.csv#red metal" --out layers
  hsdemix detect line.tif --target "tarp=pixels:120,44;121,44" --method ace --out layers`;

/** Headings for --help. A setting that none lists is the detector's. */
const GROUPS: Readonly<Record<string, readonly (keyof Settings)[]>> = {
  "Options:": ["reject", "review", "targetScale"],
  "Verification:": ["library", "verify"],
  "Radiance:": ["correct", "panels", "panelSpectra"],
  "What to write:": ["threshold", "falseAlarmRate", "minPixels", "write"],
  "What to read:": ["bands", "window", "bbox", "aoi", "mask", "nodata", "wavelengths", "glt", "variable", "reader"],
  "The machine:": ["backend", "threads", "memory", "tile"],
};

function addGroups(command: Command): Command {
  const grouped = Object.values(GROUPS).flat();
  const rest = (Object.keys(SETTINGS) as (keyof Settings)[]).filter((key) => !grouped.includes(key));
  for (const [heading, keys] of Object.entries({ ...GROUPS, "The detector:": rest })) {
    addSettings(command.optionsGroup(heading), keys);
  }
  return command.optionsGroup("Options:");
}

export const command: Command = addGroups(
  new Command("detect")
    .description("find targets in a scene, and write layers, detections and a report")
    .argument("<SCENE>", "a hyperspectral scene: a file or a URL")
    .option("--target <[NAME=]SOURCE>", "what to find; may be repeated, and sources with one NAME are joined", collect)
    .requiredOption("--out <DIR>", "the folder for the results")
    .option("--json", "print the run's record, as in run.json, in place of the summary"),
)
  .addHelpText("after", HELP)
  .action(async (scene: string, { target, out, json, ...settings }: Flags) => {
    const record = await watched((watcher) => detect({ scene, targets: target, out, ...settings, ...watcher }));
    for (const [name, { notes }] of Object.entries(record.targets)) {
      if (Array.isArray(notes) && notes.length > 0) console.error(`note: ${name}: ${notes.join("; ")}.`);
    }
    console.log(json ? jsonText(record).trimEnd() : describeFindings(record, out));
  });
