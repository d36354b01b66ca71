// The empirical line (Smith and Milton 1999): in each band, the straight line through surfaces of known reflectance.

/** For each band, radiance = slope x reflectance + intercept. */
export interface Line {
  readonly slope: Float64Array;
  readonly intercept: Float64Array;
}

/** NaN in either, for a band in which the surface tells nothing. */
export interface Reference {
  readonly radiance: Float64Array;
  readonly reflectance: Float64Array;
  /** Of its reflectance, as a share, where that is not a panel's usual. */
  readonly error?: number;
}

/** How far a panel as the sensor sees it departs from its spectrum, for its tilt and its surroundings. */
const PANEL_ERROR = { share: 0.05, amount: 0.005 };
/** In reflectance, of the radiance that dark pixels give for black. */
const BLACK_ERROR = 0.02;

/**
 * Weighted least squares, with `black` as one more point. That alone fixes the line with one panel, or in a band where
 * all panels are alike. A dark panel outweighs it.
 */
export function empiricalLine(references: readonly Reference[], black: Float64Array): Line {
  const [slope, intercept] = [black.slice(), black.slice()];
  for (const band of black.keys()) {
    const known = references
      .map(({ radiance, reflectance, error = PANEL_ERROR.share }) => ({
        x: reflectance[band],
        y: radiance[band],
        error,
      }))
      .filter(({ x, y }) => Number.isFinite(x + y))
      .map(({ x, y, error }) => ({ x, y, weight: 1 / ((error * x) ** 2 + PANEL_ERROR.amount ** 2) }));
    const points = [...known, { x: 0, y: black[band], weight: 1 / BLACK_ERROR ** 2 }];
    const total = (term: (x: number, y: number) => number): number =>
      points.reduce((sum, { x, y, weight }) => sum + weight * term(x, y), 0);
    const [meanX, meanY] = [total((x) => x), total((_, y) => y)].map((sum) => sum / total(() => 1));
    slope[band] = total((x, y) => (x - meanX) * (y - meanY)) / total((x) => (x - meanX) ** 2);
    intercept[band] = meanY - slope[band] * meanX;
  }
  return { slope, intercept };
}
