import { drawFrame, PLOT_MARGIN } from "../../plot.js";
import { type TargetData, TOP_LEVEL } from "../data.js";
import { countText, grouped, significant, takenOut } from "../format.js";
import { thresholdCommand } from "./command.js";
import { scoreAbove } from "./decode.js";
import { byId, copyText, make, onDrag, sizeOf, withClass } from "./dom.js";
import { colourOf } from "./palette.js";
import { type State, scoreText, thresholdOf } from "./state.js";

function drawHistogram({ target, level: threshold }: State): void {
  const { counts, levels } = target;
  const svg = byId<SVGElement>("histogram");
  const { width, height } = sizeOf(svg);
  const range = [scoreAbove(0, levels), scoreAbove(TOP_LEVEL, levels)] as const;
  const label = (target.places[0]?.peak ?? 0) > range[1] ? "score (the last bar holds all that are higher)" : "score";
  const tallest = Math.max(10, ...counts.slice(1));
  const { axes, x, y } = drawFrame(
    { x: { label, range }, y: { label: "pixels", log: true, range: [0.5, 1.5 * tallest] }, series: [] },
    width,
    height,
  );
  const edge = (level: number): number => x(scoreAbove(level, levels));
  const bars = counts.map((count, level) => {
    if (level === 0 || count === 0) return "";
    const fill = level > threshold ? `rgb(${colourOf(level, threshold)})` : "#5b82c8";
    const outline = level > threshold ? ' stroke="currentColor" stroke-opacity=".35" stroke-width=".6"' : "";
    return `<path d="M${edge(level - 1)} ${y(0)}V${y(count)}H${edge(level)}V${y(0)}" fill="${fill}"${outline}/>`;
  });
  // A threshold far beyond the scores lies off the axis.
  const isOnAxis = (level: number): boolean => level !== levels.home || levels.anchor === target.threshold;
  const rule = (level: number, pen: string): string =>
    isOnAxis(level) ? `<path d="M${edge(level)} ${PLOT_MARGIN.top}V${y(0)}" stroke="currentColor" ${pen}/>` : "";
  const rules = rule(levels.home, 'stroke-dasharray="3 3" opacity=".6"') + rule(threshold, 'stroke-width="1.5"');
  svg.innerHTML = `${axes}<g shape-rendering="crispEdges">${bars.join("")}</g>${rules}`;
}

/** What a threshold at `level` would find. Where it flags too many pixels to have been counted, only those. */
function flaggedText({ counts, detectionCounts, levels, totals }: TargetData, level: number): string {
  const pixelsAbove = (lowest: number): number => counts.slice(lowest + 1).reduce((sum, count) => sum + count, 0);
  const flagged = pixelsAbove(level);
  const share = flagged > 0 ? ` (${significant((100 * flagged) / pixelsAbove(0), 2)}%)` : "";
  const found = level === levels.home ? totals.detections : detectionCounts[level];
  const rejected = level === levels.home && takenOut(totals) > 0 ? ` and ${grouped(takenOut(totals))} rejected` : "";
  const detections = found === null ? "" : ` · ${countText(found, "detection")}${rejected}`;
  return `${detections} · ${countText(flagged, "pixel")} above it${share}`;
}

export function showThreshold(state: State): void {
  const { target, level } = state;
  const threshold = scoreText(thresholdOf(state), target);
  const isMoved = level !== target.levels.home;
  const slider = byId<HTMLInputElement>("slider");
  slider.valueAsNumber = level;
  slider.setAttribute("aria-valuetext", threshold);
  byId("flagged").replaceChildren(make("b", threshold), flaggedText(target, level));
  byId("reset").hidden = !isMoved;
  const command = thresholdCommand(new URL(location.href), target.name, significant(thresholdOf(state), 7));
  const copy = withClass("link", Object.assign(make("button", "Copy"), { onclick: () => copyText(command) }));
  // A line must not break between the hyphens of a flag.
  const words = command.split(/( --\w+)/).flatMap((part, i) => (i % 2 ? [" ", make("span", part.trim())] : [part]));
  const made = `A preview: the files and the list were made at ${scoreText(target.threshold, target)}.`;
  const preview = [`${made} To remake this target's: `, make("code", ...words), " ", copy];
  byId("how").replaceChildren(...(isMoved ? preview : [target.how]));
  drawHistogram(state);
}

/** The threshold follows the slider, and a drag on the histogram. Null puts it back. */
export function listenToThreshold(move: (level: number | null) => void): void {
  const slider = byId<HTMLInputElement>("slider");
  const svg = byId<SVGElement>("histogram");
  slider.oninput = () => move(slider.valueAsNumber);
  byId("reset").onclick = () => {
    move(null);
    slider.focus();
  };
  onDrag(svg, (x, _y, isFinger) => {
    // A finger on the histogram is scrolling the page.
    if (isFinger) return;
    const share = (x - PLOT_MARGIN.left) / (svg.clientWidth - PLOT_MARGIN.left - PLOT_MARGIN.right);
    move(Math.max(1, Math.min(TOP_LEVEL - 1, Math.round(share * TOP_LEVEL))));
  });
}
