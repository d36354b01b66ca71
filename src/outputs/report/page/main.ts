import { DATA_ID, type Place, type ReportData, type TargetData } from "../data.js";
import { findingText, grouped, hasVerdicts } from "../format.js";
import { announce, byId, copyText, make, press } from "./dom.js";
import { clearFilter, filteredPlaces, showFilters } from "./filter.js";
import { listenToShortcuts } from "./keys.js";
import { linkTo, placeCalled, readLink, writeLink } from "./link.js";
import { PlaceList } from "./list.js";
import { MapView } from "./map.js";
import { type Decision, Marks } from "./marks.js";
import { PictureLayer } from "./picture-layer.js";
import { positionText, showPlace } from "./place.js";
import { listenToReview, showReview } from "./review.js";
import { showSpectra } from "./spectra.js";
import type { Layer, SpectrumView, State } from "./state.js";
import { listenToThreshold, showThreshold } from "./threshold.js";

function showTarget(target: TargetData): void {
  const [before, after] = findingText(target);
  byId("headline").replaceChildren(before, make("bdi", target.name), after);
  byId("target-facts").replaceChildren(
    ...target.facts.flatMap(([fact, value]) => [make("dt", fact), make("dd", value)]),
  );
  byId("score-meaning").textContent = target.isAnomaly
    ? "A higher score means a pixel less like the rest of the scene; it is not a probability."
    : "A higher score means a closer match; it is not a probability. Fill is the estimated share of a detection's pixels that the material covers.";
  byId("check-meaning").hidden = !target.places.some(({ check }) => check?.spectra);
}

function buttonsIn(id: string): HTMLButtonElement[] {
  return [...byId(id).querySelectorAll("button")];
}

function tabOf(target: TargetData): HTMLButtonElement {
  const { detections, verdicts } = target.totals;
  const open = verdicts.possible + verdicts.unchecked;
  const counts = hasVerdicts(target)
    ? [make("b", grouped(verdicts.confirmed)), open > 0 ? ` + ${grouped(open)}?` : ""]
    : [make("b", grouped(detections))];
  const tab = make("button", make("bdi", target.name), ...counts);
  return Object.assign(tab, { title: findingText(target).join(target.name) });
}

/** Holds the state, and has every part of the page follow it. */
class Page {
  private state: State;
  /** Where the reader left each of the other targets. */
  private readonly left: Map<TargetData, Pick<State, "level" | "place">> = new Map();
  private readonly marks: Marks;
  private readonly map: MapView;
  private readonly list: PlaceList;

  constructor(private readonly data: ReportData) {
    const { targets, scenery } = data;
    const target =
      targets.find(({ totals }) => totals.verdicts.confirmed > 0) ??
      targets.find(({ totals }) => totals.detections > 0) ??
      targets[0];
    const layer = scenery ? "flagged" : "scores";
    this.state = { ...this.resumed(target), layer, view: "unmixed", listed: target.places };
    this.marks = new Marks(data);
    const picture = new PictureLayer(data);
    this.map = new MapView(data, picture, this.marks, this.state, (place) => this.choose(place));
    this.list = new PlaceList(data, picture, this.marks, (place, isByPointer) => {
      this.goTo(place);
      // On a phone the list lies below the map and the spectrum.
      if (isByPointer && byId("map-card").getBoundingClientRect().top < 0) byId("map-card").scrollIntoView();
    });
    if (targets.length > 1) byId("targets").append(...targets.map(tabOf));
    this.listen();
    this.update({});
    this.followLink();
  }

