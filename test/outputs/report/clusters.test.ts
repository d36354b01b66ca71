import fc from "fast-check";
import { expect, it } from "vitest";
import { Room } from "../../../src/common/room.js";
import { HighPixels, MOST_COUNTED_PIXELS } from "../../../src/outputs/report/clusters.js";

function gathered(levels, width) {
  const high = new HighPixels(width, new Room());
  for (let row = 0; row < levels.length / width; row++) {
    const line = levels.slice(row * width, (row + 1) * width);
    high.add(Float32Array.from(line), Uint8Array.from(line), row);
  }
  return high;
}

/** The sizes of the clusters above a level, by flooding each in turn. */
function sizesAbove(level, levels, width) {
  const left = levels.map((value) => value > level);
  const flood = (x, y) => {
    if (x < 0 || x >= width || !left[y * width + x]) return 0;
    left[y * width + x] = false;
    return 1 + [-1, 0, 1].flatMap((dy) => [-1, 0, 1].map((dx) => flood(x + dx, y + dy))).reduce((a, b) => a + b);
  };
  return levels.map((_, i) => flood(i % width, Math.floor(i / width))).filter(Boolean);
}

it("counts at every level the clusters that flooding finds, and lists those that are too small", () => {
  const image = fc.array(fc.integer({ min: 0, max: 9 }), { minLength: 48, maxLength: 48 });
  const property = fc.property(
    image,
    fc.constantFrom(1, 2, 6, 48),
    fc.integer({ min: 1, max: 4 }),
    (levels, width, least) => {
      const { counts, small } = gathered(levels, width).cluster(6, least);
      for (let level = 0; level < 10; level++) {
        expect(counts[level]).toBe(sizesAbove(level, levels, width).filter((size) => size >= least).length);
      }
      const dropped = sizesAbove(6, levels, width).filter((size) => size < least);
      expect(small.map(({ pixels }) => pixels).sort()).toEqual(dropped.sort());
      for (const { row, column, peak } of small) expect(levels[row * width + column]).toBe(peak);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

it("gives no count for a level that flags more pixels than it holds, and still the right ones above", () => {
  const levels = Array.from({ length: 5 * MOST_COUNTED_PIXELS }, (_, i) => (i % 10_000 === 0 ? 9 : 3));
  const { counts } = gathered(levels, 500).cluster(5, 1);
  expect([counts[2], counts[3], counts[9]]).toEqual([null, 10, 0]);
});
