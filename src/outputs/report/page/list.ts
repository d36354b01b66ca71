import { type Place, type ReportData, type TargetData, TOP_LEVEL } from "../data.js";
import { areaText, countText, grouped, takenOut } from "../format.js";
import { groundShape } from "./camera.js";
import { scoreAbove } from "./decode.js";
import { byId, freshContext, make, withClass } from "./dom.js";
import type { Marks } from "./marks.js";
import { CHIP_ZOOM, type PictureLayer } from "./picture-layer.js";
import { REVIEW_SIGNS } from "./review.js";
import { type State, scoreText, thresholdOf } from "./state.js";

const THUMBNAIL = 36;
const KEY_STEPS: Readonly<Record<string, number>> = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: 10,
  PageUp: -10,
  Enter: 0,
  " ": 0,
  Home: -1e9,
  End: 1e9,
};

function divider(text: string): HTMLTableRowElement {
  return withClass("divider", make("tr", Object.assign(make("td", text), { colSpan: 6 })));
}

function sizeCell({ extent, row, column }: Place): HTMLTableCellElement {
  if (!extent) return make("td", make("small", `row ${row}`), make("small", `column ${column}`));
  const pixels = countText(extent.pixels, "pixel");
  return extent.area === null ? make("td", pixels) : make("td", areaText(extent.area), make("small", pixels));
}

function fillText({ extent, check }: Place): string {
  // The abundance of the target says nothing where the place is something else.
  if (!extent || extent.filledPixels === null || check?.verdict === "rejected") return "";
  return `${Math.round((100 * extent.filledPixels) / extent.pixels)}%`;
}

/** The verdict or, of an anomaly, the library's name for it. Without either, a bar as long as the score. */
function standingOf({ peak, check }: Place, { levels, isAnomaly }: TargetData): HTMLElement {
  if (check && isAnomaly) return withClass("name", make("small", check.bestMatch ?? ""));
  if (check) return withClass(`verdict ${check.verdict}`, make("small", check.verdict));
  const [low, high] = [scoreAbove(0, levels), scoreAbove(TOP_LEVEL, levels)];
  const meter = withClass("meter", make("span"));
  meter.style.setProperty("--share", `${(100 * (peak - low)) / (high - low)}%`);
  return meter;
}

