import { constants, deflateSync, inflateSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InflateError, inflate } from "../../../src/compute/kernels/inflate.js";
import { nativeMachines, wasmMachine, withKernelsOf } from "../../../src/compute/kernels/machine.js";

function randomFrom(seed) {
  let state = seed | 1;
  return () => {
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + 0x9e3779b9;
    return (state >>> 0) / 2 ** 32;
  };
}

/** Each gives the byte at `i`, and may look at those before it. */
const TEXTURES = {
  noise: (random) => 256 * random(),
  "rare values": (random) => -6 * Math.log(random()),
  differences: (random, i) => (i % 2 ? -(random() < 0.5) : 256 * random()),
  "no-data": (_, i, bytes, period) => (i > period % 20 ? bytes[i - 1 - (period % 20)] : i + 1),
  echoes: (random, i, bytes, period) => (i > period && random() < 0.97 ? bytes[i - period] : 256 * random()),
  white: () => 255,
};

const stretches = (longest) =>
  fc.array(fc.tuple(fc.constantFrom(...Object.keys(TEXTURES)), fc.nat(longest), fc.integer({ min: 1, max: 32768 })), {
    maxLength: 5,
  });
const options = fc.record({
  level: fc.integer({ min: 0, max: 9 }),
  memLevel: fc.integer({ min: 1, max: 9 }),
  windowBits: fc.constantFrom(9, 15, 15, 15),
  strategy: fc.constantFrom(
    ...["DEFAULT_STRATEGY", "FILTERED", "HUFFMAN_ONLY", "RLE", "FIXED"].map((name) => constants[`Z_${name}`]),
  ),
});

function bytesFrom(parts) {
  const bytes = Buffer.alloc(parts.reduce((sum, [, length]) => sum + length, 0));
  let at = 0;
  for (const [texture, length, period] of parts) {
    const random = randomFrom(period);
    for (const end = at + length; at < end; at++) bytes[at] = TEXTURES[texture](random, at, bytes, period);
  }
  return bytes;
}

async function inflated(stored, pieceBytes = 2 ** 16, expected = 2 ** 20, most = 2 ** 30) {
  async function* pieces() {
    for (let at = 0; at < stored.length; at += pieceBytes) yield stored.subarray(at, at + pieceBytes);
  }
  const copies = [];
  for await (const piece of inflate(pieces(), expected, most)) copies.push(Buffer.from(piece));
  return Buffer.concat(copies);
}

/** A zlib header, and then fields of [value, bits]. */
function streamOf(...fields) {
  const bits = fields.flatMap(([value, count]) => Array.from({ length: count }, (_, i) => (value >> i) & 1));
  const bytes = Buffer.alloc(400);
  bytes.set([0x78, 0x01]);
  for (const [i, bit] of bits.entries()) bytes[2 + (i >> 3)] |= bit << (i % 8);
  return bytes;
}

describe.each(["native", "wasm"])("inflating with %s kernels", (backend) => {
  const check = (property, numRuns) => withKernelsOf(backend, () => fc.assert(property, { seed: 1, numRuns }));

  it("gives back what zlib deflated, however it is cut into pieces", async () => {
    const sizes = fc.tuple(fc.constantFrom(777, 2 ** 16, 2 ** 20), fc.constantFrom(999, 2 ** 30));
    const property = fc.asyncProperty(stretches(200_000), options, sizes, async (parts, how, [piece, expected]) => {
      const bytes = bytesFrom(parts);
      const stored = Buffer.concat([deflateSync(bytes, how), Buffer.from("what follows is ignored")]);
      expect((await inflated(stored, piece, expected)).equals(bytes)).toBe(true);
    });
    await check(property, 80);
  });

  it("refuses a stream that is cut anywhere", async () => {
    const property = fc.asyncProperty(stretches(3000), options, fc.nat(), async (parts, how, cut) => {
      const stored = deflateSync(bytesFrom(parts), how);
      for (const length of [cut % stored.length, stored.length - 1, stored.length - 4])
        await expect(inflated(stored.subarray(0, length))).rejects.toThrow("stops short");
    });
    await check(property, 150);
  });

  it("refuses a stream that is one byte too long", async () => {
    const stored = deflateSync(Buffer.alloc(1001));
    await withKernelsOf(backend, async () => {
      expect(await inflated(stored, 99, 1001, 1001)).toHaveLength(1001);
      await expect(inflated(stored, 99, 1000, 1000)).rejects.toThrow("runs past its size");
    });
  });

  it("refuses flipped bits just when zlib does", async () => {
    const flips = fc.array(fc.oneof(fc.nat(600), fc.nat()), { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(stretches(1500), options, flips, async (parts, how, bits) => {
      const stored = deflateSync(bytesFrom(parts), { ...how, windowBits: 15 });
      for (const bit of bits) stored[(bit >> 3) % stored.length] ^= 1 << (bit % 8);
      const wanted = await Promise.resolve(stored)
        .then(inflateSync)
        .catch(() => null);
      if (wanted) expect((await inflated(stored)).equals(wanted)).toBe(true);
      else await expect(inflated(stored)).rejects.toThrow(InflateError);
    });
    await check(property, 1500);
  });

  // Huffman codes are written here with their bits reversed.
  const [STORED, FIXED, CODED, RESERVED] = [0, 1, 2, 3].map((kind) => [1 + 2 * kind, 3]);
  const LENGTH_3 = [0b1000000, 7];
  it.each([
    ["no zlib header", Buffer.from("II*\0 and so on")],
    ["no zlib header", deflateSync("abc", { dictionary: Buffer.from("abc") })],
    ["a bad Deflate block", streamOf(RESERVED)],
    ["a bad Deflate block", streamOf(STORED, [0, 5], [1, 16], [1, 16])],
    ["a bad Deflate table", streamOf(CODED, [30, 5])],
    ["a bad Deflate table", streamOf(CODED, [0, 14], [0o1111, 12])],
    ["a bad Deflate table", streamOf(CODED, [0, 14], [0o1001, 12], [1, 1])],
    ["a bad Deflate code", streamOf(FIXED, [0b01100011, 8])],
    ["a bad Deflate code", streamOf(FIXED, LENGTH_3, [0b01111, 5])],
    ["a Deflate match from before the start", streamOf(FIXED, LENGTH_3, [0, 5])],
    ["a wrong checksum", streamOf(FIXED, [0, 7])],
  ])("names %s", async (fault, stored) => {
    expect(() => inflateSync(stored)).toThrow();
    await expect(withKernelsOf(backend, () => inflated(stored))).rejects.toThrow(fault);
  });
});

it.each([...nativeMachines(), wasmMachine()])("$instructions inflates, and sums the largest bytes", ({ kernels }) => {
  const bytes = bytesFrom(Object.keys(TEXTURES).map((texture) => [texture, 300_001, 5]));
  const [stored, output] = [deflateSync(bytes, { level: 1 }), Buffer.alloc(bytes.length + 513)];
  const input = Buffer.concat([stored], stored.length + 512);
  expect(kernels.inflate(new Uint32Array(9 * 1024), input, stored.length, output, bytes.length + 1)).toBe(1);
  expect(output.subarray(0, bytes.length).equals(bytes)).toBe(true);
});
