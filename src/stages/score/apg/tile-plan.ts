import { InputError } from "../../../common/errors.js";
import { roundUp } from "../../../common/numbers.js";
import type { Backend } from "../../../compute/backend.js";
import { type Budget, memoryAtHand } from "../../../engine/budget.js";
import type { Size } from "../../../geo/window.js";
import type { LayerShape, Layers } from "../layers.js";
import { depthOf } from "../layers.js";
import { tileValues } from "./pass.js";

const MB = 2 ** 20;
/**
 * Scores depend on the tiles, so the default is a matter of the scene alone, not of the machine or the targets.
 * This holds the paper's scenes whole, and lets two threads work in the default memory.
 */
const DEFAULT_TILE = { samples: 4_400_000, pixels: 65_536 };
/** A flatter tile than this is cut into columns. */
const LEAST_ROWS = 16;
/** With fewer pixels for each band, a tile cannot tell its background. */
const LEAST_PIXELS_PER_BAND = 4;
/** Each iteration drops a dozen bands x bands matrices, which wait for the garbage collector. */
const GARBAGE_BYTES = 24 * MB;
/** What a thread needs for the default tile. */
export const USUAL_TILE_BYTES: number = 22 * DEFAULT_TILE.samples + GARBAGE_BYTES;

export interface TileWishes {
  readonly tile?: Size;
  /** Whether the budget's memory is the user's word, and not a default that may be raised. */
  readonly isMemoryGiven: boolean;
}

/** What is to be cut into tiles. */
export interface TiledArea {
  /** The scene's, for an error. */
  readonly path: string;
  readonly window: Size;
  /** How many are used. */
  readonly bands: number;
  readonly layers: Layers<LayerShape>;
}

export interface TilePlan {
  readonly tile: Size;
  readonly workers: number;
}

/** Tiles of at most `pixels`, as nearly equal as can be. */
function evenTile({ width, height }: Size, pixels: number): Size {
  const evenly = (length: number, most: number): number => Math.ceil(length / Math.ceil(length / Math.max(1, most)));
  const columns = evenly(width, Math.floor(pixels / Math.min(height, LEAST_ROWS)));
  return { width: columns, height: evenly(height, Math.floor(pixels / columns)) };
}

/** The default for an area of so many bands, or the largest under it that holds at most `fitting` pixels. */
export function usualTile(area: Size, bands: number, fitting: number = Number.POSITIVE_INFINITY): Size {
  const usual = Math.min(DEFAULT_TILE.pixels, DEFAULT_TILE.samples / bands);
  return evenTile(area, Math.max(Math.min(usual, fitting), LEAST_PIXELS_PER_BAND * bands));
}

/** The tile, and how many of `workers` can each hold one with its layers. */
export function planTiles(
  { path, window, bands, layers }: TiledArea,
  backend: Backend,
  budget: Budget,
  workers: number,
  wishes: TileWishes,
): TilePlan {
  const pixelBytes = 4 * (tileValues(bands, layers) + depthOf(layers));
  const spare = budget.spare * budget.threads;
  const room = wishes.isMemoryGiven ? spare : Math.max(spare, spare + memoryAtHand() - budget.memory);
  const fitting = (room - GARBAGE_BYTES) / pixelBytes - backend.panelPixels;
  const { width, height } = wishes.tile ?? usualTile(window, bands, fitting);
  const tile = { width: Math.min(width, window.width), height: Math.min(height, window.height) };
  const pixels = roundUp(tile.width * tile.height, backend.panelPixels);
  const each = pixels * pixelBytes + GARBAGE_BYTES;
  if (each > room) {
    const needs = `--memory ${Math.ceil((budget.memory - spare + each) / MB)}MB`;
    throw new InputError(
      `${path}: --solver apg holds a whole tile, and ${tile.width}x${tile.height} pixels of ${bands} bands ` +
        `do not fit in the memory. Give ${needs} or more${wishes.tile ? ", or a smaller --tile" : ""}.`,
    );
  }
  return { tile, workers: Math.max(1, Math.min(workers, Math.floor(spare / each))) };
}