/** The ranked detections, and after them the places that did not become one. */
export class PlaceList {
  private readonly rows: Map<Place, HTMLTableRowElement> = new Map();
  private shown: State | null = null;
  /** Thumbnails are drawn as they scroll into view, since there may be thousands. */
  private readonly undrawn: WeakMap<Element, Place> = new WeakMap();
  private readonly watcher: IntersectionObserver = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) if (isIntersecting) this.drawThumbnail(target);
    },
    { root: byId("list"), rootMargin: "300px" },
  );

  constructor(
    private readonly data: ReportData,
    private readonly picture: PictureLayer,
    private readonly marks: Marks,
    private readonly choose: (place: Place, isByPointer: boolean) => void,
  ) {}

  private drawThumbnail(holder: Element): void {
    const place = this.undrawn.get(holder);
    this.watcher.unobserve(holder);
    if (!place) return;
    const canvas = make("canvas");
    const middle = new DOMMatrix().translate(THUMBNAIL / 2, THUMBNAIL / 2).scale(CHIP_ZOOM);
    const matrix = middle.multiply(groundShape(this.data)).translate(-place.column - 0.5, -place.row - 0.5);
    this.picture.draw(freshContext(canvas, { width: THUMBNAIL, height: THUMBNAIL }), matrix, CHIP_ZOOM);
    holder.replaceChildren(canvas);
  }

  private rowOf(target: TargetData, place: Place): HTMLTableRowElement {
    const known = this.rows.get(place);
    if (known) return known;
    const thumbnail = withClass("thumbnail", make("div"));
    this.undrawn.set(thumbnail, place);
    this.watcher.observe(thumbnail);
    const row = make(
      "tr",
      make("td", make("b", `${place.rank ?? ""}`)),
      make("td", thumbnail),
      make("td", scoreText(place.peak, target), standingOf(place, target)),
      sizeCell(place),
      make("td", fillText(place)),
      make("td"),
    );
    row.onclick = () => this.choose(place, true);
    row.onkeydown = (event) => {
      if (!(event.key in KEY_STEPS)) return;
      event.preventDefault();
      const listed = this.shown?.listed ?? [place];
      this.choose(
        listed[Math.max(0, Math.min(listed.length - 1, listed.indexOf(place) + KEY_STEPS[event.key]))],
        false,
      );
    };
    this.rows.set(place, row);
    return row;
  }

  private fill({ target, listed }: State): void {
    const rowsOf = (wanted: Place["kind"], heading?: string): HTMLTableRowElement[] => {
      const rows = listed.filter(({ kind }) => kind === wanted).map((place) => this.rowOf(target, place));
      return heading && rows.length > 0 ? [divider(heading), ...rows] : rows;
    };
    const total = target.totals.detections;
    const unlisted = total - target.places.filter(({ kind }) => kind === "detection").length;
    const unshown = takenOut(target.totals) - target.places.filter(({ kind }) => kind === "rejected").length;
    const rows = rowsOf("detection");
    if (unlisted > 0) rows.push(divider(`${grouped(unlisted)} more are in the GeoJSON and the CSV.`));
    if (total === 0) rows.push(divider("Nothing was detected."));
    else if (listed.length === 0) rows.push(divider("No place passes the filter."));
    byId("places").replaceChildren(
      ...rows,
      ...rowsOf("rejected", "Rejected by verification"),
      ...(unshown > 0 ? [divider(`${grouped(unshown)} more rejected places are in their own GeoJSON.`)] : []),
      ...rowsOf("small", `Above the threshold, but smaller than ${countText(target.minPixels, "pixel")}`),
      ...rowsOf("under", "The highest peaks under the threshold"),
    );
    byId("fill-heading").textContent = target.places.some(fillText) ? "Fill" : "";
  }

  private showMark(cell: HTMLElement, place: Place): void {
    const { review, note } = this.marks.of(place);
    const title = review ? `Marked ${review}${note && `: ${note}`}` : "";
    if (cell.title === title) return;
    cell.title = title;
    const sign = review && withClass(`mark ${review}`, make("b", REVIEW_SIGNS[review]));
    cell.replaceChildren(sign ?? "", note && make("small", "note"));
  }

  /** Scrolls the list alone: on a phone, scrolling the page too would take the map out of view. */
  private reveal(row: HTMLElement): void {
    const list = byId("list");
    const heading = list.querySelector("thead")?.offsetHeight ?? 0;
    const least = row.offsetTop + row.offsetHeight - list.clientHeight;
    list.scrollTop = Math.min(row.offsetTop - heading, Math.max(least, list.scrollTop));
  }

  show(state: State): void {
    const { target, place: chosen, listed } = state;
    const before = this.shown;
    const hadFocus = byId("places").contains(document.activeElement);
    const isSame = target === before?.target && listed.length === before.listed.length;
    if (!isSame || listed.some((place, i) => place !== before.listed[i])) this.fill(state);
    const entry = chosen && listed.includes(chosen) ? chosen : listed[0];
    for (const place of listed) {
      const row = this.rowOf(target, place);
      const current = String(place === chosen);
      if (row.ariaCurrent !== current || row.tabIndex === 0 || place === entry) row.tabIndex = place === entry ? 0 : -1;
      if (row.ariaCurrent !== current) row.ariaCurrent = current;
      row.classList.toggle("under", place.peak <= thresholdOf(state));
      this.showMark(row.cells[5], place);
    }
    this.shown = state;
    if (!entry) return;
    if (!isSame || chosen !== before.place) this.reveal(this.rowOf(target, entry));
    if (hadFocus) this.rowOf(target, entry).focus({ preventScroll: true });
  }
}
