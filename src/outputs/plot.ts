// The report's page runs this module too, so it imports nothing of Node's.
import { escapeMarkup } from "../common/markup.js";

/** Okabe and Ito's colours, which every kind of colour vision tells apart. */
export const SERIES_COLOURS: readonly string[] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

export interface Axis {
  readonly label: string;
  readonly log?: boolean;
  /** Default: that of the values. */
  readonly range?: readonly [low: number, high: number];
}

export interface Series {
  /** For the legend, which leaves out a series without one. */
  readonly name?: string;
  readonly x: ArrayLike<number>;
  /** NaN leaves a gap. */
  readonly y: ArrayLike<number>;
  readonly colour?: string;
  readonly style?: "line" | "wide" | "dashed" | "dots";
}

export interface Panel {
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly Series[];
}

/** From a value to its place in the picture. */
export type Scale = (value: number) => number;

export interface Frame {
  /** SVG elements: the grid, the ticks and the labels. */
  readonly axes: string;
  readonly x: Scale;
  readonly y: Scale;
}

export const PLOT_MARGIN = { left: 58, right: 16, top: 10, bottom: 40 } as const;

/** The least of 1, 2, 5, 10, 20 and so on that is not below `size`. */
export function roundStep(size: number): number {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((step) => step * power >= size * (1 - 1e-9)) ?? 10);
}

function rangeOf(axis: Axis, columns: ArrayLike<number>[]): readonly [number, number] {
  const values = (axis.range ?? columns.flatMap((column) => Array.from(column))).filter(
    (value) => Number.isFinite(value) && (!axis.log || value > 0),
  );
  const low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 1);
  const high = values.reduce((a, b) => Math.max(a, b), low);
  if (high - low > 1e-9 * Math.abs(high)) return [low, high];
  const room = Math.abs(low) / 2 || 1;
  return [low - room, high + room];
}

function ticksOf(axis: Axis, [low, high]: readonly [number, number], most: number): number[] {
  const byDecade = axis.log && high >= 10 * low;
  const [from, to] = byDecade ? [Math.log10(low), Math.log10(high)] : [low, high];
  const step = Math.max(byDecade ? 1 : 0, roundStep((to - from) / most));
  const first = Math.ceil(from / step - 1e-9);
  const steps = Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
  return steps.map((value) => Number((byDecade ? 10 ** value : value).toPrecision(12)));
}

function tickText(value: number): string {
  return value !== 0 && (Math.abs(value) >= 1e5 || Math.abs(value) < 1e-3) ? value.toExponential() : String(value);
}

/** Values off the axis, such as 0 on a logarithmic one, are drawn at its end. */
function scaleOf(axis: Axis, [low, high]: readonly [number, number], start: number, end: number): Scale {
  const warp: Scale = axis.log ? Math.log : (value) => value;
  return (value) => {
    const share = (warp(Math.min(high, Math.max(low, value))) - warp(low)) / (warp(high) - warp(low));
    return Math.round(10 * (start + (end - start) * share)) / 10;
  };
}

export function drawFrame(panel: Panel, width: number, height: number): Frame {
  const { left, top } = PLOT_MARGIN;
  const [right, bottom] = [width - PLOT_MARGIN.right, height - PLOT_MARGIN.bottom];
  const xRange = rangeOf(
    panel.x,
    panel.series.map((series) => series.x),
  );
  const yRange = rangeOf(
    panel.y,
    panel.series.map((series) => series.y),
  );
  const x = scaleOf(panel.x, xRange, left, right);
  const y = scaleOf(panel.y, yRange, bottom, top);
  const xTicks = ticksOf(panel.x, xRange, Math.max(2, (right - left) / 50));
  const yTicks = ticksOf(panel.y, yRange, Math.max(2, (bottom - top) / 22));
  const grid = [...xTicks.map((t) => `M${x(t)} ${top}V${bottom}`), ...yTicks.map((t) => `M${left} ${y(t)}H${right}`)];
  const axes = [
    `<path d="${grid.join("")}" stroke="currentColor" opacity=".1"/>`,
    `<path d="M${left} ${top}V${bottom}H${right}" fill="none" stroke="currentColor" opacity=".45"/>`,
    `<g fill="currentColor" font-size="11" text-anchor="middle" opacity=".8">`,
    ...xTicks.map((t) => `<text x="${x(t)}" y="${bottom + 15}">${tickText(t)}</text>`),
    ...yTicks.map((t) => `<text x="${left - 6}" y="${y(t) + 4}" text-anchor="end">${tickText(t)}</text>`),
    `<text x="${(left + right) / 2}" y="${height - 7}">${escapeMarkup(panel.x.label)}</text>`,
    `<text transform="translate(11 ${(top + bottom) / 2}) rotate(-90)">${escapeMarkup(panel.y.label)}</text>`,
    "</g>",
  ];
  return { axes: axes.join(""), x, y };
}

