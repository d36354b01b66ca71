// Numbers and findings as the page writes them, both when it is made and when it runs.
import type { TargetData } from "./data.js";

export function significant(value: number, digits: number): string {
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

export function grouped(whole: number): string {
  return String(Math.round(whole)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function countText(count: number, noun: string): string {
  return `${count === 0 ? "no" : grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function areaText(squareMetres: number): string {
  if (squareMetres >= 1e6) return `${significant(squareMetres / 1e6, 3)} km²`;
  return `${squareMetres >= 100 ? grouped(squareMetres) : significant(squareMetres, 2)} m²`;
}

export function lengthText(metres: number): string {
  return metres >= 1000 ? `${significant(metres / 1000, 2)} km` : `${significant(metres, 2)} m`;
}

/** Whether verification has given any of a target's places a verdict. */
export function hasVerdicts({ totals, isAnomaly }: Pick<TargetData, "totals" | "isAnomaly">): boolean {
  const { confirmed, possible, rejected } = totals.verdicts;
  return !isAnomaly && confirmed + possible + rejected > 0;
}

/** How many rejected places left the mask. Under a threshold that the user gave, none does. */
export function takenOut({ detections, verdicts }: TargetData["totals"]): number {
  return Object.values(verdicts).reduce((sum, count) => sum + count) - detections;
}

/** What was found, as the words before and after the target's name. */
export function findingText(target: Pick<TargetData, "totals" | "isAnomaly">): [before: string, after: string] {
  const { detections, pixels, area, verdicts } = target.totals;
  const covering = `, covering ${area === null ? countText(pixels, "pixel") : areaText(area)}`;
  if (!hasVerdicts(target)) return ["", `: ${countText(detections, "detection")}${detections > 0 ? covering : ""}`];
  const { confirmed, possible, unchecked, rejected } = verdicts;
  const doubts = [
    possible > 0 ? `; ${countText(possible, "place")} could not be ruled out` : "",
    unchecked > 0 ? `; ${grouped(unchecked)} unchecked` : "",
    rejected > 0 ? `; ${grouped(rejected)} rejected` : "",
  ].join("");
  if (confirmed === 0) return ["No ", ` confirmed${doubts}`];
  // The area is of all that the mask holds.
  return ["", `: ${countText(confirmed, "detection")} confirmed${confirmed === detections ? covering : ""}${doubts}`];
}
