import { Command } from "commander";
import { counted } from "../../common/words.js";
import { type ExportOptions, exportDetections } from "../../tools/export.js";
import { watched } from "../watcher.js";

const HELP = `
KML and GPX hold a point at each detection's peak. A GeoPackage holds the outlines in the scene's coordinate system.

Example:
  hsdemix export layers --to crew.gpx --only true`;

function parseChoices(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(",").map((choice) => choice.trim().toLowerCase())];
}

export const command: Command = new Command("export")
  .description("write the detections of all targets into one file, for the field or a GIS")
  .argument("<DIR>", "the --out folder of a finished detect")
  .requiredOption("--to <FILE>", "a .kml, .gpx, .gpkg, .geojson or .csv")
  .option("--only <WHICH>", "confirmed, true (marked so) or confirmed,true; never one marked false", parseChoices)
  .addHelpText("after", HELP)
  .action(async (folder: string, flags: ExportOptions): Promise<void> => {
    const { path, detections, leftOut } = await watched((watcher) =>
      exportDetections(folder, { ...flags, ...watcher }),
    );
    console.log(`${path}: ${counted(detections, "detection")}${leftOut > 0 ? `; --only left out ${leftOut}` : ""}.`);
  });
