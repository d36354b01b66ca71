// The kernels that make layers of scores, on every instruction set, against zlib and plain JavaScript.
import { constants, deflateSync, inflateSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { bytesOf } from "../../../src/common/bytes.js";
import { seededRandom } from "../../../src/common/random.js";
import { nativeMachines, wasmMachine } from "../../../src/compute/kernels/machine.js";
import { TILE_OVERHEAD } from "../../../src/compute/kernels/tiles.js";

const GUARD = 0x5a;

/** An array with guard bytes on both sides, and a check that they are whole. */
function guarded(Kind, length) {
  const bytes = new Uint8Array(length * Kind.BYTES_PER_ELEMENT + 128).fill(GUARD);
  const isWhole = () => [...bytes.subarray(0, 64), ...bytes.subarray(-64)].every((byte) => byte === GUARD);
  return [new Kind(bytes.buffer, 64, length), isWhole];
}

const ofBits = (bits) => new Float32Array(Uint32Array.of(bits).buffer)[0];
const KINDS = {
  noise: (random) => random() - 0.5,
  clipped: (random) => Math.max(0, random() - 0.5),
  bits: (random) => ofBits(random() * 2 ** 32),
  // Few are equal, but the probes for noise take them to be.
  "bits with one low byte": (random) => ofBits((random() * 2 ** 32) & ~0xff),
  // Counts that halve from one byte to the next make Huffman's longest codes.
  skewed: (random) => Math.floor(-Math.log2(random() + 1e-9)),
  odd: (random) => [Number.NaN, 0, -0, 1, -2, Infinity, -Infinity][Math.floor(7 * random())],
  constant: () => 3,
};

/** Each value is kept for a while with the chance `stay`. */
const strips = (mostRows) =>
  fc
    .record({
      width: fc.integer({ min: 1, max: 300 }),
      rows: fc.oneof(fc.integer({ min: 1, max: mostRows }), fc.constant(mostRows)),
      kind: fc.constantFrom(...Object.keys(KINDS)),
      stay: fc.constantFrom(0, 0, 0.6, 0.99),
      seed: fc.nat(),
    })
    .map(({ width, rows, kind, stay, seed }) => {
      const random = seededRandom(seed);
      const values = new Float32Array(width * rows);
      for (let i = 0; i < values.length; i++)
        values[i] = i > 0 && random() < stay ? values[i - 1] : KINDS[kind](random);
      return { width, rows, values, random };
    });

const check = (arbitraries, body, numRuns = 40) => fc.assert(fc.property(...arbitraries, body), { seed: 1, numRuns });
const same = (a, b) => expect(a.findIndex((value, i) => !Object.is(value, b[i]))).toBe(-1);

function runsOf(values, width, threshold) {
  const runs = [];
  for (let at = 0; at < values.length; at++) {
    if (!(values[at] > threshold)) continue;
    if (at % width > 0 && runs.at(-1) === at) runs[runs.length - 1]++;
    else runs.push(at, at + 1);
  }
  return Int32Array.from(runs);
}

describe.each([...nativeMachines(), wasmMachine()])("on $instructions", ({ kernels }) => {
  test.each([64, 256])("zlib inflates tiles of side %i to the pixels that were cut", (side) => {
    check([strips(side), fc.constantFrom(1, 4)], ({ width, rows, values }, size) => {
      const [across, bytes] = [Math.ceil(width / side), side * side * size];
      const [work, isWorkWhole] = guarded(Uint8Array, 2 * bytes);
      const [out, isOutWhole] = guarded(Uint8Array, across * (bytes + TILE_OVERHEAD));
      const lengths = new Int32Array(across);
      const end = kernels.encode_tiles(values, width, rows, side, size, work, lengths, out);
      const samples =
        size === 4 ? values : Uint8Array.from(values, (value) => (value >= 0 && value < 255 ? value : 255));
      let rest = bytesOf(out.subarray(0, end));
      for (const [i, length] of lengths.entries()) {
        const tile = new samples.constructor(side * side);
        for (let row = 0; row < rows; row++)
          tile.set(samples.subarray(row * width + i * side, row * width + Math.min(width, (i + 1) * side)), row * side);
        const { buffer, engine } = inflateSync(rest.subarray(4, 4 + length), { info: true });
        expect([buffer.equals(bytesOf(tile)), engine.bytesWritten]).toEqual([true, length]);
        expect([rest.readUInt32LE(0), rest.readUInt32LE(4 + length)]).toEqual([length, rest.readUInt32LE(length)]);
        rest = rest.subarray(length + 8);
      }
      expect([rest.length, isWorkWhole(), isOutWhole()]).toEqual([0, true, true]);
    });
  });

  test("a tile of no-data shrinks to nearly nothing, and one that is half zeros to within 5% of what zlib makes", () => {
    const random = seededRandom(1);
    const shareOf = (values) => {
      const [work, out] = [new Uint8Array(2 ** 19), new Uint8Array(2 ** 19)];
      return kernels.encode_tiles(values, 256, 256, 256, 4, work, new Int32Array(1), out) / 2 ** 18;
    };
    expect(shareOf(new Float32Array(2 ** 16).fill(Number.NaN))).toBeLessThan(0.002);
    const clipped = Float32Array.from({ length: 2 ** 16 }, () => KINDS.clipped(random));
    expect(shareOf(clipped)).toBeLessThan(
      (1.05 * deflateSync(clipped, { strategy: constants.Z_RLE }).length) / 2 ** 18,
    );
  });

  test("halving gives the largest, the farthest or the mean of the pixels that have data", () => {
    const best = (key) => (four) => four.reduce((a, b) => (key(b) > key(a) ? b : a));
    const ways = [best(Number), best(Math.abs), (four) => four.reduce((a, b) => a + b, 0) / four.length];
    check([strips(9), fc.nat(2)], ({ width, rows, values }, how) => {
      const across = Math.ceil(width / 2);
      const [half, isWhole] = guarded(Float32Array, across * Math.ceil(rows / 2));
      kernels.halve(values, width, rows, how, half);
      const at = (row, column) => values[Math.min(row, rows - 1) * width + Math.min(column, width - 1)];
      const expected = half.map((_, i) => {
        const [row, column] = [2 * Math.floor(i / across), 2 * (i % across)];
        const four = [0, 1, 2, 3].map((k) => at(row + (k >> 1), column + (k & 1))).filter((v) => !Number.isNaN(v));
        return four.length > 0 ? ways[how](four) : Number.NaN;
      });
      same(...[half, expected].map((array) => array.map((value) => value + 0)));
      expect(isWhole()).toBe(true);
    });
  });

  test("moments are those of the finite values, in any pieces", () => {
    check([strips(5), fc.nat(40)], ({ values }, cut) => {
      const moments = Float64Array.of(0, Infinity, -Infinity, 0, 0, 0);
      for (const piece of [values.subarray(0, cut), values.subarray(cut)])
        kernels.add_moments(piece, piece.length, moments);
      const finite = [...values.filter(Number.isFinite)];
      const range = [finite.length, Math.min(...finite), Math.max(...finite), finite[0] ?? 0];
      expect([...moments.subarray(0, 4)].map((value) => value + 0)).toEqual(range.map((value) => value + 0));
      const sumOf = (term) => finite.reduce((sum, value) => sum + term(value - finite[0]), 0);
      expect(Math.abs(moments[4] - sumOf(Number))).toBeLessThanOrEqual(1e-12 * sumOf(Math.abs));
      expect(Math.abs(moments[5] - sumOf((x) => x * x))).toBeLessThanOrEqual(1e-12 * moments[5]);
    });
  });

  test("runs are the stretches above a threshold, also one that no float32 equals", () => {
    check([strips(5), fc.constantFrom(-1e300, 0, 0.1, 3 - 1e-12, 3)], ({ width, rows, values }, threshold) => {
      const [runs, isWhole] = guarded(Int32Array, rows * (width + 1));
      const count = kernels.find_runs(values, width, rows, threshold, runs);
      expect([runs.subarray(0, 2 * count).join(), isWhole()]).toEqual([runsOf(values, width, threshold).join(), true]);
    });
  });

  test("a pixel is claimed by the first of the highest scores whose runs hold it", () => {
    check([strips(5)], ({ width, values, random }) => {
      const targets = [values, values.toReversed(), values.map((value) => (random() < 0.5 ? value : 2 * value))];
      const [classes, best] = [values.map(() => Number.NaN), values.map(() => 1e9)];
      for (const [i, scores] of targets.entries()) {
        const runs = runsOf(scores, width, 0.1);
        kernels.claim_runs(scores, scores.length, runs, runs.length / 2, i + 1, classes, best);
      }
      const expected = values.map((_, at) => {
        const scores = targets.map((target) => target[at]);
        const top = Math.max(...scores.filter((score) => score > 0.1));
        return top > 0.1 ? scores.indexOf(top) + 1 : scores.every(Number.isNaN) ? Number.NaN : 0;
      });
      same(classes, expected);
    });
  });

  test("positive values are cleared where their bit is set and no run holds them", () => {
    check([strips(5), fc.nat(7)], ({ width, values, random }, first) => {
      const bits = Uint8Array.from({ length: Math.ceil((first + values.length) / 8) }, () => 256 * random());
      const spared = values.map(random);
      const runs = runsOf(spared, width, 0.5);
      const [cleared, isWhole] = guarded(Float32Array, values.length);
      cleared.set(values);
      kernels.clear_outside_runs(cleared, values.length, bits, first, runs, runs.length / 2);
      const isSet = (at) => (bits[(first + at) >> 3] >> ((first + at) & 7)) & 1;
      same(
        cleared,
        values.map((value, at) => (value > 0 && isSet(at) && spared[at] <= 0.5 ? 0 : value)),
      );
      expect(isWhole()).toBe(true);
    });
  });
});
