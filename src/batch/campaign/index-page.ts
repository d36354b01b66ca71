import { escapeMarkup } from "../../common/markup.js";
import { longitudeNear } from "../../geo/points.js";
import { REPORT_FILE } from "../../outputs/names.js";
import { areaText, countText, grouped } from "../../outputs/report/format.js";
import { hrefOf, type Member } from "./member.js";
import { COLLECTION_FILE, type TargetProduct } from "./product.js";

const MAP_SIDE = 1000;
const MAP_MARGIN = 20;

const STYLE = `
:root { color-scheme: light dark; --accent: #1f6feb; --line: #8884; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin: 0; overflow-wrap: anywhere } h2 { font-size: 1.1rem; margin: 2rem 0 .5rem }
a { color: var(--accent); text-decoration: none } a:hover { text-decoration: underline }
section { overflow-x: auto } table { width: 100%; border-collapse: collapse }
th, td { padding: .4rem .75rem .4rem 0; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top }
td { font-variant-numeric: tabular-nums } details { max-width: 26rem } summary { cursor: pointer }
svg { width: 100%; max-height: 22rem; border: 1px solid var(--line); border-radius: 6px }
polygon { fill: #8883; stroke: #888; vector-effect: non-scaling-stroke }
polygon.found { fill: #1f6feb33; stroke: var(--accent) } a:hover polygon { fill: #1f6feb77 }
@media (prefers-color-scheme: dark) { :root { --accent: #6cb0ff } }`;

function link(href: string, text: string): string {
  return `<a href="${escapeMarkup(href)}">${escapeMarkup(text)}</a>`;
}

function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const head = headings.map((heading) => `<th>${escapeMarkup(heading)}</th>`).join("");
  const body = rows.map((cells) => `<tr>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`).join("\n");
  return `<section><table><thead><tr>${head}</tr></thead><tbody>\n${body}\n</tbody></table></section>`;
}

function detectionsIn({ record }: Member): number {
  return Object.values(record.targets).reduce((sum, { detections }) => sum + detections, 0);
}

/** The scenes' outlines, north up, each a link to its report. */
function footprints(members: readonly Member[]): string {
  const origin = members.find(({ globe }) => globe)?.globe?.border[0];
  if (!origin) return "";
  const squeeze = Math.cos((origin[1] * Math.PI) / 180);
  const rings = members.map(({ globe }) =>
    (globe?.border ?? []).map(([x, y]) => [longitudeNear(x, origin[0]) * squeeze, -y]),
  );
  const [xs, ys] = [0, 1].map((axis) =>
    rings
      .flat()
      .map((point) => point[axis])
      .sort((a, b) => a - b),
  );
  const [width, height] = [xs, ys].map((values) => values[values.length - 1] - values[0]);
  const scaled = (length: number): number => Math.round((length * MAP_SIDE * 10) / Math.max(width, height)) / 10;
  const shapes = members.flatMap((member, i) => {
    if (!member.globe) return [];
    const points = rings[i].map(([x, y]) => `${scaled(x - xs[0])},${scaled(y - ys[0])}`).join(" ");
    const found = detectionsIn(member);
    const title = `<title>${escapeMarkup(member.name)}: ${countText(found, "detection")}</title>`;
    const href = escapeMarkup(hrefOf(member.name, REPORT_FILE));
    return [`<a href="${href}"><polygon${found > 0 ? ' class="found"' : ""} points="${points}">${title}</polygon></a>`];
  });
  const box = [-MAP_MARGIN, -MAP_MARGIN, scaled(width) + 2 * MAP_MARGIN, scaled(height) + 2 * MAP_MARGIN].join(" ");
  return `<h2>Footprints (north is up; blue has detections)</h2>\n<svg viewBox="${box}">\n${shapes.join("\n")}\n</svg>`;
}

function targetRow(target: string, members: readonly Member[], products: readonly TargetProduct[]): string[] {
  const records = members.map(({ record }) => record.targets[target]);
  const area = records.reduce((sum, { detectedArea }) => sum + (detectedArea ?? 0), 0);
  return [
    escapeMarkup(target),
    grouped(records.reduce((sum, { detections }) => sum + detections, 0)),
    records.some(({ detectedArea }) => detectedArea !== null) ? areaText(area) : "",
    `${records.filter(({ detections }) => detections > 0).length} of ${members.length}`,
    products
      .filter((product) => product.target === target)
      .map(({ kind, path }) => link(hrefOf(path), kind))
      .join(" · "),
  ];
}

function sceneRow({ name, record }: Member, targets: readonly string[]): string[] {
  const { scene, warnings } = record;
  const list = warnings.map((warning) => `<p>${escapeMarkup(warning)}</p>`).join("");
  return [
    link(hrefOf(name, REPORT_FILE), name),
    escapeMarkup(scene.acquired?.slice(0, 10) ?? ""),
    `${grouped(scene.width)} × ${grouped(scene.height)}`,
    ...targets.map((target) => grouped(record.targets[target].detections)),
    list && `<details><summary>${countText(warnings.length, "warning")}</summary>${list}</details>`,
  ];
}

/** A page that works offline, and links every scene's report and the merged files. */
export function indexPage(id: string, members: readonly Member[], products: readonly TargetProduct[]): string {
  const targets = [...new Set(products.map(({ target }) => target))];
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeMarkup(id)}: hsdemix campaign</title>
<style>${STYLE}</style>
<h1>${escapeMarkup(id)}</h1>
<p>${countText(members.length, "scene")}, scored against one background. ${link(hrefOf(COLLECTION_FILE), "STAC Collection")}</p>
<h2>Targets</h2>
${table(
  ["Target", "Detections", "Area", "In scenes", "Merged files"],
  targets.map((target) => targetRow(target, members, products)),
)}
${footprints(members)}
<h2>Scenes, with their detections</h2>
${table(
  ["Report", "Acquired", "Pixels", ...targets, ""],
  members.map((member) => sceneRow(member, targets)),
)}
</html>
`;
}
