// A map projection costs microseconds for each point, but over one scene it is so smooth that a polynomial gives it to
// nearly the last bit.
import type { Point } from "./crs/projection.js";
import type { Size } from "./window.js";

/** Along each side. The error goes as (the scene's length / the Earth's radius) to this power. */
const COUNT = 6;
/** Chebyshev's points, from 0 to 1. */
const NODES: readonly number[] = Array.from(
  { length: COUNT },
  (_, i) => (1 - Math.cos((Math.PI * (i + 0.5)) / COUNT)) / 2,
);
/** Where a polynomial through those strays most: between them, and at both ends. */
const CHECKS: readonly number[] = Array.from(
  { length: COUNT + 1 },
  (_, i) => (1 - Math.cos((Math.PI * i) / COUNT)) / 2,
);

export interface Interpolant {
  /** NaN off the grid. */
  at(pixel: Point): Point;
  /** The most by which either coordinate was seen to stray. NaN or large where the function is not smooth. */
  readonly error: number;
}

/** Turns the values at the nodes, which lie every `gap` from `first`, into Newton's divided differences. */
function divideDifferences(values: Float64Array, first: number, gap: number): void {
  for (let order = 1; order < COUNT; order++) {
    for (let i = COUNT - 1, at = first + i * gap; i >= order; i--, at -= gap)
      values[at] = (values[at] - values[at - gap]) / (NODES[i] - NODES[i - order]);
  }
}

/** A polynomial in the column and the row that stands in for `exact` over a grid. */
export function interpolate(exact: (pixel: Point) => Point, { width, height }: Size): Interpolant {
  const points = NODES.flatMap((down) => NODES.map((across) => exact([across * width, down * height])));
  const [xs, ys] = [0, 1].map((axis) => {
    const terms = Float64Array.from(points, (point) => point[axis]);
    for (let row = 0; row < COUNT; row++) divideDifferences(terms, row * COUNT, 1);
    for (let column = 0; column < COUNT; column++) divideDifferences(terms, column, COUNT);
    return terms;
  });

  function at(pixel: Point): Point {
    const across = pixel[0] / width;
    const down = pixel[1] / height;
    if (!(across >= 0 && across <= 1 && down >= 0 && down <= 1)) return [Number.NaN, Number.NaN];
    let x = 0;
    let y = 0;
    for (let row = COUNT - 1; row >= 0; row--) {
      let rowX = 0;
      let rowY = 0;
      for (let column = COUNT - 1; column >= 0; column--) {
        rowX = rowX * (across - NODES[column]) + xs[row * COUNT + column];
        rowY = rowY * (across - NODES[column]) + ys[row * COUNT + column];
      }
      x = x * (down - NODES[row]) + rowX;
      y = y * (down - NODES[row]) + rowY;
    }
    return [x, y];
  }

  const errors = CHECKS.flatMap((down) =>
    CHECKS.map((across) => {
      const pixel: Point = [across * width, down * height];
      const [truth, near] = [exact(pixel), at(pixel)];
      return Math.max(Math.abs(near[0] - truth[0]), Math.abs(near[1] - truth[1]));
    }),
  );
  return { at, error: Math.max(...errors) };
}
