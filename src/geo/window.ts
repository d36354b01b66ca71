export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A rectangle of pixels, counted from 0 at the top left. */
export interface Window extends Size {
  readonly column: number;
  readonly row: number;
}

export function wholeWindow({ width, height }: Size): Window {
  return { column: 0, row: 0, width, height };
}

export function intersect(a: Window, b: Window): Window | null {
  const column = Math.max(a.column, b.column);
  const row = Math.max(a.row, b.row);
  const width = Math.min(a.column + a.width, b.column + b.width) - column;
  const height = Math.min(a.row + a.height, b.row + b.height) - row;
  return width > 0 && height > 0 ? { column, row, width, height } : null;
}

/** The parts into which a grid of `cell`s, starting at the scene's corner, cuts `window`; in reading order. */
export function* splitWindow(window: Window, cell: Size): Generator<Window> {
  const bottom = window.row + window.height;
  const right = window.column + window.width;
  for (let row = window.row; row < bottom; ) {
    const height = Math.min(cell.height - (row % cell.height), bottom - row);
    for (let column = window.column; column < right; ) {
      const width = Math.min(cell.width - (column % cell.width), right - column);
      yield { column, row, width, height };
      column += width;
    }
    row += height;
  }
}

/** The least window that holds both. */
export function enclosing(a: Window, b: Window): Window {
  const [column, row] = [Math.min(a.column, b.column), Math.min(a.row, b.row)];
  const width = Math.max(a.column + a.width, b.column + b.width) - column;
  return { column, row, width, height: Math.max(a.row + a.height, b.row + b.height) - row };
}
