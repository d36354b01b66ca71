import { DATA_ID, type Place, type ReportData, type TargetData } from "../data.js";
import { areaText, countText, grouped } from "../format.js";
import { byId, make, press } from "./dom.js";
import { PlaceList } from "./list.js";
import { MapView } from "./map.js";
import { PictureLayer } from "./picture-layer.js";
import { showSpectra } from "./spectra.js";
import type { Layer, State } from "./state.js";
import { listenToThreshold, showThreshold } from "./threshold.js";

function opening(target: TargetData): Omit<State, "layer"> {
  return { target, level: target.levels.home, place: target.places[0] ?? null };
}

function showTarget({ name, totals, facts }: TargetData): void {
  const extent = totals.area === null ? countText(totals.pixels, "pixel") : areaText(totals.area);
  const found = `${countText(totals.detections, "detection")}${totals.detections > 0 ? `, covering ${extent}` : ""}`;
  byId("headline").replaceChildren(make("bdi", name), `: ${found}`);
  byId("target-facts").replaceChildren(...facts.flatMap(([fact, value]) => [make("dt", fact), make("dd", value)]));
}

/** Makes a row of buttons act as one choice, with `first` pressed. */
function offerChoice(buttons: HTMLButtonElement[], first: number, choose: (index: number) => void): void {
  press(buttons, buttons[first]);
  for (const [index, button] of buttons.entries()) {
    button.onclick = () => {
      press(buttons, button);
      choose(index);
    };
  }
}

function start(data: ReportData): void {
  const { targets, scenery } = data;
  for (const element of document.querySelectorAll<HTMLElement>("main, #target-section")) element.hidden = false;
  const first = Math.max(
    0,
    targets.findIndex(({ totals }) => totals.detections > 0),
  );
  let state: State = { ...opening(targets[first]), layer: scenery ? "flagged" : "scores" };
  const update = (change: Partial<State>): void => {
    state = { ...state, ...change };
    showTarget(state.target);
    map.show(state);
    list.show(state);
    showThreshold(state);
    showSpectra(scenery, state);
  };
  const goTo = (place: Place): void => {
    map.goTo(place);
    update({ place });
  };
  const picture = new PictureLayer(data);
  const map = new MapView(data, picture, state, (place) => update({ place }));
  const list = new PlaceList(data, picture, goTo);

  const tabs = targets.map(({ name, totals }) =>
    make("button", make("bdi", name), make("b", grouped(totals.detections))),
  );
  offerChoice(tabs, first, (index) => {
    const chosen = opening(targets[index]);
    map.open(chosen.place);
    update(chosen);
  });
  if (tabs.length > 1) byId("targets").append(...tabs);
  const layers = [...byId("layers").querySelectorAll("button")];
  offerChoice(
    layers,
    layers.findIndex(({ value }) => value === state.layer),
    (index) => update({ layer: layers[index].value as Layer }),
  );
  listenToThreshold((level) => update({ level: level ?? state.target.levels.home }));
  new ResizeObserver(() => update({})).observe(byId("viewport"));
}

start(JSON.parse(byId(DATA_ID).textContent ?? ""));
