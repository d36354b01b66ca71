/**
 * A spectrum divided by its upper convex hull, which leaves its absorptions as dips below 1, whatever its brightness
 * and slope. `x` rises. NaN in `y` stays a gap, and so does a stretch where the hull is not above 0.
 */
export function removeContinuum(x: readonly number[], y: readonly number[]): number[] {
  const along = (from: number, to: number, at: number): number =>
    x[to] > x[from] ? y[from] + ((y[to] - y[from]) * (x[at] - x[from])) / (x[to] - x[from]) : Math.max(y[from], y[to]);
  const hull: number[] = [];
  for (const i of y.keys()) {
    if (Number.isNaN(y[i])) continue;
    for (let last = hull.length - 1; last > 0 && y[hull[last]] <= along(hull[last - 1], i, hull[last]); last--)
      hull.pop();
    hull.push(i);
  }
  let edge = 0;
  return y.map((value, i) => {
    while (edge + 2 < hull.length && hull[edge + 1] < i) edge++;
    const continuum = along(hull[edge], hull[edge + 1] ?? hull[edge], i);
    return continuum > 0 ? value / continuum : Number.NaN;
  });
}
