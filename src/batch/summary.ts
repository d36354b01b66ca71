import { counted } from "../common/words.js";
import type { Verdict } from "../demix/identify/verification.js";
import { VERDICTS } from "../demix/identify/verification.js";
import type { SiteNews } from "./campaign/sites/news.js";
import { describeNews } from "./campaign/sites/news.js";
import { verdictText } from "./events.js";
import { type Outcome, STATUSES } from "./outcome.js";

export const SUMMARY_VERSION = 1;

/** What a run did. It is also summary.json. */
export interface BatchSummary {
  /** Of this layout. */
  readonly version: number;
  readonly pipeline: string;
  readonly out: string;
  readonly shard: string | null;
  readonly dryRun: boolean;
  readonly started: string;
  readonly seconds: number;
  /** Whether nothing failed and the run was not stopped. */
  readonly ok: boolean;
  /** What a campaign found to be new and gone. Null for other runs, and where no scene has a place on Earth. */
  readonly sites: SiteNews | null;
  readonly counts: Readonly<Record<Outcome["status"], number>>;
  readonly scenes: readonly Outcome[];
  /** Whether the model had to be fitted, and the names in `out` of the merged products. */
  readonly campaign: {
    readonly model: string;
    readonly neededFit: boolean;
    readonly products: readonly string[];
  } | null;
  /** Failures that are no one scene's. */
  readonly errors: readonly string[];
}

export function countStatuses(outcomes: readonly Outcome[]): BatchSummary["counts"] {
  const counts = STATUSES.map((status) => [status, outcomes.filter((outcome) => outcome.status === status).length]);
  return Object.fromEntries(counts);
}

export interface Finding {
  readonly target: string;
  readonly detections: number;
  readonly verdicts: Readonly<Record<Verdict, number>>;
}

/** Each target's totals over the scenes that this run did. */
export function findingsOf({ scenes }: BatchSummary): Finding[] {
  const targets = new Set(scenes.flatMap(({ detections }) => Object.keys(detections ?? {})));
  const sum = (count: (scene: Outcome) => number | undefined): number =>
    scenes.reduce((total, scene) => total + (count(scene) ?? 0), 0);
  return [...targets].map((target) => {
    const verdicts = VERDICTS.map((verdict) => [verdict, sum((scene) => scene.verdicts?.[target]?.[verdict])]);
    return { target, detections: sum((scene) => scene.detections?.[target]), verdicts: Object.fromEntries(verdicts) };
  });
}

/** 2 where only inputs are at fault, as for every command; 1 for any other failure. */
export function exitCodeOf({ ok, errors, scenes }: BatchSummary): number {
  if (ok) return 0;
  return errors.length === 0 && scenes.every(({ fault }) => fault === undefined || fault === "input") ? 2 : 1;
}

/** A few lines for people: what is new and gone, each scene that needs a look, then the counts. */
export function describeSummary(summary: BatchSummary): string {
  const { scenes, counts, dryRun, campaign, sites, out, seconds } = summary;
  const label = (status: string): string => (dryRun && status === "pending" ? "to do" : status);
  const listed = scenes.filter(({ status }) => dryRun || ["failed", "waiting", "busy"].includes(status));
  const lines = listed.map(
    ({ status, name, reason = "it is up to date" }) => `${label(status).padEnd(8)}${name}: ${reason}`,
  );
  if (campaign?.neededFit && dryRun) lines.unshift(`${"to fit".padEnd(8)}${campaign.model}`);
  if (sites) lines.unshift(...describeNews(sites));
  const totals = STATUSES.filter((status) => counts[status] > 0).map((status) => `${counts[status]} ${label(status)}`);
  const whole = `${counted(scenes.length, "scene")}${totals.length > 0 ? `: ${totals.join(", ")}` : ""}`;
  lines.push(dryRun ? `${whole}. Nothing was written.` : `${whole} (${seconds.toFixed(1)} s). Layers are in ${out}`);
  for (const { target, detections, verdicts } of findingsOf(summary))
    lines.push(`${target}: ${counted(detections, "detection")}${verdictText(verdicts)} in the scenes just done`);
  if (campaign?.products.length) lines.push(`The campaign's merged results are there too: open index.html.`);
  return lines.join("\n");
}
