// The reader's marks. Each is tied to a point on the ground, so that it outlives ranks, ids and thresholds.
import type { Place, ReportData, Review, TargetData } from "../data.js";
import { placesUnder, pointOf } from "./locate.js";
import type { Mark } from "./review-file.js";

const STORE_VERSION = 1;
/** Where a lower threshold joins marked detections, the whole holds a true place if any part does. */
const PRECEDENCE: readonly (Review | null)[] = ["true", "unsure", "false", null];

/** A mark as the browser keeps it. */
interface KeptMark extends Mark {
  /** Whether a file holds it too. */
  readonly isSaved: boolean;
  /** What the report itself said of its place when it was made, to tell when the report has changed its mind. */
  readonly over: string;
}

export interface Decision {
  readonly review: Review | null;
  readonly note: string;
}

export interface LoadOutcome {
  readonly placed: number;
  /** Marks on no place that this report lists. */
  readonly elsewhere: number;
  /** Marks that lost to a later one of the reader's. */
  readonly outdated: number;
}

function decisionKey({ review, note }: Decision): string {
  return `${review ?? ""}:${note}`;
}

function timeOf({ properties }: Mark): number {
  return Date.parse(properties.marked ?? "") || 0;
}

/** The same for a mark before and after a GIS has moved or edited it. */
function identityOf(mark: Mark): string {
  const { target, peak_row, peak_column, marked } = mark.properties;
  return JSON.stringify([
    target,
    marked && peak_row !== undefined ? [timeOf(mark), Number(peak_row), Number(peak_column)] : mark.geometry,
  ]);
}

export function fileNameOf(path: string): string {
  return path.split(/[\\/]/).findLast(Boolean) ?? path;
}

export class Marks {
  /** False where the browser refuses to store anything, as it may in a private window or a mail preview. */
  isKept: boolean = true;
  private marks: KeptMark[] = [];
  private byPlace: Map<Place, KeptMark[]> = new Map();
  private readonly located: WeakMap<Mark["geometry"], Place[]> = new WeakMap();
  private readonly key: string;

  constructor(private readonly data: ReportData) {
    // Some browsers give all local files one store.
    this.key = `hsdemix review ${STORE_VERSION} ${location.pathname} ${fileNameOf(data.scene)}`;
    this.restore();
  }

  /** Takes up what the browser holds: from before a reload, or from another tab. */
  restore(): void {
    try {
      const kept: KeptMark[] = JSON.parse(localStorage.getItem(this.key) ?? "[]");
      this.index(kept.flatMap((mark) => this.asPoints(mark)).filter((mark) => !this.isOvertaken(mark)));
    } catch {
      this.isKept = false;
    }
  }

  get unsaved(): number {
    return this.marks.filter(({ isSaved }) => !isSaved).length;
  }

  /** The reader's mark on a place or, without one, what the report came with. */
  of(place: Place): Decision {
    return this.decidingOn(place)?.properties ?? place;
  }

  set(target: TargetData, place: Place, decision: Decision): void {
    const earlier = this.byPlace.get(place) ?? [];
    // Columns that a GIS added stay, but the spectrum that `hsdemix review` adds may be of another flight.
    const columns = { ...this.decidingOn(place)?.properties, spectrum: undefined, wavelengths: undefined };
    const mark = this.markAt(target, place, { ...columns, ...decision });
    const properties = { ...mark.properties, marked: new Date().toISOString() };
    const isNeeded = decision.review !== null || place.review !== null;
    const made = isNeeded ? [{ ...mark, properties, isSaved: false, over: decisionKey(place) }] : [];
    this.keep([...this.marks.filter((other) => !earlier.includes(other)), ...made]);
  }

