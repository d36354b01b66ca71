// What later streams need to know of the scene that `readTiles` read. It is kept beside the tiles and not on them,
// since a scene's address may hold a password, and a program may well log a tile.
import { InputError } from "../common/errors.js";
import type { Window } from "../geo/window.js";
import { intersect } from "../geo/window.js";
import type { OpenOptions, SceneInfo } from "../raster/scene.js";
import type { Tile, TileScene } from "./tile.js";
import { describeWindow } from "./tile.js";

export interface Origin {
  readonly info: SceneInfo;
  readonly scene: TileScene;
  /** How to open the scene again, if it is a swath whose layers go on a map. */
  readonly swath: { readonly path: string; readonly options: OpenOptions } | null;
  /** Whether the program chose the tiles' size. */
  readonly isTileGiven: boolean;
}

const origins: WeakMap<TileScene | Window, Origin> = new WeakMap();

/** A step may make a new tile of the old one's window alone, so the window leads to the origin too. */
export function withOrigin<T extends Tile>(tile: T, origin: Origin | undefined): T {
  if (!origin) return tile;
  origins.set(origin.scene, origin).set(tile.window, origin);
  return { ...tile, scene: origin.scene };
}

export function originOf({ scene, window }: Pick<Tile, "scene" | "window">): Origin | undefined {
  return (scene && origins.get(scene)) ?? origins.get(window);
}

export function checkInside(stream: string, window: Window, region: Window): void {
  const inside = intersect(window, region);
  if (inside?.width === window.width && inside.height === window.height) return;
  const { column, row, width, height } = region;
  throw new InputError(
    `${stream}: ${describeWindow(window)} is not inside the scene's window, ${column},${row},${width},${height}. Count windows from the scene's corner.`,
  );
}
