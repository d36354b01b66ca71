// A campaign's index.html: what is new and what is gone first, then the targets and the scenes. It works offline.
import { readFileSync } from "node:fs";
import { escapeMarkup } from "../../../common/markup.js";
import { packagePath } from "../../../common/package.js";
import { REPORT_FILE } from "../../../outputs/names.js";
import { areaText, countText, grouped, significant } from "../../../outputs/report/format.js";
import type { TargetRecord } from "../../../run/record.js";
import { hrefOf, type Member } from "../member.js";
import { COLLECTION_FILE, type TargetProduct } from "../product.js";
import type { SiteAttributes } from "../sites/attributes.js";
import { timeOf } from "../sites/dates.js";
import { byInterest } from "../sites/news.js";
import type { SiteStatus } from "../sites/site.js";
import { campaignMap, siteHref } from "./map.js";
import { type Column, link, numberColumn, table, textColumn } from "./table.js";

/** Of each status. The rest are in NAME.sites.geojson. */
const LISTED_SITES = 500;
const HEADINGS: Readonly<Record<SiteStatus, string>> = { new: "New", gone: "Gone", "seen again": "Seen again" };

export interface IndexInput {
  readonly id: string;
  readonly members: readonly Member[];
  readonly products: readonly TargetProduct[];
  /** Null if no scene has a place on Earth. */
  readonly sites: readonly SiteAttributes[] | null;
}

function asset(name: string): string {
  return readFileSync(packagePath(`dist/batch/campaign/index/${name}`), "utf8");
}

function scoreText(score: number): string {
  return Math.abs(score) < 10 ? score.toFixed(2) : significant(score, 3);
}

function headline(sites: readonly SiteAttributes[] | null): string {
  if (!sites) return "No scene has a place on Earth, so detections are not merged into sites.";
  const [fresh, gone, again] = Object.keys(HEADINGS).map((wanted) => sites.filter(({ status }) => status === wanted));
  const confirmed = fresh.filter(({ verdict }) => verdict === "confirmed").length;
  const verified = fresh.some(({ verdict }) => verdict !== "unchecked") ? ` (${grouped(confirmed)} confirmed)` : "";
  const news = `<b class="new">${grouped(fresh.length)} new</b>${verified}, <b class="gone">${grouped(gone.length)} gone</b>`;
  return sites.length === 0
    ? "No site has been found."
    : `${countText(sites.length, "site")}: ${news} and ${grouped(again.length)} seen again.`;
}

function siteTable(status: SiteStatus, sites: readonly SiteAttributes[]): string {
  const all = sites.filter((site) => site.status === status);
  if (all.length === 0) return "";
  const day = (heading: string, key: "first_seen" | "last_seen" | "gone_by"): Column<SiteAttributes> =>
    textColumn(heading, (site) => site[key] ?? "");
  const days = {
    new: [day("Seen", "first_seen")],
    gone: [day("Last seen", "last_seen"), day("Gone by", "gone_by")],
    "seen again": [day("First seen", "first_seen"), day("Last seen", "last_seen")],
  };
  const columns: Column<SiteAttributes>[] = [
    { heading: "Site", cell: (site) => link(siteHref(site), site.id) },
    textColumn("Target", ({ target }) => target),
    textColumn("Verdict", ({ verdict }) => verdict),
    ...days[status],
    numberColumn("Best score", ({ peak_score }) => peak_score, scoreText),
    numberColumn("Area", ({ area_m2 }) => area_m2, areaText),
  ];
  const more =
    all.length > LISTED_SITES
      ? `<p class="quiet">The latest ${LISTED_SITES} of ${grouped(all.length)}. The sites files have them all.</p>`
      : "";
  return `<h2>${HEADINGS[status]}</h2>${more}\n${table(status.replace(" ", "-"), columns, all.slice(0, LISTED_SITES))}`;
}

