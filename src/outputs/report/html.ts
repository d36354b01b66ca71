import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { escapeMarkup } from "../../common/markup.js";
import { packagePath, VERSION } from "../../common/package.js";
import type { Correction } from "../../stages/prepare/correction/correction.js";
import { BUDGET, fitting, shortened } from "./budget.js";
import { correctionSection } from "./correction.js";
import { DATA_ID, type Draft, type Fact, type ReportData } from "./data.js";
import { factsOf } from "./facts.js";
import { countText, findingText, grouped, lengthText } from "./format.js";
import { joinModules } from "./script.js";
import { pageJson, trimmed } from "./trim.js";

const PAGE = "dist/outputs/report/page";
const SLOT = /<!-- ([a-z]+) -->/g;
const LONGEST_WARNING = 1000;
/** More than these start folded away, so that they do not push the map off the screen. */
const OPEN_WARNINGS = 3;

export interface Heading {
  /** The address, from the page, of a campaign's index. */
  readonly index?: string;
  readonly correction?: Correction;
  readonly settings: object;
  readonly warnings: readonly string[];
}

function tag(name: string, text: string): string {
  return `<${name}>${escapeMarkup(text)}</${name}>`;
}

function factList(facts: readonly Fact[]): string {
  return facts.map(([name, value]) => tag("dt", name) + tag("dd", value)).join("");
}

function warningBox(warnings: readonly string[]): string {
  if (warnings.length === 0) return "";
  const shown = fitting(
    warnings.map((warning) => shortened(warning, LONGEST_WARNING)),
    BUDGET.warningBytes,
  );
  if (shown.length < warnings.length) shown.push(`${warnings.length - shown.length} more are in run.json.`);
  const summary = tag("summary", countText(warnings.length, "warning"));
  const items = shown.map((warning) => tag("li", warning)).join("");
  return `<details id="warnings"${warnings.length <= OPEN_WARNINGS ? " open" : ""}>${summary}<ul>${items}</ul></details>`;
}

function subtitle({ width, height, ground, scenery }: Draft<ReportData>): string {
  const fact = (wanted: string): string | undefined => scenery?.facts.find(([name]) => name === wanted)?.[1];
  const pixel = ground && Math.sqrt(Math.abs(ground[0] * ground[3] - ground[1] * ground[2]));
  const parts = [
    `${grouped(width)} × ${grouped(height)} pixels${pixel ? ` of ${lengthText(pixel)}` : ""}`,
    fact("bands") && `${fact("bands")} bands`,
    fact("coordinates"),
    fact("acquired")?.slice(0, 10),
  ];
  return parts.filter(Boolean).join(" · ");
}

/** The whole page, for `writeTextParts`. What needs no script is in its markup, for the mail previews that run none. */
export function reportHtml(
  data: Draft<ReportData>,
  { index, correction, settings, warnings }: Heading,
): (string | ArrayBufferView)[] {
  const asset = (name: string): string => readFileSync(packagePath(`${PAGE}/${name}`), "utf8");
  // A browser hashes a script as it reads it, with "\n" for every line ending.
  const script = joinModules(packagePath(`${PAGE}/main.js`)).replaceAll("\r\n", "\n");
  const hash = createHash("sha256").update(script).digest("base64");
  const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:`;
  const name = shortened(data.scene.split(/[\\/]/).findLast(Boolean) ?? data.scene);
  const style = ["page", "map", "list", "place"].map((sheet) => asset(`${sheet}.css`)).join("");
  const given = factsOf(settings);
  const slots: Record<string, string> = {
    index: index === undefined ? "" : `<a id="index" href="${escapeMarkup(index)}">‹ All scenes</a> · `,
    name: escapeMarkup(name),
    title: tag("title", `${name} · hsdemix report`),
    head: `<meta http-equiv="Content-Security-Policy" content="${policy}"><style>${style}</style>`,
    subtitle: escapeMarkup(subtitle(data)),
    warnings: warningBox(warnings),
    findings: data.targets.map((target) => tag("li", findingText(target).join(shortened(target.name, 60)))).join(""),
    scene: factList([["file", shortened(data.scene)], ...(data.scenery?.facts ?? [])]),
    correction: correction ? correctionSection(correction) : "",
    run: factList([
      ["made by", `hsdemix ${VERSION}`],
      ...(given.length > 0 ? given : [["settings", "the defaults"] as const]),
    ]),
    script: `<script type="module">${script}</script>`,
  };
  const page = asset("page.html");
  const room = BUDGET.pageBytes - Buffer.byteLength(page + Object.values(slots).join(""));
  const json = pageJson(trimmed(data, room));
  // Every other part is a slot's name.
  return page.split(SLOT).flatMap((part, i) => {
    if (i % 2 === 0) return part;
    return part === "data" ? [`<script type="application/json" id="${DATA_ID}">`, ...json, "</script>"] : slots[part];
  });
}
