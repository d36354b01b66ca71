import { drawPanel, type Series } from "../../plot.js";
import { type PackedSpectrum, type Place, type Scenery, sightKey, type TargetData } from "../data.js";
import { unpack } from "./decode.js";
import { byId, make, sizeOf } from "./dom.js";
import { type State, scoreText } from "./state.js";

/** A step along the axis this many times the usual one is a run of missing bands, which a line must not bridge. */
const WIDEST_STEP = 3.5;

function lineOf(spectrum: PackedSpectrum, positions: readonly number[]): Pick<Series, "x" | "y"> {
  const steps = positions.map((position, i) => position - (positions[i - 1] ?? position));
  const usual = steps.toSorted((a, b) => a - b)[steps.length >> 1];
  // The bands of a multispectral sensor lie far apart by design.
  const isBreak = (i: number): boolean => positions.length > 20 && steps[i] > WIDEST_STEP * usual;
  const broken = (values: readonly number[]): number[] =>
    values.flatMap((value, i) => (isBreak(i) ? [Number.NaN, value] : [value]));
  return { x: broken(positions), y: broken(unpack(spectrum)) };
}

function legendEntry({ name = "", colour = "", style = "line" }: Series): HTMLElement {
  const key = make("i");
  key.className = style;
  key.style.color = colour;
  return make("span", key, name);
}

function placeFacts(place: Place, target: TargetData): (Node | string)[] {
  const { position, detection, row, column } = place;
  const mean = detection && detection.pixels > 1 ? `, mean ${scoreText(detection.mean, target)}` : "";
  const facts = `Peak ${scoreText(place.peak, target)} at row ${row}, column ${column}${mean}.`;
  if (!position) return [facts];
  return [`${facts} Lat, lon: `, make("code", `${position[1].toFixed(6)}, ${position[0].toFixed(6)}`)];
}

/** The chosen place's spectrum, against the target's and the background's. */
export function showSpectra(scenery: Scenery | null, { target, place }: State): void {
  const here = place && scenery?.sights[sightKey(place)]?.spectrum;
  const wanted = scenery?.targets.find(({ name }) => name === target.name)?.spectrum;
  const lines = [
    { name: "scene mean", spectrum: scenery?.background, colour: "var(--quiet)", style: "dashed" },
    { name: "target", spectrum: wanted, colour: "var(--target)", style: "wide" },
    { name: "peak pixel", spectrum: here, colour: "var(--place)", style: "line" },
  ] as const;
  const series = lines.flatMap(({ spectrum, ...look }) =>
    spectrum && scenery ? [{ ...look, ...lineOf(spectrum, scenery.axis.positions) }] : [],
  );
  const svg = byId<SVGElement>("spectra");
  const { width, height } = sizeOf(svg);
  const values = series.flatMap(({ y }) => Array.from(y)).filter(Number.isFinite);
  const range = [Math.min(0, ...values), 1.05 * Math.max(0, ...values)] as const;
  const panel = { x: { label: scenery?.axis.label ?? "" }, y: { label: "scene units", range }, series };
  svg.innerHTML = scenery ? drawPanel(panel, width, height) : "";
  byId("legend").replaceChildren(...series.toReversed().map(legendEntry));

  const title = place?.detection ? `Detection ${target.places.indexOf(place) + 1}` : "Under the threshold";
  const missing = place && !here ? " Its spectrum was not kept: run detect again to see it." : "";
  byId("place-title").textContent = place ? title : "Spectra";
  byId("place-facts").replaceChildren(...(place ? placeFacts(place, target) : []), missing);
}
