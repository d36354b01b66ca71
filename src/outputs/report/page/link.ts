// The address names the chosen target and place, as in report.html#target=roof&at=120,45.
import type { Place, TargetData } from "../data.js";
import { placeAtPixel } from "./locate.js";

export interface Linked {
  readonly target: TargetData | undefined;
  readonly place: Place | undefined;
  /** What the address names and this report lacks. */
  readonly missing: string | null;
}

/** A place by its id or its rank. */
export function placeCalled({ places }: TargetData, name: string): Place | undefined {
  return (
    places.find(({ id }) => id?.toLowerCase() === name.toLowerCase()) ?? places.find(({ rank }) => `${rank}` === name)
  );
}

export function readLink(targets: readonly TargetData[], usual: TargetData): Linked {
  const asked = new URLSearchParams(location.hash.slice(1));
  const [name, called, at] = [asked.get("target"), asked.get("detection"), asked.get("at")];
  const target = name === null ? usual : targets.find((candidate) => candidate.name === name);
  if (!target) return { target, place: undefined, missing: `the target "${name}"` };
  if (called !== null) {
    const place = placeCalled(target, called);
    return { target, place, missing: place ? null : `the detection "${called}"` };
  }
  if (at === null) return { target, place: undefined, missing: null };
  const [row, column] = at.split(",").map(Number);
  const place = placeAtPixel(target, column + 0.5, row + 0.5);
  return { target, place, missing: place ? null : `a place at row ${row}, column ${column}` };
}

/** By its pixel, which still names the same place after a new threshold has changed the ranks. */
export function linkTo({ name }: TargetData, place: Place | null): string {
  const at = place ? `&at=${place.row},${place.column}` : "";
  return `${location.href.split("#")[0]}#${new URLSearchParams({ target: name })}${at}`;
}

export function writeLink(target: TargetData, place: Place | null): void {
  try {
    history.replaceState(null, "", linkTo(target, place));
  } catch {
    // A sandboxed frame may not change its address, and Safari limits how often a page does.
  }
}
