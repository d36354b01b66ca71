import { counted } from "../common/words.js";
import { REPORT_FILE } from "../outputs/names.js";
import type { RunRecord, TargetRecord } from "../run/record.js";
import { joinPath } from "../storage/paths.js";

/** Such as "no cinnabar confirmed; 1 place could not be ruled out; 6 rejected". Empty where nothing was checked. */
function describeVerdicts(name: string, { verdicts, source, files }: TargetRecord): string {
  if (!verdicts || !files.rejected || source === null) return "";
  const { confirmed, possible, rejected, unchecked } = verdicts;
  return [
    confirmed > 0 ? `${confirmed} confirmed` : `no ${name} confirmed`,
    possible > 0 && `${counted(possible, confirmed > 0 ? "other place" : "place")} could not be ruled out`,
    unchecked > 0 && `${unchecked} unchecked`,
    rejected > 0 && `${rejected} rejected`,
  ]
    .filter(Boolean)
    .join("; ");
}

function describeTarget([name, target]: [string, TargetRecord]): string {
  const { detections, detectedPixels, detectedArea, threshold, statistics } = target;
  const above = `above ${Number(threshold.toPrecision(4))}`;
  const best =
    statistics.score.count > 0 ? `; the best pixel scores ${Number(statistics.score.maximum.toPrecision(4))}` : "";
  const area = detectedArea === null ? "" : `, ${Number(detectedArea.toPrecision(4))} m2`;
  const mask =
    detections === 0
      ? `no detection ${target.verdicts?.rejected ? "is left " : ""}${above}${best}`
      : `${counted(detections, "detection")} ${above} (${counted(detectedPixels, "pixel")}${area})${best}`;
  const marks = Object.entries(target.reviews ?? {}).filter(([, count]) => count > 0);
  const reviews = marks.map(([review, count]) => `${count} marked ${review}`).join(", ");
  return `${name}: ${[describeVerdicts(name, target), mask, reviews].filter(Boolean).join("\n  ")}`;
}

/** The few lines that end a run: what was found, and where the files are. */
export function describeFindings(record: RunRecord, folder: string): string {
  const targets = Object.entries(record.targets).map(describeTarget);
  return [...targets, `The layers are in ${folder}. Open ${joinPath(folder, REPORT_FILE)} to see them.`].join("\n");
}
