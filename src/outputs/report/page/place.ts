// What the page says of the chosen place, in words.
import type { Check, Place, TargetData } from "../data.js";
import { countText, significant } from "../format.js";
import { byId, make, withClass } from "./dom.js";
import { type State, scoreText } from "./state.js";

/** Of the peak pixel's middle, as a map's search field takes it. */
export function positionText({ position, row, column }: Place): string {
  return position ? `${position[1].toFixed(6)}, ${position[0].toFixed(6)}` : `row ${row}, column ${column}`;
}

function titleOf({ kind, rank }: Place, { minPixels }: TargetData): string {
  const titles = {
    detection: `Detection ${rank}`,
    rejected: "Not a detection",
    small: `Smaller than ${countText(minPixels, "pixel")}`,
    under: "Under the threshold",
  };
  return titles[kind];
}

function placeFacts(place: Place, target: TargetData): (Node | string)[] {
  const { position, extent, row, column } = place;
  const mean = extent && extent.pixels > 1 ? ` Mean ${scoreText(extent.mean, target)}.` : "";
  const peak = `Peak ${scoreText(place.peak, target)} at row ${row}, column ${column}`;
  return position ? [`${peak}: lat, lon `, make("code", positionText(place)), `.${mean}`] : [`${peak}.${mean}`];
}

/** Why the place has its verdict. */
function accountOf({ verdict, reason, evidence, bestMatch, matches }: Check, { isAnomaly }: TargetData): string {
  const named = bestMatch === null ? "" : `Best match: ${bestMatch}.`;
  if (isAnomaly && named) return named;
  if (verdict === "unchecked")
    return "It was not checked: only the strongest are, and only while the scene is at hand.";
  const rivals = matches.some(({ isTarget }) => !isTarget) ? ", and no rival is clearly better" : "";
  const why = reason ?? `The target explains it far better than the ground or an unknown material does${rivals}.`;
  return `${why} ${named} ${Number.isFinite(evidence) ? `Evidence: ${significant(evidence ?? 0, 3)} nats.` : ""}`;
}

export function showPlace({ target, place }: State): void {
  const check = place?.check;
  byId("place-title").textContent = place ? titleOf(place, target) : "Spectra";
  const verdict = check && !target.isAnomaly ? withClass(`verdict ${check.verdict}`, make("span", check.verdict)) : "";
  byId("place-verdict").replaceChildren(verdict);
  byId("place-reason").textContent = check ? accountOf(check, target) : "";
  byId("place-facts").replaceChildren(...(place ? placeFacts(place, target) : []));
  for (const id of ["steps", "copies"]) byId(id).hidden = !place;
}
