import { brokenAtGaps, drawPanel } from "../../plot.js";
import type { ReportData } from "../data.js";
import { type Curve, finiteValues, measuredCurves, unmixedCurves, withoutContinuum } from "./curves.js";
import { byId, make, press, sizeOf } from "./dom.js";
import type { State } from "./state.js";

function legendEntry({ name, colour = "", style = "line" }: Curve): HTMLElement {
  const key = make("i");
  key.className = style;
  key.style.color = colour;
  return Object.assign(make("span", key, name), { title: name });
}

/** The chosen place's spectrum, against those of what it may be. */
export function showSpectra({ scenery, unit }: ReportData, state: State): void {
  const { place } = state;
  const unmixed = place?.check ? unmixedCurves(place.check) : null;
  const measured = scenery ? measuredCurves(scenery, state) : [];
  const view = state.view === "unmixed" && !unmixed ? "measured" : state.view;
  const curves = {
    measured: () => measured,
    unmixed: () => unmixed ?? [],
    continuum: () => (unmixed ?? measured.slice(0, -1)).map(withoutContinuum),
  }[view]();
  const buttons = [...byId("views").querySelectorAll("button")];
  for (const button of buttons) button.disabled = button.value === "unmixed" && !unmixed;
  press(
    buttons,
    buttons.find(({ value }) => value === view),
  );
  const isMissing = place && !curves.some(({ colour }) => colour === "var(--place)");
  byId("legend").replaceChildren(...curves.map(legendEntry), isMissing ? "This place's spectrum was not kept." : "");

  const values = finiteValues(curves);
  const [low, high] = [Math.min(...values), Math.max(0, ...values)];
  const y =
    view === "continuum"
      ? { label: "share of the continuum", range: [Math.max(0, Math.min(0.95, low - 0.02)), 1.02] as const }
      : { label: unit, range: [Math.min(0, low), 1.05 * high] as const };
  const svg = byId<SVGElement>("spectra");
  const { width, height } = sizeOf(svg);
  const series = curves.toReversed().map(brokenAtGaps);
  svg.innerHTML =
    values.length > 0 ? drawPanel({ x: { label: scenery?.axis.label ?? "" }, y, series }, width, height) : "";
}
