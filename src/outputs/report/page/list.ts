import { type Place, type ReportData, type TargetData, TOP_LEVEL } from "../data.js";
import { areaText, countText, grouped } from "../format.js";
import { groundShape } from "./camera.js";
import { scoreAbove } from "./decode.js";
import { byId, freshContext, make } from "./dom.js";
import { CHIP_ZOOM, type PictureLayer } from "./picture-layer.js";
import { type State, scoreText, thresholdOf } from "./state.js";

const THUMBNAIL = 36;
const KEY_STEPS: Readonly<Record<string, number>> = {
  ArrowDown: 1,
  ArrowUp: -1,
  Enter: 0,
  " ": 0,
  Home: -1e9,
  End: 1e9,
};

function divider(text: string): HTMLTableRowElement {
  return Object.assign(make("tr", Object.assign(make("td", text), { colSpan: 5 })), { className: "divider" });
}

function sizeCell({ detection, row, column }: Place): HTMLTableCellElement {
  if (!detection) return make("td", make("small", `row ${row}`), make("small", `column ${column}`));
  const pixels = countText(detection.pixels, "pixel");
  return detection.area === null ? make("td", pixels) : make("td", areaText(detection.area), make("small", pixels));
}

function fillText({ detection }: Place): string {
  if (!detection) return "";
  if (detection.filledPixels === null) return "n/a";
  return `${Math.round((100 * detection.filledPixels) / detection.pixels)}%`;
}

/** The ranked detections, and after them the best places that missed the threshold. */
export class PlaceList {
  private rows: HTMLTableRowElement[] = [];
  private shown: State | null = null;

  constructor(
    private readonly data: ReportData,
    private readonly picture: PictureLayer,
    private readonly choose: (place: Place) => void,
  ) {}

  private thumbnail({ row, column }: Place): HTMLCanvasElement {
    const canvas = make("canvas");
    const middle = new DOMMatrix().translate(THUMBNAIL / 2, THUMBNAIL / 2).scale(CHIP_ZOOM);
    const matrix = middle.multiply(groundShape(this.data)).translate(-column - 0.5, -row - 0.5);
    this.picture.draw(freshContext(canvas, { width: THUMBNAIL, height: THUMBNAIL }), matrix, CHIP_ZOOM);
    return canvas;
  }

  private rowOf(target: TargetData, place: Place, index: number): HTMLTableRowElement {
    const { places, levels } = target;
    const [low, high] = [scoreAbove(0, levels), scoreAbove(TOP_LEVEL, levels)];
    const meter = Object.assign(make("span"), { className: "meter" });
    meter.style.setProperty("--share", `${(100 * (place.peak - low)) / (high - low)}%`);
    const row = make(
      "tr",
      make("td", make("b", place.detection ? String(index + 1) : "")),
      make("td", this.thumbnail(place)),
      make("td", scoreText(place.peak, target), meter),
      sizeCell(place),
      make("td", fillText(place)),
    );
    row.onclick = () => this.choose(place);
    row.onkeydown = (event) => {
      if (!(event.key in KEY_STEPS)) return;
      event.preventDefault();
      const next = Math.max(0, Math.min(places.length - 1, index + KEY_STEPS[event.key]));
      this.choose(places[next]);
      this.rows[next].focus();
    };
    return row;
  }

  private fill(target: TargetData): void {
    this.rows = target.places.map((place, index) => this.rowOf(target, place, index));
    const listed = target.places.filter(({ detection }) => detection).length;
    const unlisted = target.totals.detections - listed;
    const [found, missed] = [this.rows.slice(0, listed), this.rows.slice(listed)];
    if (unlisted > 0) found.push(divider(`${grouped(unlisted)} more are in the GeoJSON and the CSV.`));
    if (listed === 0) found.push(divider("Nothing was detected."));
    if (missed.length > 0) found.push(divider("The closest matches under the threshold"), ...missed);
    byId("places").replaceChildren(...found);
    byId("list").scrollTop = 0;
    byId("list-note").textContent = unlisted > 0 ? `the best ${listed} of ${grouped(target.totals.detections)}` : "";
  }

  show(state: State): void {
    const { target, place } = state;
    if (target !== this.shown?.target) this.fill(target);
    for (const [index, row] of this.rows.entries()) {
      const isChosen = target.places[index] === place;
      row.tabIndex = isChosen ? 0 : -1;
      row.setAttribute("aria-current", String(isChosen));
      row.classList.toggle("under", target.places[index].peak <= thresholdOf(state));
      if (isChosen && target === this.shown?.target && place !== this.shown.place)
        row.scrollIntoView({ block: "nearest" });
    }
    this.shown = state;
  }
}