/** The columns for a row that stands for these entries of run.json. `prefix` starts their headings. */
function findingColumns<Row>(
  prefix: string,
  entriesOf: (row: Row) => TargetRecord[],
  isVerified: boolean,
): Column<Row>[] {
  const heading = (text: string): string => (prefix ? `${prefix}: ${text.toLowerCase()}` : text);
  const total = (
    text: string,
    figure: (entry: TargetRecord) => number | null | undefined,
    format = grouped,
  ): Column<Row> => {
    const sum = (row: Row): number | null => {
      const figures = entriesOf(row).flatMap((entry) => figure(entry) ?? []);
      return figures.length > 0 ? figures.reduce((a, b) => a + b) : null;
    };
    return numberColumn(heading(text), sum, format);
  };
  const best = (row: Row): number | null => {
    const score = entriesOf(row).reduce(
      (most, { statistics }) => Math.max(most, statistics.score.maximum ?? -Infinity),
      -Infinity,
    );
    return Number.isFinite(score) ? score : null;
  };
  const verdicts = [
    total("Confirmed", ({ verdicts }) => verdicts?.confirmed),
    total("Possible", ({ verdicts }) => verdicts?.possible),
  ];
  return [
    total("Detections", ({ detections }) => detections),
    ...(isVerified ? verdicts : []),
    total("Area", ({ detectedArea }) => detectedArea, areaText),
    numberColumn(heading("Best score"), best, scoreText),
  ];
}

function targetTable(targets: readonly string[], { members, products }: IndexInput, isVerified: boolean): string {
  const entriesOf = (target: string): TargetRecord[] => members.map(({ record }) => record.targets[target]);
  const scenesWith = (target: string): number => entriesOf(target).filter(({ detections }) => detections > 0).length;
  const filesOf = (wanted: string): string[] =>
    products.filter(({ target }) => target === wanted).map(({ kind, path }) => link(hrefOf(path), kind));
  const columns: Column<string>[] = [
    { heading: "Target", cell: (target) => `<span>${escapeMarkup(target)}</span>` },
    ...findingColumns("", entriesOf, isVerified),
    numberColumn("In scenes", scenesWith, (count) => `${count} of ${members.length}`),
    { heading: "Merged files", cell: (target) => filesOf(target).join(" · ") },
  ];
  return table("targets", columns, targets);
}

function sceneTable(targets: readonly string[], members: readonly Member[], isVerified: boolean): string {
  const warningsOf = ({ record: { warnings } }: Member): string => {
    const list = warnings.map((warning) => `<p>${escapeMarkup(warning)}</p>`).join("");
    return list && `<details><summary>${countText(warnings.length, "warning")}</summary>${list}</details>`;
  };
  const columns: Column<Member>[] = [
    { heading: "Report", cell: ({ name }) => link(hrefOf(name, REPORT_FILE), name) },
    textColumn("Acquired", (member) => (timeOf(member).acquired === null ? "" : timeOf(member).day)),
    ...targets.flatMap((target) =>
      findingColumns<Member>(targets.length > 1 ? target : "", ({ record }) => [record.targets[target]], isVerified),
    ),
    {
      heading: "Pixels",
      value: ({ record: { scene } }) => scene.width * scene.height,
      cell: ({ record: { scene } }) => `${grouped(scene.width)} × ${grouped(scene.height)}`,
    },
    { heading: "Warnings", cell: warningsOf },
  ];
  return table("scenes", columns, members);
}

export function indexPage(input: IndexInput): string {
  const { id, members, products } = input;
  const targets = [...new Set(products.map(({ target }) => target))];
  const sites = (input.sites ?? []).toSorted(byInterest);
  const drawn = Object.keys(HEADINGS).flatMap((wanted) =>
    sites.filter(({ status }) => status === wanted).slice(0, LISTED_SITES),
  );
  const isVerified = members.some(({ record }) =>
    Object.values(record.targets).some(
      ({ verdicts }) => verdicts && verdicts.confirmed + verdicts.possible + verdicts.rejected > 0,
    ),
  );
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeMarkup(id)}: hsdemix campaign</title>
<style>${asset("index.css")}</style>
<h1>${escapeMarkup(id)}</h1>
<p class="quiet">${countText(members.length, "scene")}, scored against one background. ${link(hrefOf(COLLECTION_FILE), "STAC Collection")}</p>
<p id="headline">${headline(input.sites)}</p>
<p class="quiet narrow">Tables scroll sideways, and a tap on a heading sorts.</p>
<div class="lead"><div>
${siteTable("new", sites)}
${siteTable("gone", sites)}
${siteTable("seen again", sites)}
</div>
${campaignMap(members, drawn)}
</div>
<h2>Targets</h2>
${targetTable(targets, input, isVerified)}
<h2>Scenes</h2>
${sceneTable(targets, members, isVerified)}
<script type="module">${asset("sort.js")}</script>
</html>
`;
}
