/** The value that `share` of the finite values lie at or below; NaN if there are none. */
export function quantile(values: readonly number[] | Float64Array, share: number): number {
  // A typed array sorts without calling back, and puts NaN last.
  const sorted = new Float64Array(values).sort();
  const first = sorted.findIndex(Number.isFinite);
  return sorted[first + Math.round(share * (sorted.findLastIndex(Number.isFinite) - first))] ?? Number.NaN;
}

export function median(values: readonly number[] | Float64Array): number {
  return quantile(values, 0.5);
}

/** Of the finite values; NaN if there are none. */
export function average(values: readonly number[]): number {
  const finite = values.filter(Number.isFinite);
  return finite.reduce((sum, value) => sum + value, 0) / finite.length;
}

/** From each value to the next. */
export function steps(values: readonly number[]): number[] {
  return values.slice(1).map((value, i) => value - values[i]);
}
