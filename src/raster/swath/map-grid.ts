// Chooses the map on which a swath is laid: its coordinate system, and the size and direction of its cells.
import { extentOf } from "../../common/numbers.js";
import { crsFromEpsg } from "../../geo/crs/crs.js";
import { type Point, projectionOf } from "../../geo/crs/projection.js";
import { type Crs, type GeoTransform, mapToPixel } from "../../geo/georeference.js";
import { boundsOf, longitudeNear } from "../../geo/points.js";

/** A pixel of the swath, with its position and those of the next column and the next row. */
export interface Probe {
  readonly column: number;
  readonly row: number;
  readonly points: readonly [own: Point, across: Point, down: Point];
}

export interface MapGrid {
  readonly crs: Crs;
  /** Takes x and y in turn from the swath's coordinates to those of `crs`, in place. */
  project(points: Float64Array): void;
  /** The cells' size and direction. Its origin is 0, 0. */
  readonly cells: GeoTransform;
  /** The usual distance between neighbouring pixels, in cells, along the axis on which it is greater. */
  readonly spacing: number;
}

/** Beyond this latitude a degree of longitude changes too fast across a swath for one size of cell to suit it. */
const POLAR_LATITUDE = 80;
const POLAR_STEREOGRAPHIC = { north: 3413, south: 3031 } as const;
/** Where an aircraft's lines cross, no cell is fine enough to part them. So a few may crowd, and cells shrink only so far. */
const CROWDED_SHARE = 0.01;
const MOST_SHRINKING = 0.5;
/** A grid is turned along the track only if north up would be this large, and this many times larger. */
const LARGE_GRID = 2 ** 24;
const WASTE = 4;
const RADIANS = Math.PI / 180;

function quantile(values: readonly number[], share: number): number {
  return Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];
}

function mapped(probes: readonly Probe[], move: (point: Point) => Point): Probe[] {
  return probes.map((probe) => ({
    ...probe,
    points: [move(probe.points[0]), move(probe.points[1]), move(probe.points[2])],
  }));
}

function inCells(probes: readonly Probe[], cells: GeoTransform): Probe[] {
  return mapped(probes, ([x, y]) => mapToPixel(cells, x, y));
}

/** From a probe's pixel to the next column (1) or the next row (2). */
function stepOf({ points }: Probe, to: 1 | 2): Point {
  return [points[to][0] - points[0][0], points[to][1] - points[0][1]];
}

/** Two points this far apart, in cells, never share one if it is at least 1. */
function clearance([x, y]: Point): number {
  return Math.max(Math.abs(x), Math.abs(y));
}

/** The median, less the zeros that coordinates rounded to float32 give. */
function usual(lengths: readonly number[]): number {
  const positive = lengths.map(Math.abs).filter((length) => length > 0);
  return positive.length > lengths.length / 4 ? quantile(positive, 0.5) : 0;
}

/** The step of a coordinate that grows evenly with the column or the row alone; null if it does not. */
function evenStep(probes: readonly Probe[], index: "column" | "row", axis: 0 | 1): number | null {
  const sorted = probes.toSorted((a, b) => a[index] - b[index]);
  const [first, last] = [sorted[0], sorted[sorted.length - 1]];
  const step = (last.points[0][axis] - first.points[0][axis]) / (last[index] - first[index]);
  const [low, high] = extentOf(probes.map((probe) => probe.points[0][axis] - probe[index] * step));
  return high - low < Math.abs(step) / 4 ? Math.abs(step) : null;
}

function scaled(t: GeoTransform, across: number, down: number): GeoTransform {
  return [0, t[1] * across, t[2] * down, 0, t[4] * across, t[5] * down];
}

/** The largest cells along `axes` in which no two pixels' centres fall together, so that no pixel is lost. */
function cellsAlong(axes: GeoTransform, onMap: readonly Probe[]): GeoTransform {
  const probes = inCells(onMap, axes);
  const [evenAcross, evenDown] = [evenStep(probes, "column", 0), evenStep(probes, "row", 1)];
  if (evenAcross && evenDown) return scaled(axes, evenAcross, evenDown);
  const usualStep = (to: 1 | 2, axis: 0 | 1): number => usual(probes.map((probe) => stepOf(probe, to)[axis]));
  const [upright, sideways] = [
    [usualStep(1, 0), usualStep(2, 1)],
    [usualStep(2, 0), usualStep(1, 1)],
  ];
  const [width, height] = upright[0] * upright[1] >= sideways[0] * sideways[1] ? upright : sideways;
  const rough = scaled(axes, width, height);
  const nearest = inCells(onMap, rough).map((probe) => {
    const [[ax, ay], [dx, dy]] = [stepOf(probe, 1), stepOf(probe, 2)];
    const neighbours: Point[] = [
      [ax, ay],
      [dx, dy],
      [ax + dx, ay + dy],
      [ax - dx, ay - dy],
    ];
    return Math.min(...neighbours.map(clearance));
  });
  const partable = nearest.filter((distance) => distance >= MOST_SHRINKING);
  const shrinking = partable.length > 0 ? quantile(partable, CROWDED_SHARE) : MOST_SHRINKING;
  return scaled(rough, shrinking, shrinking);
}

