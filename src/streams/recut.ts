// The same pixels in tiles of another size. Under apg a tile is also a background, so its size decides the scores.
import { InputError } from "../common/errors.js";
import { enclosing, intersect, type Size, splitWindow, type Window } from "../geo/window.js";
import { originOf, withOrigin } from "./origin.js";
import { describeWindow, type Tile } from "./tile.js";

/** One of the new tiles, and the old ones that have been seen to cover some of it. */
interface Cell {
  readonly window: Window;
  readonly pieces: [tile: Tile, shared: Window][];
}

function areaOf({ width, height }: Size): number {
  return width * height;
}

/** As much of the cell as its pieces reach. */
function assemble({ pieces }: Cell): Tile {
  const [[first, firstShared]] = pieces;
  if (pieces.length === 1 && areaOf(firstShared) === areaOf(first.window)) return first;
  const window = pieces.map(([, shared]) => shared).reduce(enclosing);
  const { bands } = first;
  const data = new Float32Array(bands * areaOf(window)).fill(Number.NaN);
  for (const [tile, shared] of pieces) {
    const startIn = ({ column, row, width, height }: Window, band: number, line: number): number =>
      (band * height + shared.row + line - row) * width + shared.column - column;
    for (let band = 0; band < bands; band++) {
      for (let line = 0; line < shared.height; line++) {
        const from = startIn(tile.window, band, line);
        data.set(tile.data.subarray(from, from + shared.width), startIn(window, band, line));
      }
    }
  }
  return withOrigin({ window, bands, data }, originOf(first));
}

/** The cells of a grid over `region` that `window` touches, each with the part of it that it covers. */
function* cellsUnder(window: Window, size: Size, region: Window): Generator<[cell: Window, shared: Window]> {
  const moved = (given: Window, sign: number): Window => ({
    ...given,
    column: given.column + sign * region.column,
    row: given.row + sign * region.row,
  });
  for (const part of splitWindow(moved(window, -1), size)) {
    const cell = {
      ...size,
      column: part.column - (part.column % size.width),
      row: part.row - (part.row % size.height),
    };
    yield [intersect(moved(cell, 1), region) as Window, moved(part, 1)];
  }
}

/** `tiles` lie in `region`, at whose corner the new ones start. A tile that has the right size already passes as it is. */
export async function* recut(tiles: AsyncIterable<Tile>, size: Size, region: Window): AsyncGenerator<Tile> {
  const cells = new Map<string, Cell>();
  let top = 0;
  function* finished(): Generator<Tile> {
    for (const [key, cell] of cells) {
      const covered = cell.pieces.reduce((sum, [, shared]) => sum + areaOf(shared), 0);
      if (covered < areaOf(cell.window) && cell.window.row + cell.window.height > top) continue;
      cells.delete(key);
      yield assemble(cell);
    }
  }
  for await (const tile of tiles) {
    if (tile.window.row < top) {
      throw new InputError(
        `demixTiles: ${describeWindow(tile.window)} came after one from row ${top}. To be cut to ${size.width}x${size.height}, tiles must come from top to bottom.`,
      );
    }
    top = tile.window.row;
    for (const [window, shared] of cellsUnder(tile.window, size, region)) {
      const key = `${window.column},${window.row}`;
      const cell = cells.get(key) ?? { window, pieces: [] };
      cells.set(key, cell);
      cell.pieces.push([tile, shared]);
    }
    yield* finished();
  }
  top = Number.POSITIVE_INFINITY;
  yield* finished();
}
