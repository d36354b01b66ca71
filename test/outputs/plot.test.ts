import fc from "fast-check";
import { XMLValidator } from "fast-xml-parser";
import { expect, it } from "vitest";
import { drawFrame, plotSvg } from "../../src/outputs/plot.js";

it("is well-formed and has only numbers for coordinates, whatever the values and names", () => {
  const values = fc.array(fc.float(), { minLength: 5, maxLength: 5 });
  const property = fc.property(values, values, fc.boolean(), (x, y, log) => {
    const label = '<script>&"\u0001';
    const svg = plotSvg(label, [{ x: { label, log }, y: { label }, series: [{ name: label, x, y }] }]);
    expect(XMLValidator.validate(svg)).toBe(true);
    expect(svg).not.toMatch(/NaN|Infinity|<script/);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it("spaces a logarithmic axis by decades, and draws zero at its end", () => {
  const panel = { x: { label: "", log: true }, y: { label: "" }, series: [{ x: [0, 1e-4, 1], y: [0, 0.3, 1] }] };
  const { x, axes } = drawFrame(panel, 400, 300);
  expect(x(0.01)).toBeCloseTo((x(1e-4) + x(1)) / 2);
  expect(x(0)).toBe(x(1e-4));
  expect(axes).toMatch(/>1e-4<.*>0\.001<.*>0\.01<.*>0\.1<.*>1</);
});
