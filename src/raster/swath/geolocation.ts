// Builds the lookup table of a swath that gives each pixel's position. The positions and the table lie in scratch
// files, and a strip of the table is drawn when it is first asked for.
import pLimit from "p-limit";
import { bytesOf } from "../../common/bytes.js";
import { LIMITS } from "../../common/limits.js";
import { seededRandom } from "../../common/random.js";
import { counted } from "../../common/words.js";
import { type Block, sampleAt } from "../../compute/block.js";
import type { Point } from "../../geo/crs/projection.js";
import { type Crs, type GeoTransform, NO_GEOREFERENCE, pixelToMap } from "../../geo/georeference.js";
import type { Bounds } from "../../geo/points.js";
import { intersect, type Size, splitWindow, type Window, wholeWindow } from "../../geo/window.js";
import { type ScratchFile, scratchFile } from "../../storage/inflated.js";
import { closingOnError } from "../../storage/source.js";
import type { Lookup, SceneInfo } from "../scene.js";
import {
  drawPatch,
  findFootprint,
  NEXT_COLUMN,
  NEXT_ROW,
  PATCH_SIDE,
  PATCH_VALUES,
  type Patch,
  pointAt,
} from "./footprint.js";
import { mapStrips } from "./lookup.js";
import { chooseMapGrid, type MapGrid, type Probe } from "./map-grid.js";

/** One band of a raster. */
export interface Coordinate extends Partial<Pick<SceneInfo, "nodata" | "gains" | "offsets">> {
  readonly band: number;
  read(window: Window): Promise<Block>;
}

/** Where the centre of each pixel of a swath is. */
export interface Geolocation extends Size {
  readonly name: string;
  readonly x: Coordinate;
  readonly y: Coordinate;
  readonly crs: Crs;
  readonly inDegrees: boolean;
}

export interface BuiltLookup extends Lookup {
  readonly warnings: readonly string[];
  close(): Promise<void>;
}

const PROBES = 2 ** 13;
const READ_COLUMNS = 32 * PATCH_SIDE;
const PATCH_BYTES = 8 * PATCH_VALUES;
/** In usual spacings. A scanner's edge pixels are up to six times its nadir's; a longer step is a break or a fault. */
const LONGEST_STEP = 16;
/** Past this many cells for each pixel, positions are taken to be scattered. Small swaths are let off. */
const MOST_CELLS_PER_PIXEL = 256;
const FREE_CELLS = 2 ** 22;
const USUAL_FILL = -9999;

async function valuesOf({ read, band, nodata, gains, offsets }: Coordinate, window: Window): Promise<Float64Array> {
  const block = await read(window);
  const [gain, offset] = [gains?.[band] ?? 1, offsets?.[band] ?? 0];
  const values = new Float64Array(window.width * window.height);
  for (let row = 0, at = 0; row < window.height; row++) {
    for (let column = 0; column < window.width; column++) {
      const stored = sampleAt(block, row, column, band);
      values[at++] = stored === nodata || stored === USUAL_FILL ? Number.NaN : stored * gain + offset;
    }
  }
  return values;
}

function bordered({ column, row, width, height }: Window, swath: Size): Window {
  const grown = { column: column - 1, row: row - 1, width: width + 2, height: height + 2 };
  return intersect(grown, wholeWindow(swath)) as Window;
}

/** The swath's patches in reading order, each in the same memory. */
async function* readPatches(swath: Geolocation): AsyncGenerator<Patch> {
  const points = new Float64Array(PATCH_VALUES);
  const [mostX, mostY] = swath.inDegrees ? [360, 90] : [1e8, 1e8];
  for (const strip of splitWindow(wholeWindow(swath), { width: READ_COLUMNS, height: PATCH_SIDE })) {
    const read = bordered(strip, swath);
    const [xs, ys] = [await valuesOf(swath.x, read), await valuesOf(swath.y, read)];
    for (const window of splitWindow(strip, { width: PATCH_SIDE, height: PATCH_SIDE })) {
      points.fill(Number.NaN);
      const part = bordered(window, swath);
      for (let row = part.row; row < part.row + part.height; row++) {
        let from = (row - read.row) * read.width + part.column - read.column;
        let to = pointAt(row - window.row, part.column - window.column);
        for (const end = from + part.width; from < end; from++, to += NEXT_COLUMN) {
          // Many writers leave 0, 0 where they found no ground.
          if (!(Math.abs(xs[from]) <= mostX && Math.abs(ys[from]) <= mostY) || (xs[from] === 0 && ys[from] === 0))
            continue;
          points[to] = xs[from];
          points[to + 1] = ys[from];
        }
      }
      yield { window, points };
    }
  }
}

