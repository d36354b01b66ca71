import { Command } from "commander";
import { revise } from "../../batch/campaign/revise.js";
import { rethreshold, type ThresholdOptions } from "../../run/threshold.js";
import { addSettings } from "../flags.js";
import { describeRevised } from "../revised.js";
import { watched } from "../watcher.js";

export const command: Command = addSettings(new Command("threshold"), ["threshold", "falseAlarmRate", "minPixels"])
  .description("redo a run's masks, detections and report at another threshold, without the scene")
  .argument("<DIR>", "the --out folder of a finished detect, or a campaign's")
  .option("--auto", "go back to the threshold that is chosen from the scores")
  .option("--target <NAME>", "change only this target")
  .addHelpText("after", "\nExample:\n  hsdemix threshold layers --false-alarm-rate 1e-4 --min-pixels 3")
  .action(async (folder: string, flags: ThresholdOptions): Promise<void> => {
    const revised = await watched((watcher) =>
      revise(folder, (run, own) => rethreshold(run, { ...flags, ...own }), watcher),
    );
    console.log(describeRevised(revised, folder));
  });