function stroke(series: Series, index: number, path: string): string {
  const colour = series.colour ?? SERIES_COLOURS[index % SERIES_COLOURS.length];
  const pen = {
    line: 'stroke-width="1.8"',
    wide: 'stroke-width="5" opacity=".45"',
    dashed: 'stroke-width="1.3" stroke-dasharray="4 4"',
    dots: 'stroke-width="8"',
  };
  return `<path d="${path}" fill="none" stroke="${colour}" stroke-linecap="round" stroke-linejoin="round" ${pen[series.style ?? "line"]}/>`;
}

/** A step along the axis this many times the usual one is a run of missing bands, which a line must not bridge. */
const WIDEST_STEP = 3.5;

export function brokenAtGaps(curve: Series & Record<"x" | "y", readonly number[]>): Series {
  const steps = curve.x.map((position, i) => position - (curve.x[i - 1] ?? position));
  const usual = steps.toSorted((a, b) => a - b)[steps.length >> 1];
  // The bands of a multispectral sensor lie far apart by design.
  const isBreak = (i: number): boolean => steps.length > 20 && steps[i] > WIDEST_STEP * usual;
  const broken = (values: readonly number[]): number[] =>
    values.flatMap((value, i) => (isBreak(i) ? [Number.NaN, value] : [value]));
  return { ...curve, x: broken(curve.x), y: broken(curve.y) };
}

function drawSeries(series: Series, index: number, frame: Frame): string {
  const steps = Array.from(series.x, (x, i) => {
    if (Number.isNaN(x) || Number.isNaN(series.y[i])) return "";
    const isJoined = series.style !== "dots" && i > 0 && !Number.isNaN(series.y[i - 1] + series.x[i - 1]);
    const point = `${frame.x(x)} ${frame.y(series.y[i])}`;
    return isJoined ? `L${point}` : `M${point}h0`;
  });
  return stroke(series, index, steps.join(""));
}

/** One panel's SVG elements, without a legend. */
export function drawPanel(panel: Panel, width: number, height: number): string {
  const frame = drawFrame(panel, width, height);
  return frame.axes + panel.series.map((series, index) => drawSeries(series, index, frame)).join("");
}

const PLOT = { width: 400, height: 320, title: 36, legendLine: 18 } as const;

function drawLegend(panel: Panel): string[] {
  const entries = [...panel.series.entries()].filter(([, series]) => series.name !== undefined);
  return entries.map(([index, series], line) => {
    const y = PLOT.height + PLOT.legendLine * (line + 0.5);
    const key = stroke(series, index, series.style === "dots" ? `M68 ${y}h0` : `M58 ${y}h20`);
    return `${key}<text x="86" y="${y + 4}" font-size="12" fill="currentColor">${escapeMarkup(series.name ?? "")}</text>`;
  });
}

/** An SVG file's text: a title over line plots, side by side. */
export function plotSvg(title: string, panels: readonly Panel[]): string {
  const legends = panels.map(drawLegend);
  const width = PLOT.width * panels.length;
  const height = PLOT.title + PLOT.height + PLOT.legendLine * (0.5 + Math.max(...legends.map(({ length }) => length)));
  const groups = panels.map(
    (panel, i) =>
      `<g transform="translate(${i * PLOT.width} ${PLOT.title})">${drawPanel(panel, PLOT.width, PLOT.height)}${legends[i].join("")}</g>`,
  );
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" color="#1b2330">
<title>${escapeMarkup(title)}</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="${PLOT_MARGIN.left}" y="24" font-size="14" font-weight="bold" fill="currentColor">${escapeMarkup(title)}</text>
${groups.join("\n")}
</svg>
`;
}