/** Copies the patches to `file`, and probes pixels all over the swath. */
async function storePatches(swath: Geolocation, file: ScratchFile): Promise<{ windows: Window[]; probes: Probe[] }> {
  const windows: Window[] = [];
  const probes: Probe[] = [];
  const random = seededRandom(1);
  const gap = Math.max(1, (swath.width * swath.height) / PROBES);
  let next = 0;
  for await (const { window, points } of readPatches(swath)) {
    file.write(bytesOf(points), PATCH_BYTES * windows.length);
    windows.push(window);
    const point = (at: number): Point => [points[at], points[at + 1]];
    // Uneven gaps, or the probes might all fall in one column.
    for (; next < window.width * window.height; next += 1 + Math.floor(2 * (gap - 1) * random())) {
      const [row, column] = [Math.floor(next / window.width), next % window.width];
      const at = pointAt(row, column);
      if (Number.isNaN(points[at] + points[at + NEXT_COLUMN] + points[at + NEXT_ROW])) continue;
      const own: Probe["points"] = [point(at), point(at + NEXT_COLUMN), point(at + NEXT_ROW)];
      probes.push({ column: window.column + column, row: window.row + row, points: own });
    }
    next -= window.width * window.height;
  }
  return { windows, probes };
}

/** From map coordinates to columns and rows, in place. */
function toCells(points: Float64Array, t: GeoTransform): void {
  const determinant = t[1] * t[5] - t[2] * t[4];
  for (let i = 0; i < points.length; i += 2) {
    const x = points[i] - t[0];
    const y = points[i + 1] - t[3];
    points[i] = (x * t[5] - y * t[2]) / determinant;
    points[i + 1] = (y * t[1] - x * t[4]) / determinant;
  }
}

/** The bounds of a patch's footprints, and how many of its pixels have one. */
function measure({ window, points }: Patch, reach: number): Bounds & { placed: number } {
  const corners = new Float64Array(8);
  let [left, top, right, bottom, placed] = [Infinity, Infinity, -Infinity, -Infinity, 0];
  for (let row = 0; row < window.height; row++) {
    for (let column = 0; column < window.width; column++) {
      if (!findFootprint(points, pointAt(row, column), reach, corners)) continue;
      placed++;
      for (let i = 0; i < 8; i += 2) {
        if (corners[i] < left) left = corners[i];
        if (corners[i] > right) right = corners[i];
        if (corners[i + 1] < top) top = corners[i + 1];
        if (corners[i + 1] > bottom) bottom = corners[i + 1];
      }
    }
  }
  return { left, top, right, bottom, placed };
}

interface Layout extends Size {
  /** The map's corner, in cells from the grid's origin. */
  readonly left: number;
  readonly top: number;
  /** For each patch, the rows of the map that it reaches. */
  readonly spans: readonly { readonly window: Window; readonly top: number; readonly bottom: number }[];
  readonly placed: number;
}

/** Turns the positions in `file` into cells of `grid`, and finds the least map that holds them. */
async function layOut(file: ScratchFile, windows: readonly Window[], grid: MapGrid, reach: number): Promise<Layout> {
  const points = new Float64Array(PATCH_VALUES);
  const spans: Layout["spans"][number][] = [];
  let [left, top, right, bottom, placed] = [Infinity, Infinity, -Infinity, -Infinity, 0];
  for (const [i, window] of windows.entries()) {
    await file.readInto(bytesOf(points), i * PATCH_BYTES);
    grid.project(points);
    toCells(points, grid.cells);
    file.write(bytesOf(points), i * PATCH_BYTES);
    const own = measure({ window, points }, reach);
    spans.push({ window, top: own.top, bottom: own.bottom });
    [left, top] = [Math.min(left, own.left), Math.min(top, own.top)];
    [right, bottom] = [Math.max(right, own.right), Math.max(bottom, own.bottom)];
    placed += own.placed;
  }
  // Rounding must not add a row or column to positions that are a grid already.
  const [width, height] = [right - left, bottom - top].map((length) => Math.ceil(length - 0.25));
  return { left, top, width, height, spans, placed };
}

