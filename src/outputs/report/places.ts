// The rows of a target's list.
import { toDigits } from "../../common/numbers.js";
import type { Match, Verification } from "../../demix/identify/verification.js";
import type { Globe } from "../../geo/globe.js";
import { LONGEST_NAME, shortened } from "./budget.js";
import type { Cluster } from "./clusters.js";
import type { Check, Draft, Place } from "./data.js";
import { locate } from "./ground.js";
import type { ReportDetection, ReportTarget } from "./input.js";
import { type ListPacker, listPacker } from "./pack.js";
import type { Peak } from "./peaks.js";

/** More lines than this cannot be told apart in the plot. */
const SHOWN_MATCHES = 3;
const UNCHECKED: Check = {
  verdict: "unchecked",
  evidence: null,
  reason: null,
  bestMatch: null,
  matches: [],
  spectra: null,
};

function brief(value: number): number {
  // Nine digits tell any two float32 apart.
  return toDigits(value, 9);
}

/** A stored NaN is null. */
function rough(value: number | null): number {
  return toDigits(value ?? Number.NaN, 4);
}

/** A place that can still be changed: a detection's rank, check and mark, and any place's chip, are set later. */
export type OpenPlace = { -readonly [Key in keyof Draft<Place>]: Draft<Place>[Key] };

function placeAt(kind: Place["kind"], at: Peak, extent: Place["extent"], globe: Globe | null): OpenPlace {
  const { row, column, peak } = at;
  const { position, steps } = locate(at, Math.max(extent?.bounds.width ?? 1, extent?.bounds.height ?? 1), globe);
  return {
    kind,
    row,
    column,
    peak,
    position,
    steps,
    extent,
    rank: null,
    id: null,
    check: null,
    review: null,
    note: "",
    chip: null,
  };
}

/** The target's best fit and the best rivals', in the order of their evidence. */
function shownMatches(matches: readonly Match[]): Match[] {
  const own = matches.find(({ isTarget }) => isTarget);
  const rivals = matches.filter(({ isTarget }) => !isTarget).slice(0, own ? SHOWN_MATCHES - 1 : SHOWN_MATCHES);
  return matches.filter((match) => match === own || rivals.includes(match));
}

function checkOf(verification: Verification | undefined, pack: ListPacker): Check {
  if (!verification) return UNCHECKED;
  const { verdict, evidence, reason, bestMatch, positions, spectrum, ground } = verification;
  const shown = shownMatches(verification.matches);
  return {
    verdict,
    evidence: rough(evidence),
    reason: reason && shortened(reason),
    bestMatch: bestMatch && shortened(bestMatch, LONGEST_NAME),
    matches: shown.map(({ name, isTarget, evidence, fit, fillFraction, groundFraction }) => ({
      name: shortened(name, LONGEST_NAME),
      isTarget,
      evidence: rough(evidence),
      fit: rough(fit),
      fillFraction: rough(fillFraction),
      groundFraction: rough(groundFraction),
    })),
    spectra: {
      positions: pack(positions),
      place: pack(spectrum),
      ground: pack(ground),
      matches: shown.map((match) => (match.spectrum ? pack(match.spectrum) : null)),
    },
  };
}

/** The first `most` of a target's detections, and as many of its rejected places. */
export function foundPlaces({ detections, rejected }: ReportTarget, most: number, globe: Globe | null): OpenPlace[] {
  const isVerified = [detections, rejected].some((list) => list.some(({ verification }) => verification));
  const pack = listPacker();
  const placeOf = (kind: Place["kind"], found: ReportDetection, rank: number | null): OpenPlace => {
    const { id, peakRow: row, peakColumn: column, peak, mean, bounds, pixels, area, filledPixels } = found;
    const extent = { mean: brief(mean), bounds, pixels, area, filledPixels };
    const place = placeAt(kind, { row, column, peak }, extent, globe);
    const check = isVerified ? checkOf(found.verification, pack) : null;
    return Object.assign(place, { rank, id, check, review: found.review ?? null, note: found.note ?? "" });
  };
  return [
    ...detections.slice(0, most).map((found, i) => placeOf("detection", found, i + 1)),
    ...rejected.slice(0, most).map((found) => placeOf("rejected", found, null)),
  ];
}

export function smallPlace(cluster: Cluster, globe: Globe | null): OpenPlace {
  const { row, column, mean, bounds, pixels } = cluster;
  const area = globe && brief(pixels * globe.pixelArea([column, row]));
  return placeAt("small", cluster, { mean: brief(mean), bounds, pixels, area, filledPixels: null }, globe);
}

export function nearMissPlace(peak: Peak, globe: Globe | null): OpenPlace {
  return placeAt("under", peak, null, globe);
}
