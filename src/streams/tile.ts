// What passes between the streams.
import { InputError } from "../common/errors.js";
import { checkLimit } from "../common/limits.js";
import type { Window } from "../geo/window.js";

/** What `fitModel` and `loadModel` give. Only `saveModel` can copy one. */
export interface Model {
  readonly targets: readonly string[];
  /** Of the scene that it was fitted to. Tiles must have the same. */
  readonly bands: number;
  readonly wavelengths: readonly number[] | null;
}

/** A rectangle of a scene, with all its bands. A step may add to it, and what it adds is passed on. */
export interface Tile {
  /** In the scene's pixels, counted from 0 at its top left. */
  readonly window: Window;
  readonly bands: number;
  /** Band after band, and row after row within each. In the scene's units, with NaN for no-data. */
  readonly data: Float32Array;
  /** Where `readTiles` took it from. */
  readonly scene?: TileScene;
}

export interface TileScene {
  readonly path: string;
  /** The part of the scene that is being read. */
  readonly window: Window;
  /** Nanometres, for each band. */
  readonly wavelengths: readonly number[] | null;
}

/** One target's layers over a tile's window, laid out as its `data` is. */
export interface TileLayers {
  readonly score: Float32Array;
  /** Absent for a method that takes no target. */
  readonly abundance?: Float32Array;
  /** These three as `write` asks: S has a band for each atom, and L and DS have the scene's bands. */
  readonly coefficients?: Float32Array;
  readonly background?: Float32Array;
  readonly foreground?: Float32Array;
}

export interface ScoredTile extends Tile {
  /** By the target's name. */
  readonly layers: Readonly<Record<string, TileLayers>>;
}

export function describeWindow({ column, row, width, height }: Window): string {
  return `the tile at column ${column}, row ${row} (${width}x${height})`;
}

/** Types do not bind a step in JavaScript. `stream` is the name of the one that got the tile. */
export function checkWindow(stream: string, tile: Pick<Tile, "window">): Window {
  const { column, row, width, height } = { ...tile?.window };
  if (![column, row, width - 1, height - 1].every((value) => Number.isInteger(value) && value >= 0)) {
    throw new InputError(
      `${stream}: a tile needs a window of whole numbers, {column, row, width, height}, counted from 0 and not empty.`,
    );
  }
  checkLimit(stream, "columns", column + width);
  checkLimit(stream, "rows", row + height);
  return tile.window;
}

export function checkTile(stream: string, tile: Tile): void {
  const window = checkWindow(stream, tile);
  const { bands, data } = tile;
  const which = `${stream}: ${describeWindow(window)}`;
  if (!Number.isInteger(bands) || bands < 1) throw new InputError(`${which} needs \`bands\`, the number of its bands.`);
  if (!(data instanceof Float32Array)) throw new InputError(`${which} needs its \`data\` as a Float32Array.`);
  const expected = bands * window.width * window.height;
  if (data.length !== expected)
    throw new InputError(`${which} has ${data.length} values, where its ${bands} bands take ${expected}.`);
}
