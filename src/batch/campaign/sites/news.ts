import * as v from "valibot";
import { groupBy } from "../../../common/group.js";
import { counted } from "../../../common/words.js";
import type { SiteAttributes } from "./attributes.js";
import { SITE_STATUSES, SITE_VERDICTS, type SiteStatus, type SiteVerdict } from "./site.js";

const LISTED_CHANGES = 100;
const DESCRIBED_CHANGES = 10;

/** What is kept of each site between runs, to tell what has changed. */
export const TOLD = v.object({
  target: v.string(),
  id: v.string(),
  status: v.picklist(SITE_STATUSES),
  verdict: v.picklist(SITE_VERDICTS),
});

export interface Told {
  readonly target: string;
  readonly id: string;
  readonly status: SiteStatus;
  readonly verdict: SiteVerdict;
}

export interface SiteCount extends Omit<Told, "id"> {
  readonly sites: number;
  /** How many of them got this status in this run. */
  readonly changed: number;
}

/** What a run found to have changed on the ground. */
export interface SiteNews {
  /** How many sites became new, and how many gone, in this run. */
  readonly new: number;
  readonly gone: number;
  /** Those sites, and any that was gone and is back: the 100 that matter most. */
  readonly changes: readonly SiteAttributes[];
  /** All the campaign's sites, by target, status and verdict. */
  readonly counts: readonly SiteCount[];
}

/** The latest change first; then the best verdict, and the best score. */
export function byInterest(a: SiteAttributes, b: SiteAttributes): number {
  const [dayOfA, dayOfB] = [a, b].map((site) => site.gone_by ?? site.last_seen);
  const lead = SITE_VERDICTS.indexOf(a.verdict) - SITE_VERDICTS.indexOf(b.verdict);
  return dayOfB.localeCompare(dayOfA) || lead || b.peak_score - a.peak_score;
}

/** `sites` is null where nothing has changed since `earlier`. */
export function newsOf(
  targets: readonly string[],
  sites: readonly SiteAttributes[] | null,
  earlier: readonly Told[],
): SiteNews {
  const before = new Map(earlier.map(({ target, id, status }) => [`${id} ${target}`, status]));
  const statusBefore = ({ target, id }: Told): SiteStatus | undefined => before.get(`${id} ${target}`);
  const isChanged = (site: Told): boolean => statusBefore(site) !== site.status;
  const kindOf = ({ target, status, verdict }: Omit<Told, "id">): string => `${status} ${verdict} ${target}`;
  const kinds = groupBy<Told, string>(sites ?? earlier, kindOf);
  const counts = targets.flatMap((target) =>
    SITE_STATUSES.flatMap((status) =>
      SITE_VERDICTS.map((verdict) => {
        const found = kinds.get(kindOf({ target, status, verdict })) ?? [];
        return { target, status, verdict, sites: found.length, changed: found.filter(isChanged).length };
      }),
    ),
  );
  const changes = (sites ?? []).filter(
    (site) => isChanged(site) && (site.status !== "seen again" || statusBefore(site) === "gone"),
  );
  const [fresh, gone] = ["new", "gone"].map((wanted) => changes.filter(({ status }) => status === wanted).length);
  return { new: fresh, gone, changes: changes.sort(byInterest).slice(0, LISTED_CHANGES), counts };
}

/** A few lines for people. */
export function describeNews({ new: fresh, gone, changes, counts }: SiteNews): string[] {
  const sum = (rows: readonly SiteCount[], key: "sites" | "changed"): number =>
    rows.reduce((total, row) => total + row[key], 0);
  const verified = counts.filter(({ status, verdict }) => status === "new" && verdict !== "unchecked");
  const confirmed = sum(
    verified.filter(({ verdict }) => verdict === "confirmed"),
    "changed",
  );
  const news = `${counted(fresh, "new site")}${sum(verified, "changed") > 0 ? ` (${confirmed} confirmed)` : ""} and ${gone} gone`;
  const lines = changes.slice(0, DESCRIBED_CHANGES).map(({ status, target, id, verdict, latitude, longitude }) => {
    const change = status === "seen again" ? "back" : status;
    return `${change.padEnd(8)}${target} ${id}, ${verdict}, at ${latitude.toFixed(6)}, ${longitude.toFixed(6)}`;
  });
  return [`${news}, of ${sum(counts, "sites")} in all${lines.length > 0 ? ":" : "."}`, ...lines];
}
