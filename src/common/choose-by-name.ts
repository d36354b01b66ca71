import { InputError } from "./errors.js";

const SUGGESTIONS = 5;

/** Libraries write "Red_Metal" or "Red  Metal" where a user types "red metal". */
export function plain(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_]+/g, " ")
    .trim();
}

function isNumeral(name: string): boolean {
  return !Number.isNaN(Number(name));
}

function letterPairs(text: string): Set<string> {
  const padded = ` ${plain(text)} `;
  return new Set(Array.from({ length: padded.length - 1 }, (_, i) => padded.slice(i, i + 2)));
}

/** By the share of the text's letter pairs that a name has; of two that tie, a word before a number, then the shorter. */
function nearest(names: readonly string[], text: string): string[] {
  const wanted = [...letterPairs(text)];
  const ranked = names.map((name) => {
    const pairs = letterPairs(name);
    return { name, shared: wanted.filter((pair) => pairs.has(pair)).length };
  });
  ranked.sort(
    (a, b) =>
      b.shared - a.shared || Number(isNumeral(a.name)) - Number(isNumeral(b.name)) || a.name.length - b.name.length,
  );
  return ranked.slice(0, SUGGESTIONS).map(({ name }) => name);
}

/** The items with a name that is `text` or, failing that, contains it. */
export function matchesOf<T>(items: readonly T[], namesOf: (item: T) => readonly string[], text: string): T[] {
  const wanted = plain(text);
  const tests: ((name: string) => boolean)[] = [
    (name) => name === text,
    (name) => plain(name) === wanted,
    // Class 1 is not class 12.
    (name) => !isNumeral(name) && plain(name).includes(wanted),
  ];
  for (const test of tests) {
    const chosen = items.filter((item) => namesOf(item).some(test));
    if (chosen.length > 0) return chosen;
  }
  return [];
}

/** As `matchesOf`, with an error if there are none. `noun` is what the error calls an item. */
export function chooseByName<T>(
  path: string,
  noun: string,
  items: readonly T[],
  namesOf: (item: T) => readonly string[],
  text: string,
): T[] {
  const chosen = matchesOf(items, namesOf, text);
  if (chosen.length > 0) return chosen;
  const names = nearest([...new Set(items.flatMap(namesOf))], text).map((name) => JSON.stringify(name));
  const remedy = names.length > 0 ? `The nearest names are ${names.join(", ")}.` : "None has a name: drop the #text.";
  throw new InputError(`${path}: no ${noun} matches "${text}". ${remedy}`);
}
