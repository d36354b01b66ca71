import fc from "fast-check";
import { expect, it } from "vitest";
import { toBase64 } from "../../../src/common/bytes.js";
import { CHIP } from "../../../src/outputs/report/data.js";
import { pageJson, trimmed } from "../../../src/outputs/report/trim.js";

const spelt = (data) =>
  pageJson(data)
    .map((part) => (typeof part === "string" ? part : toBase64(part)))
    .join("");
const chipOf = (bytesPerPixel) => new Uint8Array(CHIP * CHIP * bytesPerPixel).map((_, i) => i % 251);

/** Two targets with the same six places. Every other sight has its chip as a stored result gives it. */
function reportData() {
  const spectrum = { low: 0.25, step: 0.001, values: "AAAA".repeat(50) };
  const places = () =>
    Array.from({ length: 6 }, (_, row) => ({
      ...{ kind: "detection", row, column: 0, note: "<€>".repeat(row), chip: row < 5 ? chipOf(1) : null },
      check: { spectra: row % 3 ? { place: spectrum } : null },
    }));
  const sights = places().map(({ row }) => [`${row},0`, { spectrum, chip: row % 2 ? toBase64(chipOf(2)) : chipOf(2) }]);
  const scenery = { picture: { cells: new Uint8Array(100) }, sights: Object.fromEntries(sights) };
  return { scenery, targets: [{ places: places() }, { places: places() }] };
}

it("fills the room that it is given to within one chip, and never passes it", () => {
  const data = reportData();
  const whole = Buffer.byteLength(spelt(data));
  const property = fc.property(fc.integer({ min: 300, max: whole }), (room) => {
    const bytes = Buffer.byteLength(spelt(trimmed(data, room)));
    expect(bytes).toBeLessThanOrEqual(room);
    expect(bytes).toBeGreaterThan(room - 3200);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect(trimmed(data, whole + 50)).toBe(data);
});

it("keeps the middle of a chip that has no room, whether that is bytes or text", () => {
  const { sights } = JSON.parse(spelt(trimmed(reportData(), 8000))).scenery;
  const middle = chipOf(2).filter((_, i) => [(i >> 1) % CHIP, i >> 6].every((at) => at >= 8 && at < 24));
  expect([sights["0,0"].chip, sights["1,0"].chip]).toEqual([toBase64(middle), toBase64(middle)]);
});

it("spells any text as JSON does, but with no '<'", () => {
  const property = fc.property(fc.jsonValue(), fc.uint8Array(), (value, bytes) => {
    const text = spelt([bytes, value, { bytes }]);
    expect(text).toBe(JSON.stringify([toBase64(bytes), value, { bytes: toBase64(bytes) }]).replaceAll("<", "\\u003c"));
  });
  fc.assert(property, { seed: 1 });
});
