import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { seededRandom } from "../../../src/common/random.js";
import { Room } from "../../../src/common/room.js";
import { withKernelsOf } from "../../../src/compute/kernels/machine.js";
import { CHIP, GAP } from "../../../src/outputs/report/data.js";
import { toLevels } from "../../../src/outputs/report/levels.js";
import { listPacker, packerOf } from "../../../src/outputs/report/pack.js";
import { PooledScores } from "../../../src/outputs/report/peaks.js";
import { makePicture } from "../../../src/outputs/report/picture.js";
import { ChipCutter, reductionOf } from "../../../src/outputs/report/reduce.js";

const ODD = [Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0.5, 0.5];
const size = (max) => fc.integer({ min: 1, max });

/** A tenth of the values are not finite, or tie. */
function noise(length, seed) {
  const random = seededRandom(seed);
  return new Float32Array(length).map(() => ODD[Math.floor(50 * random())] ?? random());
}

function gridOver(values, width, bands = 1) {
  const height = values.length / width;
  return { width, height, bands, readRows: async (_, row, count) => values.slice(row * width, (row + count) * width) };
}

function plainlyPooled(values, width, { width: across, height: down, factor }) {
  const cells = Array.from({ length: across * down }, () => ({ peak: Number.NEGATIVE_INFINITY }));
  values.forEach((peak, i) => {
    const [row, column] = [Math.floor(i / width), i % width];
    const cell = Math.floor(row / factor) * across + Math.floor(column / factor);
    if (peak > cells[cell].peak) cells[cell] = { row, column, peak };
  });
  return cells;
}

describe.each(["native", "wasm"])("under the backend %s", (backend) => {
  const room = new Room();
  const holds = (property, numRuns = 50) => withKernelsOf(backend, () => fc.assert(property, { seed: 1, numRuns }));

  it("finds each cell's highest score, the range, and the peaks under a threshold", () =>
    holds(
      fc.asyncProperty(size(70), size(30), size(300), fc.nat(), async (width, height, most, seed) => {
        const values = noise(width * height, seed);
        const reduction = reductionOf({ width, height }, most);
        const pooled = await PooledScores.read(gridOver(values, width), reduction, room);
        const cells = plainlyPooled(values, width, reduction);
        expect([...pooled.highest]).toEqual(cells.map(({ peak }) => peak));
        const finite = values.filter(Number.isFinite);
        expect([...pooled.range]).toEqual([Math.min(...finite), Math.max(...finite)]);
        const [x, y] = [(i) => i % reduction.width, (i) => Math.floor(i / reduction.width)];
        const isNear = (i, j) => Math.abs(x(i) - x(j)) <= 2 && Math.abs(y(i) - y(j)) <= 2;
        const tops = (j, i) => cells[j].peak > cells[i].peak || (cells[j].peak === cells[i].peak && j < i);
        const summits = cells.filter((_, i) => !cells.some((_, j) => isNear(i, j) && tops(j, i)));
        const under = summits.filter(({ peak }) => Number.isFinite(peak) && peak <= 0.99);
        expect(pooled.peaksUnder(0.99, 3)).toEqual(under.sort((a, b) => b.peak - a.peak).slice(0, 3));
      }),
    ));

  it("pools cells that lie across two strips", async () => {
    const [width, height] = [44_000, 7];
    const [values, reduction] = [noise(width * height, 1), reductionOf({ width, height }, 23_000)];
    const { highest } = await withKernelsOf(backend, () => PooledScores.read(gridOver(values, width), reduction, room));
    expect(reduction.factor).toBe(4);
    expect(highest.join()).toBe(String(plainlyPooled(values, width, reduction).map(({ peak }) => peak)));
  });

  it("gives each score its level, and writes no further", () =>
    holds(
      fc.property(size(700), size(255), size(2000), fc.nat(), (count, home, perScore, seed) => {
        const [scores, step] = [noise(count, seed), 1 / perScore];
        const spare = room.take("levels", Uint8Array, count + 64).fill(7);
        toLevels(scores, { anchor: 0.5, home, step }, room);
        const levelOf = (score) => Math.max(1, Math.min(255, home + Math.ceil((score - 0.5) * (1 / step))));
        const levels = Array.from(scores, (score) => (score > Number.NEGATIVE_INFINITY ? levelOf(score) : 0));
        expect(spare.join()).toBe([...levels, ...Array(64).fill(7)].join());
      }),
    ));

  it("cuts chips from strips of any height, at the edges too", () =>
    holds(
      fc.property(size(50), size(50), size(50), fc.array(fc.nat(), { maxLength: 3 }), (width, height, rows, picks) => {
        const values = new Float32Array(width * height).map((_, i) => i);
        const centres = picks.map((pick) => ({ row: Math.floor(pick / width) % height, column: pick % width }));
        const cutter = new ChipCutter(centres, (length) => new Float32Array(length).fill(-1));
        for (let row = 0; row < height; row += rows) {
          const strip = values.subarray(row * width, (row + rows) * width);
          cutter.add(strip, { row, column: 0, width, height: strip.length / width });
        }
        const expected = centres.flatMap(({ row, column }) =>
          Array.from({ length: CHIP * CHIP }, (_, i) => {
            const [y, x] = [row - CHIP / 2 + Math.floor(i / CHIP), column - CHIP / 2 + (i % CHIP)];
            return x >= 0 && x < width && y >= 0 && y < height ? y * width + x : -1;
          }),
        );
        expect(cutter.chips.join()).toBe(expected.join());
      }),
    ));

  it("paints a reduced picture from the valid pixels of each cell's diagonal, and its chips alike", async () => {
    // Cells of 3 x 3, in strips of 4 rows. The left half is dark, and the first four columns have no data.
    const [width, height] = [40_000, 7];
    const brightness = (column) => (column < 4 ? Number.NaN : column < 19_998 ? 1 : 9);
    const values = new Float32Array(width * height).map((_, i) => brightness(i % width));
    const places = [{ row: 3, column: 19_998 }];
    const { picture, chips } = await withKernelsOf(backend, () =>
      makePicture(gridOver(values, width, 3), places, room),
    );
    const [cells, chip] = [picture.cells, chips[0]].map((bytes) => new Uint16Array(bytes.slice().buffer));
    // A twenty-first of the stretch, at a gamma of 0.62, is 5 of 31 and 9 of 63.
    const [dark, white] = [(5 << 11) | (9 << 5) | 5, 0xffff];
    const line = (second) => [0, second, ...Array(6664).fill(dark), ...Array(6668).fill(white)];
    expect(cells.join()).toBe([line(dark), line(dark), line(0)].join());
    expect([...chip.subarray(12 * CHIP, 14 * CHIP)]).toEqual(
      [0, 0, dark, white].flatMap((word) => Array(16).fill(word)),
    );
  });

  it("packs a spectrum to half a step, with gaps for what is not finite", () =>
    holds(
      fc.property(size(100), fc.nat(), (count, seed) => {
        const spectrum = Float64Array.from(noise(count, seed));
        const bands = [...spectrum.keys()].reverse();
        const packed = packerOf(bands)(spectrum);
        const words = new Uint16Array(new Uint8Array(Buffer.from(packed.values, "base64")).buffer);
        bands.forEach((band, i) => {
          const miss = Math.abs(packed.low + packed.step * words[i] - spectrum[band]);
          expect(Number.isFinite(spectrum[band]) ? miss <= 0.51 / GAP : words[i] === GAP).toBe(true);
        });
        expect(listPacker()(JSON.parse(JSON.stringify(bands.map((band) => spectrum[band]))))).toEqual(packed);
      }),
    ));
});
