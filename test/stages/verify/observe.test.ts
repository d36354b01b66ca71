import { expect, test } from "vitest";
import { HUGE_SAMPLE } from "../../../src/compute/kernels/pack.js";
import { rowsOf } from "../../../src/compute/linalg/matrix.js";
import { binsOf } from "../../../src/demix/identify/bins.js";
import { observe } from "../../../src/stages/verify/observe.js";

const [WIDTH, HEIGHT, BANDS] = [8, 8, [0, 1, 2, 3]];
const [HOLE, EMPTY] = [19, 63];
const spectrumOf = (pixel) =>
  BANDS.map((band) => ([HOLE, EMPTY].includes(pixel) && band === 2 ? Number.NaN : pixel + 100 * band));

test("places are given as soon as they are whole, from one read of each tile, without the pixels that hold no data", async () => {
  const events = [];
  const tile = { width: 8, height: 4 };
  async function read(window) {
    const { column, row, width, height } = window;
    events.push(window);
    const pixels = Array.from(
      { length: width * height },
      (_, at) => (row + Math.floor(at / width)) * WIDTH + column + (at % width),
    );
    const data = Float32Array.from(pixels.flatMap(spectrumOf));
    return { width, height, data, bandStride: 1, columnStride: BANDS.length, rowStride: width * BANDS.length };
  }
  const scene = { info: { width: WIDTH, height: HEIGHT, bands: BANDS.length, chunk: tile, storage: tile }, read };
  const [ones, zeros] = [1, 0].map((value) => BANDS.map(() => value));
  const preprocessing = {
    bands: BANDS,
    gains: ones,
    offsets: zeros,
    centre: ones,
    nodata: null,
    fill: null,
    limit: HUGE_SAMPLE,
  };
  const places = [
    { core: [34, 26], ring: [18, HOLE, 20, 42] },
    { core: [EMPTY], ring: [61] },
    { core: [9, HOLE], ring: [6, 7, 8] },
  ];
  const bins = binsOf(BANDS, BANDS.length, null);
  const sightings = places.map((place) => ({ ...place, bins }));
  await observe(scene, preprocessing, sightings, {}, (index, { spectrum, around }) =>
    events.push([index, [...spectrum], rowsOf(around).map((row) => [...row])]),
  );
  expect(events).toEqual([
    { column: 0, row: 0, width: 8, height: 4 },
    [2, spectrumOf(9), [6, 7, 8].map(spectrumOf)],
    { column: 2, row: 4, width: 6, height: 4 },
    [0, spectrumOf(30), [18, 20, 42].map(spectrumOf)],
  ]);
});
