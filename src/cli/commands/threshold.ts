import { Command } from "commander";
import { rethreshold, type ThresholdOptions } from "../../run/threshold.js";
import { describeFindings } from "../findings.js";
import { addSettings } from "../flags.js";
import { watched } from "../watcher.js";

export const command: Command = addSettings(new Command("threshold"), ["threshold", "falseAlarmRate", "minPixels"])
  .description("redo a run's masks, detections and report at another threshold, without the scene")
  .argument("<DIR>", "the --out folder of a finished detect")
  .addHelpText("after", "\nExample:\n  hsdemix threshold layers --false-alarm-rate 1e-4 --min-pixels 3")
  .action(async (folder: string, flags: ThresholdOptions): Promise<void> => {
    const record = await watched((watcher) => rethreshold(folder, { ...flags, ...watcher }));
    console.log(describeFindings(record, folder));
  });