function cellCount(probes: readonly Probe[], cells: GeoTransform): number {
  const { left, top, right, bottom } = boundsOf(inCells(probes, cells).map(({ points }) => points[0]));
  return (right - left) * (bottom - top);
}

/** `aspect` is the length on the ground of a unit of x, in units of y. */
function chooseCells(probes: readonly Probe[], aspect: number): GeoTransform {
  const northUp = cellsAlong([0, 1 / aspect, 0, 0, 0, -1], probes);
  const count = cellCount(probes, northUp);
  if (!(count > LARGE_GRID)) return northUp;
  const byRow = probes.toSorted((a, b) => a.row - b.row);
  const end = Math.ceil(byRow.length / 10);
  const middleOf = (part: readonly Probe[], axis: 0 | 1): number =>
    quantile(
      part.map(({ points }) => points[0][axis]),
      0.5,
    );
  const [east, north] = ([0, 1] as const).map(
    (axis) => middleOf(byRow.slice(-end), axis) - middleOf(byRow.slice(0, end), axis),
  );
  const turn = Math.atan((east * aspect) / north);
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  const alongTrack = cellsAlong([0, cos / aspect, -sin / aspect, 0, -sin, -cos], probes);
  return WASTE * cellCount(probes, alongTrack) < count ? alongTrack : northUp;
}

type Plane = Pick<MapGrid, "crs" | "project"> & { readonly aspect: number };

/** Longitudes run on past 180 degrees, so that a swath that crosses there stays in one piece. */
async function planeOfDegrees(crs: Crs, points: readonly Point[]): Promise<Plane> {
  const latitudes = points.map(([, latitude]) => latitude);
  const [south, north] = [quantile(latitudes, CROWDED_SHARE), quantile(latitudes, 1 - CROWDED_SHARE)];
  const pole = south > 0 && north > POLAR_LATITUDE ? "north" : north < 0 && south < -POLAR_LATITUDE ? "south" : null;
  const polar = pole && crsFromEpsg(POLAR_STEREOGRAPHIC[pole]);
  const projection = polar && (await projectionOf(polar));
  if (polar && projection) {
    const project = (values: Float64Array): void => {
      for (let i = 0; i < values.length; i += 2)
        if (!Number.isNaN(values[i])) values.set(projection.fromWgs84([values[i], values[i + 1]]), i);
    };
    return { crs: polar, project, aspect: 1 };
  }
  const sum = (part: (angle: number) => number): number => points.reduce((all, [x]) => all + part(x * RADIANS), 0);
  const middle = Math.atan2(sum(Math.sin), sum(Math.cos)) / RADIANS;
  const project = (values: Float64Array): void => {
    for (let i = 0; i < values.length; i += 2) values[i] = longitudeNear(values[i], middle);
  };
  return { crs, project, aspect: Math.cos(quantile(latitudes, 0.5) * RADIANS) };
}

/** Null if the probes span no area. */
export async function chooseMapGrid(probes: readonly Probe[], crs: Crs, inDegrees: boolean): Promise<MapGrid | null> {
  if (probes.length === 0) return null;
  const centres = probes.map(({ points }) => points[0]);
  const plane: Plane = inDegrees ? await planeOfDegrees(crs, centres) : { crs, project: () => {}, aspect: 1 };
  const onMap = mapped(probes, (point) => {
    const values = Float64Array.from(point);
    plane.project(values);
    return [values[0], values[1]];
  });
  const cells = chooseCells(onMap, plane.aspect);
  const placed = inCells(onMap, cells);
  const spacing = Math.max(
    ...([1, 2] as const).map((to) => usual(placed.map((probe) => clearance(stepOf(probe, to))))),
  );
  return spacing > 0 && Number.isFinite(spacing) ? { crs: plane.crs, project: plane.project, cells, spacing } : null;
}
