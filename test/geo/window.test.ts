import fc from "fast-check";
import { expect, test } from "vitest";
import { intersect, splitWindow } from "../../src/geo/window.js";
import { range } from "../support/spectra.js";

const length = fc.integer({ min: 1, max: 14 });
const windows = fc.record({ column: fc.nat(12), row: fc.nat(12), width: length, height: length });
const pixelsOf = (window) =>
  window ? range(window.height, window.row).flatMap((row) => range(window.width, 100 * row + window.column)) : [];

test("an intersection has the pixels that both windows have, and is null for none", () => {
  fc.assert(
    fc.property(windows, windows, (a, b) => {
      const inB = new Set(pixelsOf(b));
      const both = pixelsOf(a).filter((pixel) => inB.has(pixel));
      expect([pixelsOf(intersect(a, b)), intersect(a, b) === null]).toEqual([both, both.length === 0]);
    }),
    { seed: 1 },
  );
});

test("a split has each pixel once, and one part for each cell, in reading order", () => {
  fc.assert(
    fc.property(windows, fc.record({ width: length, height: length }), (window, cell) => {
      const parts = [...splitWindow(window, cell)].map(pixelsOf);
      expect(parts.flat().sort((a, b) => a - b)).toEqual(pixelsOf(window));
      const cellOf = (pixel) => 100 * Math.floor(pixel / 100 / cell.height) + Math.floor((pixel % 100) / cell.width);
      const cells = [...new Set(pixelsOf(window).map(cellOf))];
      expect(parts.map((part) => [...new Set(part.map(cellOf))])).toEqual(cells.map((only) => [only]));
    }),
    { seed: 1 },
  );
});