function tableReader(patches: ScratchFile, table: ScratchFile, layout: Layout, reach: number): Lookup["readRows"] {
  const { left, top, width, height, spans } = layout;
  const points = new Float64Array(PATCH_VALUES);
  const strips = [...mapStrips(layout, 0, height)];
  const drawn = new Set<Window>();
  const inTurn = pLimit(1);

  async function draw(strip: Window): Promise<void> {
    const cells = width * strip.height;
    const canvas = { ...strip, pairs: new Int32Array(2 * cells).fill(-1), held: new Uint8Array(cells) };
    for (const [i, span] of spans.entries()) {
      if (span.bottom - top < strip.row - 1 || span.top - top > strip.row + strip.height + 1) continue;
      await patches.readInto(bytesOf(points), i * PATCH_BYTES);
      toCells(points, [left, 1, 0, top, 0, 1]);
      drawPatch(canvas, { window: span.window, points }, reach);
    }
    table.write(bytesOf(canvas.pairs), 8 * width * strip.row);
    drawn.add(strip);
  }

  async function readRows(row: number, count: number): Promise<Int32Array> {
    const [first, end] = [Math.floor(row / strips[0].height), Math.ceil((row + count) / strips[0].height)];
    for (const strip of strips.slice(first, end)) if (!drawn.has(strip)) await draw(strip);
    const pairs = new Int32Array(2 * width * count);
    await table.readInto(bytesOf(pairs), 8 * width * row);
    return pairs;
  }

  return (row, count) => inTurn(readRows, row, count);
}

/** The swath's lookup table, or why it can have none. `scratch` is the folder for its files, which have no names. */
export async function buildLookup(swath: Geolocation, scratch?: string): Promise<BuiltLookup | string> {
  const pixels = swath.width * swath.height;
  const patchCount = Math.ceil(swath.width / PATCH_SIDE) * Math.ceil(swath.height / PATCH_SIDE);
  const files = [scratchFile(swath.name, patchCount * PATCH_BYTES, scratch)];
  const close = async (): Promise<void> => {
    for (const file of files.splice(0)) await file.close();
  };
  const refuse = (why: string): Promise<string> => close().then(() => why);
  return closingOnError({ close }, async () => {
    const [patches] = files;
    const { windows, probes } = await storePatches(swath, patches);
    const grid = await chooseMapGrid(probes, swath.crs, swath.inDegrees);
    if (!grid) return refuse("they are missing, or span no area");
    const reach = LONGEST_STEP * grid.spacing;
    const layout = await layOut(patches, windows, grid, reach);
    const { width, height, placed } = layout;
    if (!(width > 0 && height > 0)) return refuse("they are missing, or span no area");
    if (width > LIMITS.columns || height > LIMITS.rows || width * height > FREE_CELLS + MOST_CELLS_PER_PIXEL * placed)
      return refuse(`they are scattered over ${width} x ${height} cells of a pixel's size`);
    files.push(scratchFile(swath.name, 8 * width * height, scratch));
    const [x, y] = pixelToMap(grid.cells, layout.left, layout.top);
    const transform: GeoTransform = [x, grid.cells[1], grid.cells[2] + 0, y, grid.cells[4] + 0, grid.cells[5]];
    const lost = `${swath.name}: the layers lack ${counted(pixels - placed, "pixel")} of ${pixels}, whose position is missing or stray.`;
    return {
      width,
      height,
      georeference: { ...NO_GEOREFERENCE, transform, crs: grid.crs },
      readRows: tableReader(patches, files[1], layout, reach),
      warnings: placed < pixels ? [lost] : [],
      close,
    };
  });
}

/** For a file's own positions, whose faults only leave the scene off the map. */
export async function placeByOwnPositions(
  swath: Geolocation,
  scratch?: string,
): Promise<{ lookup: BuiltLookup | null; warnings: readonly string[] }> {
  const lookup = await buildLookup(swath, scratch);
  if (typeof lookup !== "string") return { lookup, warnings: lookup.warnings };
  const unused = `${swath.name}: its longitudes and latitudes are not used, because ${lookup}. The layers are on no map.`;
  return { lookup: null, warnings: [unused] };
}
