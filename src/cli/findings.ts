import { counted } from "../common/words.js";
import { REPORT_FILE } from "../outputs/names.js";
import type { RunRecord, TargetRecord } from "../run/record.js";
import { joinPath } from "../storage/paths.js";

function describeTarget([name, target]: [string, TargetRecord]): string {
  const { detections, detectedPixels, detectedArea, threshold, statistics } = target;
  const above = `above ${Number(threshold.toPrecision(4))}`;
  const best =
    statistics.score.count > 0 ? `; the best pixel scores ${Number(statistics.score.maximum.toPrecision(4))}` : "";
  if (detections === 0) return `${name}: no detection ${above}${best}`;
  const area = detectedArea === null ? "" : `, ${Number(detectedArea.toPrecision(4))} m2`;
  return `${name}: ${counted(detections, "detection")} ${above} (${counted(detectedPixels, "pixel")}${area})${best}`;
}

/** The few lines that end a run: what was found, and where the files are. */
export function describeFindings(record: RunRecord, folder: string): string {
  const targets = Object.entries(record.targets).map(describeTarget);
  return [...targets, `The layers are in ${folder}. Open ${joinPath(folder, REPORT_FILE)} to see them.`].join("\n");
}
