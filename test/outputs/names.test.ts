import fc from "fast-check";
import { expect, test } from "vitest";
import { fileStems, isPlainFileName } from "../../src/outputs/names.js";

test.each([
  [
    ["red metal", "tôle", "=1+1", "v1.2"],
    ["red metal", "tôle", "=1+1", "v1.2"],
  ],
  [
    ["../x", "<script>", "-rf", "CON", "nul.x", ""],
    ["___x", "_script_", "_rf", "_CON", "_nul.x", "_"],
  ],
  [
    ["a/b", "a_b"],
    ["a_b-2", "a_b"],
  ],
  [
    ["Roof", "roof", "roof-2"],
    ["Roof", "roof-3", "roof-2"],
  ],
  [
    ["\u00e9", "e\u0301"],
    ["\u00e9", "e\u0301-2"],
  ],
])("%j are filed as %j", (names, stems) => {
  expect(fileStems(names)).toEqual(stems);
});

test("any names give short, plain, distinct file names", () => {
  const name = fc.oneof(
    fc.string({ unit: "binary", maxLength: 200, size: "max" }),
    fc.string({ unit: fc.constantFrom(..."aA./-2_"), maxLength: 3 }),
  );
  const property = fc.property(fc.uniqueArray(name, { maxLength: 20 }), (names) => {
    const stems = fileStems(names);
    expect(stems.every((stem) => isPlainFileName(stem) && Buffer.byteLength(stem) < 170)).toBe(true);
    expect(new Set(stems.map((stem) => stem.toLowerCase())).size).toBe(names.length);
  });
  fc.assert(property, { seed: 1 });
});
