import { drawFrom, seededRandom } from "../../common/random.js";
import type { Size } from "../../geo/window.js";
import { TARGETS } from "./materials.js";
import { smoothDraw } from "./noise.js";

/** A square of pixels, each of which the material fills by the same share. */
export interface Plant {
  /** An index into `TARGETS`. */
  readonly material: number;
  readonly row: number;
  readonly column: number;
  readonly side: number;
  readonly fill: number;
}

// biome-ignore format: a table
const SERIES: readonly (readonly [side: number, fill: number])[] = [
  [2, 1], [1, 0.5], [1, 1], [1, 0.25], [1, 0.75], [3, 1], [2, 0.6], [1, 0.1],
];
const PIXELS_PER_SERIES = 100_000;
const MOST_SERIES = 100;
/** Room for the largest plant, and for a gap that keeps it apart from the next. */
const CELL = 5;
const WIDEST_MARGIN = 0.08;

/** The columns of a row that hold data: the swath wanders, as it does when an aircraft rolls. */
export function swathAt(row: number, width: number, seed: number): [first: number, end: number] {
  const roll = 0.8 * smoothDraw(0, row / 90, ~seed) + 0.2 * smoothDraw(1, row / 17, ~seed);
  const margins = Math.ceil(WIDEST_MARGIN * width);
  const first = Math.round(margins * roll);
  return [first, width - margins + first];
}

/** Plants every material at every size and fill, as far as the scene has room; each in a cell of its own. */
export function choosePlants({ width, height }: Size, seed: number): Plant[] {
  const random = seededRandom(seed);
  const materials = Object.keys(TARGETS).length;
  const series = Math.min(MOST_SERIES, Math.ceil((width * height) / PIXELS_PER_SERIES - 0.5) || 1);
  const wanted = series * SERIES.length * materials;
  const margin = Math.ceil(WIDEST_MARGIN * width);
  const inner = width - 2 * margin;
  const across = Math.min(Math.floor(inner / CELL), Math.ceil(Math.sqrt((wanted * inner) / height)), wanted);
  const down = Math.min(Math.floor(height / CELL), Math.ceil(wanted / across));
  const [cellWidth, cellHeight] = [Math.floor(inner / across), Math.floor(height / down)];
  const cells = Array.from({ length: across * down }, (_, cell) => cell);
  return drawFrom(cells, wanted, random).map((cell, index) => {
    const [side, fill] = SERIES[Math.floor(index / materials) % SERIES.length];
    const column = margin + (cell % across) * cellWidth + 1 + Math.floor(random() * (cellWidth - side - 1));
    const row = Math.floor(cell / across) * cellHeight + 1 + Math.floor(random() * (cellHeight - side - 1));
    return { material: index % materials, row, column, side, fill };
  });
}

export function plantsInRow(plants: readonly Plant[], row: number): Plant[] {
  return plants.filter((plant) => row >= plant.row && row < plant.row + plant.side);
}
