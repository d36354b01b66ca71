import { INDEX_FILE } from "../batch/campaign/product.js";
import { isCampaign, type RevisedCampaign } from "../batch/campaign/revise.js";
import { describeNews } from "../batch/campaign/sites/news.js";
import { verdictText } from "../batch/events.js";
import { counted } from "../common/words.js";
import type { RunRecord } from "../run/record.js";
import { joinPath } from "../storage/paths.js";
import { describeFindings } from "./findings.js";

/** The lines that end a command which changes a run, or all of a campaign's. */
export function describeRevised(revised: RunRecord | RevisedCampaign, folder: string): string {
  if (!isCampaign(revised)) return describeFindings(revised, folder);
  const scenes = Object.entries(revised.scenes).map(([name, { targets }]) => {
    const found = Object.entries(targets).map(
      ([target, { detections, verdicts }]) => `${detections} of ${target}${verdictText(verdicts)}`,
    );
    return `${name}: ${found.join(", ")}`;
  });
  const end = `${counted(scenes.length, "scene")} changed, and merged again. Open ${joinPath(folder, INDEX_FILE)} to see them.`;
  return [...scenes, ...(revised.sites ? describeNews(revised.sites) : []), end].join("\n");
}
