// Which pixels speak for a place, and which for the ground around it.

import { intersect, type Size, type Window, wholeWindow } from "../../geo/window.js";
import type { Pixel } from "../../spectra/source.js";

/** The ground is taken from two and three pixels away: the pixels that touch a place are mixed with it. */
const RING = { near: 2, far: 3 };
/** Of a large detection, only what lies this near its peak is looked at. */
const REACH = 12;
/** More pixels than these change a mean or a median by less than the errors allowed for. */
export const MOST = { core: 24, ring: 40 };
/** The most rows of a `windowAround`. */
export const WINDOW_ROWS: number = 2 * REACH + 1;
/** The pixels that score within this share of the peak are averaged. */
const CORE_SHARE = 0.2;

export const PIXEL = { noData: 0, ground: 1, own: 2, other: 3 } as const;

/** Pixels, each numbered by row x width + column. */
export interface Place {
  readonly core: readonly number[];
  readonly ring: readonly number[];
}

/** The part of a grid in which to look at a place with these bounds and this peak. */
export function windowAround(bounds: Window, peakRow: number, peakColumn: number, grid: Size): Window {
  const grown = ({ column, row, width, height }: Window, by: number): Window => {
    return { column: column - by, row: row - by, width: width + 2 * by, height: height + 2 * by };
  };
  const near = intersect(
    grown(bounds, RING.far),
    grown({ column: peakColumn, row: peakRow, width: 1, height: 1 }, REACH),
  );
  return intersect(near as Window, wholeWindow(grid)) as Window;
}

function evenly<T>(items: readonly T[], most: number): readonly T[] {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, i) => items[Math.floor((i * items.length) / most)]);
}

/** Whether one of the place's own pixels lies within so many rows and columns of this one. */
function isWithin(reach: number, kinds: Uint8Array, { width, height }: Size, row: number, column: number): boolean {
  const right = Math.min(width - 1, column + reach);
  const bottom = Math.min(height - 1, row + reach);
  for (let y = Math.max(0, row - reach); y <= bottom; y++)
    for (let x = Math.max(0, column - reach); x <= right; x++) if (kinds[y * width + x] === PIXEL.own) return true;
  return false;
}

/** Of a window's pixels, each a PIXEL, those of the ground that ring the place's own. */
export function ringOf(kinds: Uint8Array, size: Size): readonly number[] {
  const top = Math.floor(kinds.indexOf(PIXEL.own) / size.width);
  const bottom = Math.floor(kinds.lastIndexOf(PIXEL.own) / size.width);
  const ring: number[] = [];
  for (let row = 0; row < size.height; row++) {
    // Each row is a read of its own. Those of the place, and the nearest one on either side, are enough.
    if (!((row >= top && row <= bottom) || row === top - RING.near || row === bottom + RING.near)) continue;
    for (let column = 0, at = row * size.width; column < size.width; column++, at++) {
      if (kinds[at] !== PIXEL.ground || isWithin(RING.near - 1, kinds, size, row, column)) continue;
      if (isWithin(RING.far, kinds, size, row, column)) ring.push(at);
    }
  }
  return evenly(ring, MOST.ring);
}

/** Of the place's own pixels, the strongest, ascending. */
export function coreOf(kinds: Uint8Array, scoreOf: (at: number) => number): number[] {
  const own: number[] = [];
  for (let at = kinds.indexOf(PIXEL.own); at >= 0; at = kinds.indexOf(PIXEL.own, at + 1)) own.push(at);
  own.sort((a, b) => scoreOf(b) - scoreOf(a));
  const least = scoreOf(own[0]) - CORE_SHARE * Math.abs(scoreOf(own[0]));
  return own.filter((at, rank) => rank < MOST.core && scoreOf(at) >= least).sort((a, b) => a - b);
}

/** Of pixels that a user marked in a scene, all of which speak for the place. The ground is that around `middle`. */
export function placeOfPixels(pixels: readonly Pixel[], middle: Pixel, scene: Size): Place {
  const window = windowAround(wholeWindow(scene), middle.row, middle.column, scene);
  const kinds = new Uint8Array(window.width * window.height).fill(PIXEL.ground);
  for (const { row, column } of pixels) {
    if (intersect(window, { row, column, width: 1, height: 1 }))
      kinds[(row - window.row) * window.width + column - window.column] = PIXEL.own;
  }
  const inScene = (at: number): number =>
    (window.row + Math.floor(at / window.width)) * scene.width + window.column + (at % window.width);
  return {
    core: evenly(pixels, MOST.core).map(({ row, column }) => row * scene.width + column),
    ring: ringOf(kinds, window).map(inScene),
  };
}
