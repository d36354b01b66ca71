export function roundUp(value: number, step: number): number {
  return Math.ceil(value / step) * step;
}

/** The least and the greatest of any number of values, more than Math.min can take at once. */
export function extentOf(values: Iterable<number>): [low: number, high: number] {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const value of values) {
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}

export function sumOf<Key extends string>(items: readonly Readonly<Record<Key, number>>[], key: Key): number {
  return items.reduce((sum, item) => sum + item[key], 0);
}

/** The most that each may have, if together they may have `total`: what one does not need goes to the others. */
export function fairShare(needs: readonly number[], total: number): number {
  let left = total;
  for (const [i, need] of needs.toSorted((a, b) => a - b).entries()) {
    if (need * (needs.length - i) > left) return Math.floor(left / (needs.length - i));
    left -= need;
  }
  return total;
}

/** The powers of ten that a float64 holds exactly. */
const POWERS_OF_TEN: readonly number[] = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** The number that `toPrecision` spells, for up to 12 digits. Spelling is slow, and only a near tie needs it. */
export function toDigits(value: number, digits: number): number {
  const scale = POWERS_OF_TEN[digits - 1 - Math.floor(Math.log10(Math.abs(value) || 1))] ?? Number.NaN;
  const whole = Math.round(value * scale);
  return Math.abs(value * scale - whole) < 0.499 ? whole / scale : Number(value.toPrecision(digits));
}
