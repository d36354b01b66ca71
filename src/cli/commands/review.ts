import { Command } from "commander";
import { reviewFolder } from "../../batch/campaign/review.js";
import { describeRevised } from "../revised.js";
import { watched } from "../watcher.js";

export const command: Command = new Command("review")
  .description("put an analyst's marks into a run's detections, mask and report")
  .argument("<DIR>", "the --out folder of a finished detect, or a campaign's")
  .argument("<FILE>", "the marks that the report saved, or any vector with a column named review")
  .option("--replace", "drop the folder's earlier marks, rather than add to them")
  .addHelpText("after", "\nExample:\n  hsdemix review layers line.review.geojson")
  .action(async (folder: string, file: string, { replace }: { replace?: boolean }): Promise<void> => {
    const revised = await watched((watcher) => reviewFolder(folder, { file, replace, ...watcher }));
    console.log(describeRevised(revised, folder));
  });
