// Puts marks on the components that lie at their places.
import { groupBy } from "../../common/group.js";
import type { Pixel } from "../../spectra/source.js";
import type { Components } from "../segment/components.js";
import type { Review } from "../segment/detection.js";
import { annotate, type Segmentation } from "../segment/segment.js";
import type { Mark } from "./marks.js";

/** A mark at one pixel of the layers. */
export interface PinnedMark extends Omit<Mark, "feature" | "peak">, Pixel {
  /** The index of the component that it is on. */
  readonly component: number | null;
}

/** A point placed by hand, or on another flight, lands beside a small detection as often as on it. */
const REACH = 1;
/** Where a lower threshold joins marked detections, the whole holds a true place if any part does. */
const PRECEDENCE: readonly Review[] = ["true", "unsure", "false"];

function nearestComponent(components: Components, { row, column }: Pixel): number | null {
  let [nearest, least]: [number | null, number] = [null, Number.POSITIVE_INFINITY];
  components.eachRun(row - REACH, 2 * REACH + 1, (index, runRow, start, end) => {
    const across = Math.max(0, start - column, column - (end - 1));
    const gap = Math.hypot(across, runRow - row);
    if (across <= REACH && gap < least) [nearest, least] = [index, gap];
  });
  return nearest;
}

/** A mark over several pixels goes to each peak that it holds or, failing that, to the detection that it is drawn on. */
export function pin(mark: Mark, pixels: Iterable<Pixel>, { components }: Segmentation): PinnedMark[] {
  const { feature, peak, ...rest } = mark;
  const at = (pixel: Pixel, component: number | null): PinnedMark => ({ ...rest, ...pixel, component });
  if (feature.shapes.every(({ kind }) => kind === "points"))
    return Array.from(pixels, (pixel) => at(pixel, nearestComponent(components, pixel)));

  const peaks: PinnedMark[] = [];
  let fallback: PinnedMark | undefined;
  let runs: { row: number; list: [index: number, start: number, end: number][] } = { row: -1, list: [] };
  for (const pixel of pixels) {
    const { row, column } = pixel;
    if (row !== runs.row) {
      runs = { row, list: [] };
      components.eachRun(row, 1, (index, _, start, end) => void runs.list.push([index, start, end]));
    }
    const [component = null] = runs.list.find(([, start, end]) => column >= start && column < end) ?? [];
    if (component !== null && components.withPeak(row, column) !== null) peaks.push(at(pixel, component));
    const isOwnPeak = row === peak?.row && column === peak.column;
    if (!fallback || isOwnPeak || (component !== null && fallback.component === null)) fallback = at(pixel, component);
  }
  return peaks.length > 0 ? peaks : fallback ? [fallback] : [];
}

/** Annotates each marked component, and returns how many of them have marks that disagree. */
export function annotateMarks(segmentation: Segmentation, marks: readonly PinnedMark[]): number {
  let disputed = 0;
  for (const [component, group] of groupBy(marks, (mark) => mark.component)) {
    if (component === null) continue;
    const reviews = PRECEDENCE.filter((review) => group.some((mark) => mark.review === review));
    const notes = new Set(group.map(({ note }) => note).filter(Boolean));
    annotate(segmentation, component, { review: reviews[0], note: [...notes].join("; ") || undefined });
    if (reviews.length > 1) disputed++;
  }
  return disputed;
}
