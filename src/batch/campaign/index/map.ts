// The scenes' footprints and the sites, north up, as an SVG that is as legible on a phone as on a desk.
import { escapeMarkup } from "../../../common/markup.js";
import type { Point } from "../../../geo/crs/projection.js";
import { type Bounds, boundsOf, longitudeNear } from "../../../geo/points.js";
import { REPORT_FILE } from "../../../outputs/names.js";
import { countText } from "../../../outputs/report/format.js";
import { hrefOf, type Member } from "../member.js";
import type { SiteAttributes } from "../sites/attributes.js";

/** In the SVG's units, which on a phone are about pixels. */
const [WIDTH, MOST_HEIGHT, MARGIN] = [360, 320, 14];
/** Of a label, in a monospaced font of size 10. */
const [LETTER_WIDTH, LINE_HEIGHT] = [6.1, 12];
const MOST_LETTERS = 28;
const LINES_TRIED = 6;

export function siteHref({ scene, target, detection }: SiteAttributes): string {
  return `${hrefOf(scene, REPORT_FILE)}#${new URLSearchParams({ target, detection })}`;
}

function projectionFor(places: readonly Point[]): { project: (place: Point) => Point; height: number } {
  const [origin] = places;
  const squeeze = Math.cos((origin[1] * Math.PI) / 180);
  const flat = ([x, y]: Point): Point => [longitudeNear(x, origin[0]) * squeeze, -y];
  const { left, top, right, bottom } = boundsOf(places.map(flat));
  const scale = Math.min((WIDTH - 2 * MARGIN) / (right - left), (MOST_HEIGHT - 2 * MARGIN) / (bottom - top));
  const height = Math.ceil(Math.max((bottom - top) * scale + 2 * MARGIN, LINES_TRIED * LINE_HEIGHT));
  const project = (place: Point): Point => {
    const [x, y] = flat(place);
    const at = [WIDTH / 2 + (x - (left + right) / 2) * scale, height / 2 + (y - (top + bottom) / 2) * scale];
    return [Math.round(at[0] * 10) / 10, Math.round(at[1] * 10) / 10];
  };
  return { project, height };
}

/** Long names mostly differ at their ends, in a date or a line's number. */
function shortened(name: string): string {
  const letters = [...name];
  return letters.length > MOST_LETTERS ? `…${letters.slice(1 - MOST_LETTERS).join("")}` : name;
}

/** A name at a footprint's top, or on the first line below that no other takes. With none free, its tooltip remains. */
function label(name: string, ring: readonly Point[], taken: Bounds[], height: number): string {
  const text = shortened(name);
  const width = [...text].length * LETTER_WIDTH;
  const [x, y] = ring.reduce((a, b) => (b[1] + b[0] / 20 < a[1] + a[0] / 20 ? b : a));
  const left = Math.round(Math.max(2, Math.min(x + 3, WIDTH - width - 2)));
  for (let line = 0; line < LINES_TRIED; line++) {
    const top = Math.round(Math.min(y + 1, height - LINE_HEIGHT)) + line * LINE_HEIGHT;
    const box = { left, top, right: left + width, bottom: top + LINE_HEIGHT };
    const meets = (other: Bounds): boolean =>
      other.left < box.right && box.left < other.right && other.top < box.bottom && box.top < other.bottom;
    if (box.bottom > height || taken.some(meets)) continue;
    taken.push(box);
    return `<a href="${escapeMarkup(hrefOf(name, REPORT_FILE))}"><text x="${left}" y="${top + 9}">${escapeMarkup(text)}</text></a>`;
  }
  return "";
}

/** Each status has a shape as well as a colour. */
const MARKS: Readonly<Record<SiteAttributes["status"], string>> = {
  new: "m0 -5l5 5l-5 5l-5 -5z",
  "seen again": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0 -6 0",
  gone: "m-4 -4l8 8m0 -8l-8 8",
};

function mark(status: SiteAttributes["status"], [x, y]: Point, inside: string = ""): string {
  return `<path class="${status.split(" ")[0]}" d="M${x} ${y}${MARKS[status]}">${inside}</path>`;
}

/** Empty if no scene has a place on Earth. The first of `sites` is drawn on top. */
export function campaignMap(members: readonly Member[], sites: readonly SiteAttributes[]): string {
  const placed = members.flatMap(({ name, record, globe }) => (globe ? [{ name, record, border: globe.border }] : []));
  if (placed.length === 0) return "";
  const { project, height } = projectionFor(placed.flatMap(({ border }) => border));
  const rings = placed.map(({ border }) => border.map(project));
  const footprints = placed.map(({ name, record }, i) => {
    const found = Object.values(record.targets).reduce((sum, { detections }) => sum + detections, 0);
    const title = `<title>${escapeMarkup(name)}: ${countText(found, "detection")}</title>`;
    const polygon = `<polygon${found > 0 ? ' class="found"' : ""} points="${rings[i].join(" ")}">${title}</polygon>`;
    return `<a href="${escapeMarkup(hrefOf(name, REPORT_FILE))}" tabindex="-1">${polygon}</a>`;
  });
  const taken: Bounds[] = [];
  const labels = placed.map(({ name }, i) => label(name, rings[i], taken, height));
  const marks = sites.toReversed().map((site) => {
    const { id, target, status, verdict, longitude, latitude } = site;
    const title = `<title>${escapeMarkup(`${target} ${id}: ${status}, ${verdict}`)}</title>`;
    return `<a href="${escapeMarkup(siteHref(site))}" tabindex="-1">${mark(status, project([longitude, latitude]), title)}</a>`;
  });
  const key = (Object.keys(MARKS) as (keyof typeof MARKS)[]).map(
    (status) => `<span><svg viewBox="-7 -7 14 14">${mark(status, [0, 0])}</svg> ${status}</span>`,
  );
  return `<figure><svg id="map" viewBox="0 0 ${WIDTH} ${height}">\n${[...footprints, ...marks, ...labels].join("\n")}\n</svg>
<figcaption>${key.join(" ")} <span>North is up. A blue footprint has detections.</span></figcaption></figure>`;
}
