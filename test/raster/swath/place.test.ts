import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { NO_GEOREFERENCE } from "../../../src/geo/georeference.js";
import { openScene } from "../../../src/raster/open.js";
import { openGlt } from "../../../src/raster/swath/glt.js";
import { placerOnMap } from "../../../src/raster/swath/place.js";
import { scratchFolders } from "../../support/environment.js";
import { gridOf } from "../../support/grids.js";

const newFolder = scratchFolders();

test("places a window of a swath at any angle, reading each of its rows once", async () => {
  const swath = { width: 150, height: 1200 };
  const property = fc.asyncProperty(
    fc.integer({ min: 0, max: 359 }),
    fc.nat(60),
    fc.nat(90),
    async (degrees, column, row) => {
      const [cos, sin] = [Math.cos(degrees / 57.3), Math.sin(degrees / 57.3)];
      const source = (i) => {
        const [x, y] = [5 * (i % 250) - 625, 5 * Math.floor(i / 250) - 600];
        const pixel = [Math.floor(75 + x * cos - y * sin), Math.floor(600 + x * sin + y * cos)];
        return pixel[0] < 0 || pixel[0] >= swath.width || pixel[1] < 0 || pixel[1] >= swath.height ? [-1, -1] : pixel;
      };
      const pairs = Int32Array.from(Array.from({ length: 250 * 240 }, (_, i) => source(i)).flat());
      const lookup = {
        width: 250,
        height: 240,
        readRows: async (top, count) => pairs.slice(500 * top, 500 * (top + count)),
      };
      const window = { column, row, width: 80, height: 1100 };
      const grid = gridOf(80, 1100, (r, c, band) => (r + row) * 1000 + c + column + band / 2, 2);
      const reads = vi.spyOn(grid, "readRows");
      const placed = placerOnMap(lookup, window, newFolder())(grid);
      const strips = await Promise.all([placed.readRows(1, 0, 100), placed.readRows(1, 100, 140)]);
      const wrong = [...strips[0], ...strips[1]].filter((value, i) => {
        const [c, r] = [pairs[2 * i], pairs[2 * i + 1]];
        const inside = c >= column && c < column + 80 && r >= row && r < row + 1100;
        return !Object.is(value, inside ? r * 1000 + c + 0.5 : Number.NaN);
      });
      expect(wrong).toEqual([]);
      expect(reads.mock.calls.reduce((rows, [, , count]) => rows + count, 0)).toBe(1100);
    },
  );
  await fc.assert(property, {
    seed: 3,
    numRuns: 8,
    examples: [
      [0, 0, 0],
      [90, 0, 0],
    ],
  });
});

test("the lookup is read once for all grids, and no grid is kept twice", async () => {
  const [scratch, window] = [newFolder(), { column: 0, row: 0, width: 2, height: 1 }];
  const lookup = { width: 3, height: 1, readRows: vi.fn(async () => Int32Array.of(1, 0, -1, -1, 0, 0)) };
  const place = placerOnMap(lookup, window, scratch);
  for (const first of [10, 20]) {
    const discard = vi.fn();
    const placed = place({ ...gridOf(2, 1, (_, column, band) => first + column + band, 2), discard });
    expect([[...(await placed.readRows(1, 0, 1))], discard.mock.calls.length]).toEqual([
      [first + 2, NaN, first + 1],
      0,
    ]);
    expect([[...(await placed.readRows(0, 0, 1))], discard.mock.calls.length]).toEqual([[first + 1, NaN, first], 1]);
    await placed.discard();
  }
  expect([lookup.readRows.mock.calls.length, readdirSync(scratch).length]).toEqual([1, 1]);
});

describe("a --glt file", () => {
  function glt(
    pairs: number[],
    bands = 2,
    mapInfo = "map info = {UTM, 1, 1, 5e5, 4e6, 2, 2, 11, North, WGS-84, rotation=30}",
  ) {
    const path = join(newFolder(), "glt");
    writeFileSync(path, Int32Array.from(pairs));
    const shape = `samples = ${pairs.length / bands}\nlines = 1\nbands = ${bands}`;
    writeFileSync(`${path}.hdr`, `ENVI\n${shape}\ndata type = 3\ninterleave = bip\nbyte order = 0\n${mapInfo}\n`);
    return path;
  }
  const swath = { path: "swath", width: 600, height: 12000, georeference: NO_GEOREFERENCE };

  test("counts from 1, with 0 for none and negatives for in-fill, even from line 9999", async () => {
    const lookup = await openGlt(glt([1, 1, 0, 0, -600, -7, -5, -9999, -9999, -9999]), swath, openScene);
    expect([...(await lookup.readRows(0, 1))]).toEqual([0, 0, -1, -1, 599, 6, 4, 9998, -1, -1]);
    expect(lookup.georeference.crs.epsg).toBe(32611);
    await lookup.close();
  });

  test("is refused where it cannot be the swath's", async () => {
    const refusal = (path, info = swath) => expect(openGlt(path, info, openScene)).rejects;
    await refusal(glt([601, 1])).toThrow(/reaches column 601/);
    await refusal(glt([0, 0])).toThrow(/places no pixel/);
    await refusal(glt([1, 1, 1], 3)).toThrow(/3 bands/);
    await refusal(glt([1, 1], 2, "")).toThrow(/no map position/);
    await refusal(glt([1, 1]), { ...swath, width: 1, height: 1, georeference: { transform: [] } }).toThrow(/already/);
  });
});
