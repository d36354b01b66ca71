import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { sampleAt } from "../../../src/compute/block.js";
import { kernelBackend } from "../../../src/compute/kernels/backend.js";
import { nativeMachines, wasmMachine } from "../../../src/compute/kernels/machine.js";
import { Packer, VERDICT } from "../../../src/compute/kernels/pack.js";
import { dualNorms } from "../../../src/compute/kernels/pixel-norms.js";
import { addCross, codingOf, sparseCode } from "../../../src/compute/kernels/sparse-code.js";
import { add, dotRows, identity, matrixOf, scaleRows, transpose, zeros } from "../../../src/compute/linalg/matrix.js";
import { createPanel } from "../../../src/compute/panel.js";
import { backendContract } from "../../support/backend-contract.js";
import { entry, fromPanel, largestDifference, plainProduct, randomMatrix, toPanel } from "../../support/matrices.js";

const ARRAYS = [Uint8Array, Int8Array, Uint16Array, Int16Array, Uint32Array, Int32Array, Float32Array, Float64Array];
const [WIDTH, HEIGHT, BANDS] = [53, 2, 40];
const STRIDES = {
  bil: { columnStride: 1, bandStride: WIDTH, rowStride: WIDTH * BANDS },
  bip: { columnStride: BANDS, bandStride: 1, rowStride: WIDTH * BANDS },
  bsq: { columnStride: 1, bandStride: WIDTH * HEIGHT, rowStride: WIDTH },
};

describe.each([...nativeMachines(), wasmMachine()])("$kind $instructions", (machine) => {
  backendContract(() => kernelBackend(machine));

  it("packs every type and interleave, and leaves out no-data and fill", () => {
    const bands = [...Array(BANDS).keys()].filter((band) => band !== 20);
    const fill = bands.map((band) => band + 1);
    const preprocessing = {
      bands,
      gains: bands.map(() => 2),
      offsets: bands,
      centre: bands.map(() => 5),
      nodata: 99,
      limit: 1000,
      fill,
    };
    const stored = (column, band) => {
      if (column === 3) return 7;
      if (column === 9) return band + 1;
      return (column === 30 && band === 38) || band === 20 ? 99 : (column * 7 + band * band) % 90;
    };
    for (const Samples of ARRAYS) {
      for (const strides of Object.values(STRIDES)) {
        const block = { width: WIDTH, height: HEIGHT, data: new Samples(WIDTH * HEIGHT * BANDS), ...strides };
        for (let column = 0; column < WIDTH; column++) {
          for (let band = 0; band < BANDS; band++) {
            block.data[strides.rowStride + column * strides.columnStride + band * strides.bandStride] = stored(
              column,
              band,
            );
          }
        }
        const [packer, panel] = [new Packer(machine, preprocessing), createPanel(bands.length + 1, 96)];
        packer.begin(block);
        packer.append(block, 1, 0, 2, panel);
        packer.append(block, 1, 2, WIDTH - 2, panel);
        const valid = [...Array(WIDTH).keys()].filter((column) => ![3, 9, 30].includes(column));
        const expected = matrixOf(bands.length + 1, valid.length, (i, j) =>
          i === bands.length ? 1 : 2 * sampleAt(block, 1, valid[j], bands[i]) + bands[i] - 5,
        );
        expect(fromPanel(panel)).toEqual(expected);
        expect([1, 7, 28].map((at) => packer.verdicts[at])).toEqual([VERDICT.fill, VERDICT.fill, VERDICT.noData]);
        expect(packer.largest).toBe(Math.max(...expected.data) + 5);
      }
    }
  });

  it("takes NaN and infinity for no-data, and what is past the limit for wild", () => {
    const data = Float32Array.of(1, Number.NaN, 1, 1, 2, 2, Number.NEGATIVE_INFINITY, -3.4e38);
    const block = { width: 4, height: 1, data, columnStride: 1, bandStride: 4, rowStride: 8 };
    const preprocessing = {
      bands: [0, 1],
      gains: [1, 1],
      offsets: [0, 0],
      centre: [0, 0],
      nodata: null,
      fill: null,
      limit: 2,
    };
    const [packer, panel] = [new Packer(machine, preprocessing), createPanel(3, 4)];
    packer.append(block, 0, 0, 4, panel);
    expect([...fromPanel(panel).data]).toEqual([1, 2, 1]);
    expect([...packer.verdicts.subarray(1, 4)]).toEqual([VERDICT.noData, VERDICT.noData, VERDICT.wild]);
    expect(packer.largest).toBe(2);
  });

  it("codes pixels to the conditions of optimality, and sums their products", () => {
    const penalties = fc.record({ sparsity: fc.constantFrom("column", "entry"), nonnegative: fc.boolean() });
    const property = fc.property(fc.integer({ min: 1, max: 9 }), penalties, fc.nat(), (atoms, penalty, seed) => {
      const dictionary = randomMatrix(atoms, 12, seed);
      const [h, b] = [dotRows(dictionary, dictionary), randomMatrix(atoms, 50, seed + 1)];
      const s = createPanel(atoms, 50);
      const report = sparseCode(machine, codingOf(h, penalty, 1, 1e-7), toPanel(b), s);
      const codes = fromPanel(s);
      const slack = add(b, plainProduct(h, codes), -1);
      expect(Math.max(...dualNorms(penalty, toPanel(slack)))).toBeLessThan(1 + 1e-4);
      expect(slack.data.reduce((total, value, i) => total + value * codes.data[i], 0)).toBeCloseTo(report.size, 3);
      const duals = dualNorms(penalty, toPanel(b));
      expect(report.active).toBe(duals.filter((dual) => dual > 1).length);
      expect(report.violation).toBeCloseTo(Math.max(...duals), 5);
      const [x, sum] = [randomMatrix(21, 50, seed + 2), zeros(atoms, 21)];
      addCross(machine, s, toPanel(x), sum);
      expect(largestDifference(sum.data, plainProduct(codes, transpose(x)).data)).toBeLessThan(1e-4);
    });
    fc.assert(property, { seed: 2, numRuns: 30 });
  });

  it("multiplies and decomposes in float64, singular matrices too", () => {
    const { kernels } = machine;
    const property = fc.property(fc.integer({ min: 1, max: 45 }), fc.integer({ min: 1, max: 60 }), (n, rank) => {
      const factor = randomMatrix(n, rank, n + rank);
      const a = zeros(n, n);
      kernels.product(factor.data, transpose(factor).data, n, rank, n, a.data);
      expect(largestDifference(a.data, plainProduct(factor, transpose(factor)).data)).toBeLessThan(1e-12);

      const [vectors, values] = [structuredClone(a), new Float64Array(n)];
      expect(kernels.eigen(vectors.data, n, values)).toBe(0);
      expect(largestDifference(plainProduct(transpose(vectors), scaleRows(vectors, values)).data, a.data)).toBeLessThan(
        1e-11,
      );
      expect(largestDifference(plainProduct(vectors, transpose(vectors)).data, identity(n).data)).toBeLessThan(1e-13);

      const root = structuredClone(a);
      kernels.cholesky(root.data, n);
      expect(largestDifference(plainProduct(transpose(root), root).data, a.data)).toBeLessThan(1e-6);
      if (n > 1) expect(entry(root, n - 1, 0)).toBe(0);
      expect(kernels.orthonormalize(factor.data, n, rank)).toBe(Math.min(n, rank));
    });
    fc.assert(property, { seed: 3, numRuns: 30 });
  });
});
