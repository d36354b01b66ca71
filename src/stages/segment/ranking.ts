import { Table } from "../../storage/paged-table.js";

const [KEY, ITEM, FIELDS] = [0, 1, 2];
const CACHE_BYTES = 2 ** 20;
/** So many items are sorted in memory. Only more than that need merging. */
const STRETCH = 2 ** 13;

/** Merges the sorted stretches of `length` in `from`, two by two, into `to`. */
function mergePass(from: Table, to: Table, count: number, length: number): void {
  for (let start = 0; start < count; start += 2 * length) {
    const middle = Math.min(count, start + length);
    const end = Math.min(count, middle + length);
    for (let at = start, a = start, b = middle; at < end; at++) {
      const next = b === end || (a < middle && from.get(a, KEY) >= from.get(b, KEY)) ? a++ : b++;
      to.set(at, KEY, from.get(next, KEY));
      to.set(at, ITEM, from.get(next, ITEM));
    }
  }
}

/** The items from the largest key down, ties in their given order. `path` begins the names of its scratch files. */
export function* ranked(items: Iterable<number>, keyOf: (item: number) => number, path: string): Generator<number> {
  let [from, to] = ["a", "b"].map((name) => new Table(`${path}.${name}`, FIELDS, CACHE_BYTES));
  try {
    let count = 0;
    const held: { key: number; item: number }[] = [];
    const addStretch = (): void => {
      for (const { key, item } of held.splice(0).sort((a, b) => b.key - a.key)) {
        from.set(count, KEY, key);
        from.set(count++, ITEM, item);
      }
    };
    for (const item of items) if (held.push({ key: keyOf(item), item }) === STRETCH) addStretch();
    addStretch();
    for (let length = STRETCH; length < count; length *= 2) {
      mergePass(from, to, count, length);
      [from, to] = [to, from];
    }
    for (let at = 0; at < count; at++) yield from.get(at, ITEM);
  } finally {
    from.discard();
    to.discard();
  }
}