  /** Adds a file's marks. Where both have one on a place the later wins, and the file wins a tie: a GIS edited it. */
  load(given: readonly Mark[]): LoadOutcome {
    const { targets } = this.data;
    const named = given.map(({ geometry, properties }) => {
      const target = this.targetOf(properties.target)?.name ?? properties.target;
      return {
        geometry,
        properties: { ...properties, target: target ?? (targets.length === 1 ? targets[0].name : null) },
      };
    });
    const superseded = new Set(named.map(identityOf));
    const replaced = new Set(this.marks.filter((mark) => superseded.has(identityOf(mark))));
    const outcome = { placed: 0, elsewhere: 0, outdated: 0 };
    const added: KeptMark[] = [];
    for (const mark of named.flatMap((whole) => this.asPoints(whole))) {
      const [place] = this.placesOf(mark);
      const mine = place && this.decidingOn(place);
      if (mine && !replaced.has(mine) && timeOf(mine) > timeOf(mark)) {
        outcome[decisionKey(mine.properties) === decisionKey(mark.properties) ? "placed" : "outdated"]++;
        continue;
      }
      for (const other of (place && this.byPlace.get(place)) ?? []) replaced.add(other);
      outcome[place ? "placed" : "elsewhere"]++;
      added.push({ ...mark, isSaved: true, over: place ? decisionKey(place) : "" });
    }
    this.keep([...this.marks.filter((mark) => !replaced.has(mark)), ...added]);
    return outcome;
  }

  /** Every mark, for a file: also those that the report came with, and those on places that it does not list. */
  all(): Mark[] {
    const stored = this.data.targets.flatMap((target) =>
      target.places.filter((place) => !this.byPlace.has(place)).map((place) => this.markAt(target, place, place)),
    );
    return [...stored, ...this.marks].filter(({ properties }) => properties.review !== null);
  }

  noteSaved(): void {
    this.keep(this.marks.map((mark) => ({ ...mark, isSaved: true })));
  }

  private decidingOn(place: Place): KeptMark | undefined {
    const standing = ({ properties }: Mark): number => PRECEDENCE.indexOf(properties.review);
    return this.byPlace.get(place)?.reduce((first, mark) => (standing(mark) <= standing(first) ? mark : first));
  }

  private markAt({ name: target }: TargetData, place: Place, from: Decision | Mark["properties"]): Mark {
    const { id, row: peak_row, column: peak_column } = place;
    const own = { target, id, review: from.review, note: from.note, scene: this.data.scene, peak_row, peak_column };
    const others = from === place ? { marked: null } : { marked: null, ...from };
    return { geometry: { type: "Point", coordinates: pointOf(place) }, properties: { ...own, ...others, ...own } };
  }

  private targetOf(name: string | null): TargetData | undefined {
    const { targets } = this.data;
    const plain = name?.trim().toLowerCase();
    return targets.find((target) => target.name === name) ?? targets.find(({ name }) => name.toLowerCase() === plain);
  }

  private placesOf({ geometry, properties: { target: name, scene } }: Mark): Place[] {
    const target = this.targetOf(name);
    // Pixel coordinates mean nothing on another scene.
    const isForeign = this.data.origin && scene !== null && fileNameOf(scene) !== fileNameOf(this.data.scene);
    const places = this.located.get(geometry) ?? (target && !isForeign ? placesUnder(target, geometry) : []);
    this.located.set(geometry, places);
    return places;
  }

  /** A polygon becomes a point on each place that it holds, so that each can be marked anew on its own. */
  private asPoints<M extends Mark>(mark: M): M[] {
    const [target, places] = [this.targetOf(mark.properties.target), this.placesOf(mark)];
    if (mark.geometry.type === "Point" || !target || places.length === 0) return [mark];
    return places.map((place) => ({ ...mark, ...this.markAt(target, place, mark.properties) }));
  }

  /** Whether a saved mark has been through `hsdemix review` and was changed on the way, so that the report knows better. */
  private isOvertaken(mark: KeptMark): boolean {
    const [place] = this.placesOf(mark);
    if (!mark.isSaved || !place?.review) return false;
    return ![mark.over, decisionKey(mark.properties)].includes(decisionKey(place));
  }

  private index(marks: KeptMark[]): void {
    this.marks = marks;
    this.byPlace = new Map();
    for (const mark of marks) {
      for (const place of this.placesOf(mark)) this.byPlace.set(place, [...(this.byPlace.get(place) ?? []), mark]);
    }
  }

  private keep(marks: KeptMark[]): void {
    this.index(marks);
    try {
      localStorage.setItem(this.key, JSON.stringify(marks));
      this.isKept = true;
    } catch {
      this.isKept = false;
    }
  }
}
