import { intersect, type Window } from "../../../geo/window.js";
import { chipWindow, type Place } from "../data.js";

/** The pixels around a place, at full resolution. */
export interface Chip {
  readonly window: Window;
  readonly cells: string;
}

/** A chip is square, so its bytes tell its size. */
export function chipAt(centre: Pick<Place, "row" | "column">, cells: string, bytesPerPixel: number): Chip {
  return { window: chipWindow(centre, Math.round(Math.sqrt((0.75 * cells.length) / bytesPerPixel))), cells };
}

/** Those that show on a canvas whose transform starts from the scene's pixels. */
export function chipsInView(chips: readonly Chip[], context: CanvasRenderingContext2D): Chip[] {
  const toScene = context.getTransform().inverse();
  // The map turns by right angles alone, so two corners bound the view.
  const from = toScene.transformPoint({ x: 0, y: 0 });
  const to = toScene.transformPoint({ x: context.canvas.width, y: context.canvas.height });
  const [column, row] = [Math.min(from.x, to.x), Math.min(from.y, to.y)];
  const view = { column, row, width: Math.abs(to.x - from.x), height: Math.abs(to.y - from.y) };
  return chips.filter(({ window }) => intersect(window, view));
}
