import type { Size } from "../../../geo/window.js";
import type { Place, Review } from "../data.js";
import type { Camera } from "./camera.js";
import { windowOf } from "./locate.js";
import type { Marks } from "./marks.js";
import { REVIEW_SIGNS } from "./review.js";
import { type State, thresholdOf } from "./state.js";

/** In the canvas's CSS pixels. */
interface Disc {
  readonly x: number;
  readonly y: number;
  readonly radius: number;
}

/** A ring around a place, with its rank and its mark on a badge beside it. */
export interface Marker extends Disc {
  readonly place: Place;
  readonly label: string;
  readonly badge: Disc;
  readonly review: Review | null;
}

/** A detection larger than this on the screen needs no ring to be seen. */
const WIDEST_RING = 44;
// biome-ignore format: a table
const CORNERS = [[1, -1], [-1, -1], [-1, 1], [1, 1]] as const;
const SHADOW = "#10141ad9";
const BADGE_COLOURS: Readonly<Record<Review, string>> = { true: "#0a7350", false: "#b3341c", unsure: "#7d6000" };

function ringAround(place: Place, matrix: DOMMatrix, zoom: number): Disc {
  const bounds = windowOf(place);
  const isLarge = zoom * Math.max(bounds.width, bounds.height) > 2 * WIDEST_RING && bounds.width * bounds.height > 9;
  const { row, column, width, height } = isLarge ? { ...place, width: 1, height: 1 } : bounds;
  const { x, y } = matrix.transformPoint({ x: column + width / 2, y: row + height / 2 });
  return { x, y, radius: 7 + 0.55 * zoom * Math.max(width, height) };
}

function gapBetween(a: Disc, b: Disc): number {
  return Math.hypot(a.x - b.x, a.y - b.y) - a.radius - b.radius;
}

/** At the first corner of the ring that is free, or else at the one with the most room. */
function badgeBeside(ring: Disc, label: string, taken: readonly Disc[]): Disc {
  const radius = 5 + 3.3 * label.length;
  const reach = (ring.radius + radius + 1) / Math.SQRT2;
  const corners = CORNERS.map(([right, down]) => ({ x: ring.x + right * reach, y: ring.y + down * reach, radius }));
  const rooms = corners.map((corner) => Math.min(0, ...taken.map((disc) => gapBetween(corner, disc))));
  return corners[rooms.indexOf(Math.max(...rooms))];
}

/** Rings for the chosen place and the listed ones above the threshold. Where two would crowd each other, the better stays. */
export function placeMarkers(state: State, { matrix, zoom }: Camera, view: Size, marks: Marks): Marker[] {
  const flagged = state.listed.filter((place) => place !== state.place && place.peak > thresholdOf(state));
  const rings: (Disc & { place: Place })[] = [];
  for (const place of state.place ? [state.place, ...flagged] : flagged) {
    const ring = { ...ringAround(place, matrix, zoom), place };
    if (Math.max(-ring.x, -ring.y, ring.x - view.width, ring.y - view.height) > ring.radius) continue;
    // Wide rings are mostly empty, and may overlap a little.
    if (rings.every((other) => gapBetween(ring, other) > 12 - Math.min(ring.radius, other.radius))) rings.push(ring);
  }
  const taken: Disc[] = [...rings];
  return rings.map((ring) => {
    const { review } = marks.of(ring.place);
    const label = [ring.place.rank, review && REVIEW_SIGNS[review]].filter(Boolean).join(" ");
    const badge = badgeBeside(ring, label, taken);
    if (label) taken.push(badge);
    return { ...ring, label, badge, review };
  });
}

/** What a click means: a badge, which lies on top; then the place `beneath` the pointer; then a ring. */
export function markerAt(markers: readonly Marker[], x: number, y: number, beneath?: Place): Place | undefined {
  const pointer = { x, y, radius: 2 };
  const onBadge = markers.find(({ label, badge }) => label && gapBetween(badge, pointer) <= 0);
  return onBadge?.place ?? beneath ?? markers.find((ring) => gapBetween(ring, pointer) <= 2)?.place;
}

/** A ring is whole for a detection that stands, dashed for one that is only possible, and dotted for what is none. */
export function drawMarker(context: CanvasRenderingContext2D, marker: Marker, isChosen: boolean): void {
  const { x, y, radius, label, badge, place, review } = marker;
  const isDetection = place.kind === "detection";
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.globalAlpha = isDetection || isChosen ? 1 : 0.6;
  Object.assign(context, { strokeStyle: SHADOW, lineWidth: isChosen ? 5.5 : 3.5 }).stroke();
  context.setLineDash(!isDetection ? [2, 3] : place.check?.verdict === "possible" ? [7, 4] : []);
  Object.assign(context, { strokeStyle: "#fff", lineWidth: isChosen ? 3 : 1.5 }).stroke();
  context.setLineDash([]);
  context.globalAlpha = 1;
  if (!label) return;
  const [paper, ink] = review ? [BADGE_COLOURS[review], "#fff"] : isChosen ? ["#fff", "#10141a"] : [SHADOW, "#fff"];
  Object.assign(context, { font: "600 11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  context.beginPath();
  context.roundRect(badge.x - badge.radius, badge.y - 8, 2 * badge.radius, 16, 8);
  Object.assign(context, { fillStyle: paper }).fill();
  Object.assign(context, { fillStyle: ink }).fillText(label, badge.x, badge.y + 0.5);
}
