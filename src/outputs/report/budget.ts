// How the page's 5 MB are shared out, whatever the scene and however many the targets. In base64, the picture
// takes at most 2 MB and the scores 1. The places get what those, the text and the code leave: see trim.ts.
import type { Fact } from "./data.js";

export const BUDGET = {
  pageBytes: 4_950_000,
  pictureCells: 750_000,
  /** These four are shared among the targets. */
  scoreCells: 750_000,
  places: 2000,
  /** Places with a spectrum and, in a reduced scene, chips. Past the best few hundred, each costs a read. */
  closeUps: 800,
  /** These get their room before the rest are listed at all. */
  firstCloseUps: 120,
  bands: 512,
  factBytes: 100_000,
  warningBytes: 40_000,
} as const;

export const LONGEST_NAME = 120;
const LONGEST_TEXT = 600;

export function shortened(text: string, most: number = LONGEST_TEXT): string {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

/** The first of the items, as many as fit in `bytes` even when escaped. */
export function fitting<T extends string | Fact>(items: readonly T[], bytes: number): T[] {
  let used = 0;
  return items.filter((item) => {
    used += Buffer.byteLength(JSON.stringify(item).replace(/[&<>'"]/g, "&quot;"));
    return used <= bytes;
  });
}
