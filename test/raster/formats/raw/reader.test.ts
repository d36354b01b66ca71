import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../../../src/common/random.js";
import { endOf, INTERLEAVES, packedStrides } from "../../../../src/raster/formats/raw/layout.js";
import { rawReader } from "../../../../src/raster/formats/raw/reader.js";
import { bytesPerSample, samplesOf } from "../../../../src/raster/formats/raw/samples.js";
import { blockValues, randomWindow } from "../../../support/rasters.js";

const SETTERS = {
  ...{ uint8: "Uint8", int8: "Int8", uint16: "Uint16", int16: "Int16", uint32: "Uint32", int32: "Int32" },
  ...{ uint64: "BigUint64", int64: "BigInt64", float32: "Float32", float64: "Float64" },
};

function countingSource(bytes, size = bytes.length) {
  const reads = [];
  const readInto = (target, position) => {
    reads.push(target.length);
    target.set(bytes.subarray(position, position + target.length));
  };
  return { name: "cube", size, reads, readInto, close: async () => {} };
}

test("any window of any order of axes, type, byte order and padding holds the right samples", async () => {
  const side = fc.integer({ min: 1, max: 9 });
  const cases = fc.record({
    ...{ width: side, height: side, bands: side, littleEndian: fc.boolean(), offset: fc.nat(9), seed: fc.nat(999) },
    dtype: fc.constantFrom(...Object.keys(SETTERS)),
    order: fc.shuffledSubarray(["column", "row", "band"], { minLength: 3 }),
    gap: fc.constantFrom(0, 0, 3, 8),
  });
  const property = fc.asyncProperty(cases, async ({ order, gap, seed, ...shape }) => {
    const strides = packedStrides(shape, order);
    strides[order[0]] += gap;
    const layout = { ...shape, strides };
    const view = new DataView(new ArrayBuffer(endOf(layout)));
    const value = (row, column, band) => ((row * 81 + column * 9 + band) % 127) * (shape.dtype[0] === "u" ? 1 : -1) + 0;
    const each = ({ row, column, width, height }, visit) => {
      for (let b = 0; b < shape.bands; b++)
        for (let r = row; r < row + height; r++) for (let c = column; c < column + width; c++) visit(r, c, b);
    };
    each({ row: 0, column: 0, ...shape }, (r, c, b) => {
      const at = shape.offset + r * strides.row + c * strides.column + b * strides.band;
      const setter = SETTERS[shape.dtype];
      view[`set${setter}`](at, setter.startsWith("Big") ? BigInt(value(r, c, b)) : value(r, c, b), shape.littleEndian);
    });
    const reader = rawReader(countingSource(new Uint8Array(view.buffer)), layout);
    const random = seededRandom(seed);
    for (const window of [randomWindow(shape, random), { row: 0, column: 0, ...shape }, randomWindow(shape, random)]) {
      const expected = [];
      each(window, (r, c, b) => expected.push(value(r, c, b)));
      expect([...blockValues(await reader.read(window), shape.bands)]).toEqual(expected);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([
  ["bil", 1, 1, 424 * 600 + 1],
  ["bip", 1, 1, 425],
  ["bsq", 14, 425, 425],
])(
  "a chunk of %s is %i lines in %i reads, and a pixel reads %i samples in as many",
  async (interleave, lines, reads, samples) => {
    const shape = { width: 600, height: 2000, bands: 425, dtype: "float32" };
    const layout = { ...shape, littleEndian: true, offset: 0, strides: packedStrides(shape, INTERLEAVES[interleave]) };
    const source = countingSource(new Uint8Array(0), endOf(layout));
    const reader = rawReader(source, layout);
    expect(reader.chunk).toEqual({ width: 600, height: lines });
    const block = await reader.read({ row: 70, column: 0, ...reader.chunk });
    expect(source.reads.splice(0)).toHaveLength(reads);
    const pixel = await reader.read({ row: 5, column: 5, width: 1, height: 1 });
    expect([source.reads.length, source.reads.reduce((a, b) => a + b)]).toEqual([reads, samples * 4]);
    expect(pixel.data.buffer).toBe(block.data.buffer);
    await expect(reader.read({ row: 1999, column: 0, width: 1, height: 2 })).rejects.toThrow(RangeError);
  },
);

test("a chunk stays within 16 MB however long a line is", () => {
  const shape = { width: 200_000, height: 10, bands: 4096, dtype: "float64" };
  const layout = { ...shape, littleEndian: true, offset: 0, strides: packedStrides(shape, INTERLEAVES.bil) };
  const { chunk } = rawReader(countingSource(new Uint8Array(0), endOf(layout)), layout);
  expect(chunk.width * chunk.height * shape.bands * bytesPerSample("float64")).toBe(2 ** 24);
});

test("16-bit floats are widened exactly", () => {
  const bits = Uint16Array.of(0x3c00, 0xc000, 0x7bff, 0x0001, 0x7c00, 0x7e00);
  expect([...samplesOf(new Uint8Array(bits.buffer), "float16")]).toEqual([
    1,
    -2,
    65504,
    2 ** -24,
    Infinity,
    Number.NaN,
  ]);
});