  private listen(): void {
    const { data, marks } = this;
    const refresh = (): void => this.update({});
    for (const [i, tab] of buttonsIn("targets").entries()) tab.onclick = () => this.openTarget(data.targets[i]);
    for (const button of buttonsIn("layers")) button.onclick = () => this.update({ layer: button.value as Layer });
    for (const button of buttonsIn("views")) button.onclick = () => this.update({ view: button.value as SpectrumView });
    byId("previous").onclick = () => this.step(-1);
    byId("next").onclick = () => this.step(1);
    byId("copy-position").onclick = () => this.state.place && copyText(positionText(this.state.place));
    byId("copy-link").onclick = () => copyText(linkTo(this.state.target, this.state.place));
    byId("filter").onchange = () => {
      const [first] = filteredPlaces(this.state.target, marks);
      if (first) this.goTo(first);
      else refresh();
    };
    byId("find").oninput = refresh;
    byId("find").onkeydown = ({ key }) => key !== "Enter" || this.find(byId<HTMLInputElement>("find").value.trim());
    listenToReview(data, marks, { decide: (change) => this.decide(change), changed: refresh });
    listenToThreshold((level) => this.update({ level: level ?? this.state.target.levels.home }));
    listenToShortcuts();
    window.onhashchange = () => this.followLink();
    new ResizeObserver(refresh).observe(byId("viewport"));
  }

  private update(change: Partial<State>): void {
    const { data, marks } = this;
    const state = { ...this.state, ...change, listed: filteredPlaces(change.target ?? this.state.target, marks) };
    this.state = state;
    press(buttonsIn("targets"), buttonsIn("targets")[data.targets.indexOf(state.target)]);
    press(
      buttonsIn("layers"),
      buttonsIn("layers").find(({ value }) => value === state.layer),
    );
    showTarget(state.target);
    showFilters(state.target, marks);
    showReview(state, marks);
    showPlace(state);
    showThreshold(state);
    showSpectra(data, state);
    this.list.show(state);
    this.map.show(state);
  }

  private resumed(target: TargetData): Pick<State, "target" | "level" | "place"> {
    return { target, level: target.levels.home, place: target.places[0] ?? null, ...this.left.get(target) };
  }

  private openTarget(target: TargetData): void {
    this.left.set(this.state.target, { level: this.state.level, place: this.state.place });
    const resumed = this.resumed(target);
    clearFilter();
    this.map.open(resumed.place);
    this.update(resumed);
    writeLink(target, resumed.place);
  }

  private choose(place: Place): void {
    if (!filteredPlaces(this.state.target, this.marks).includes(place)) clearFilter();
    this.update({ place });
    writeLink(this.state.target, place);
  }

  private goTo(place: Place): void {
    this.map.goTo(place);
    this.choose(place);
  }

  /** The next listed place either way, also from one that the filter has just dropped. */
  private neighbour(direction: 1 | -1): Place | undefined {
    const { target, place, listed } = this.state;
    const here = place ? target.places.indexOf(place) : -1;
    const beyond = direction > 0 ? target.places.slice(here + 1) : target.places.slice(0, here).reverse();
    const passing = new Set(listed);
    return beyond.find((other) => passing.has(other));
  }

  private step(direction: 1 | -1): void {
    const place = this.neighbour(direction);
    if (place) this.goTo(place);
  }

  private find(name: string): void {
    const { target, listed } = this.state;
    const isRank = /^\d+$/.test(name);
    const place = placeCalled(target, isRank ? `${Number(name)}` : name) ?? (isRank ? undefined : listed[0]);
    if (!place) {
      announce(isRank ? `The report lists no detection of rank ${name}.` : "No place passes the filter.");
      return;
    }
    if (isRank) byId<HTMLInputElement>("find").value = "";
    this.goTo(place);
    byId("place-card").focus({ preventScroll: true });
  }

  private decide(change: Partial<Decision>): void {
    const { target, place } = this.state;
    if (!place) return;
    const { review, note } = this.marks.of(place);
    // A note needs a mark to be saved with.
    this.marks.set(target, place, { review: review ?? "unsure", note, ...change });
    this.update({});
    if (!change.review) return;
    // One key too many at the end of the detections must not mark what comes after them.
    const next = this.neighbour(1);
    if (next?.kind === place.kind) this.goTo(next);
    else announce("That was the last of these. Save the marks to pass them on.");
  }

  private followLink(): void {
    const { target, place, missing } = readLink(this.data.targets, this.state.target);
    if (target && target !== this.state.target) this.openTarget(target);
    if (place) this.goTo(place);
    if (missing) announce(`The link names ${missing}, which this report does not list.`, true);
  }
}

for (const element of document.querySelectorAll<HTMLElement>("main, #target-section")) element.hidden = false;
new Page(JSON.parse(byId(DATA_ID).textContent ?? ""));
