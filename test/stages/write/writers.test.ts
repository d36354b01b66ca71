import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fromFile } from "geotiff";
import { afterAll, expect, test } from "vitest";
import { seededRandom } from "../../../src/common/random.js";
import { tapped } from "../../../src/engine/grids.js";
import { addPixel, createPixelSet } from "../../../src/engine/pixel-set.js";
import { createScratchGrid, readGrid, writePart } from "../../../src/engine/scratch-grid.js";
import { NO_GEOREFERENCE } from "../../../src/geo/georeference.js";
import { Components } from "../../../src/stages/segment/components.js";
import { startWorkers } from "../../../src/stages/tasks.js";
import { storeRuns } from "../../../src/stages/write/run-file.js";
import { withWriters } from "../../../src/stages/write/writers.js";
import { scratchFolders } from "../../support/environment.js";
import { gridOf } from "../../support/grids.js";

const folder = scratchFolders();
const threads = startWorkers(2);
afterAll(() => Promise.all(threads.map((thread) => thread.close())));

const WINDOW = { column: 0, row: 0, width: 301, height: 600 };
const PIXELS = WINDOW.width * WINDOW.height;
const COPY = { drawing: { kind: "copy" }, options: { georeference: NO_GEOREFERENCE } };

/** Noise from 0 to 1 in scratch, and the runs of it above 0.9. */
async function target(seed, window = WINDOW) {
  const [scratch, random] = [folder(), seededRandom(seed)];
  const values = Float32Array.from({ length: PIXELS }, (_, i) => (i % 97 === 0 ? Number.NaN : random()));
  const address = createScratchGrid(join(scratch, "score"), window, 1);
  writePart(address, window, values);
  const grid = readGrid(address);
  const components = new Components(grid, 1, join(scratch, "components"));
  await components.find(0.9, null);
  const runs = storeRuns(join(scratch, "runs"), components, () => true);
  components.discard();
  return { values, grid, runs };
}

async function valuesIn(path) {
  const tiff = await fromFile(path);
  const [values] = await (await tiff.getImage(0)).readRasters();
  await tiff.close();
  return values;
}

test("every drawing gives its pixels, in the same file on any thread", async () => {
  const [a, b] = [await target(1), await target(2)];
  const pixels = createPixelSet(WINDOW);
  for (let pixel = 0; pixel < PIXELS; pixel += 3) addPixel(pixels, pixel);
  const classOf = (x, y) => (Math.max(x, y) > 0.9 ? 1 + Number(y > x) : Number.isNaN(x) ? Number.NaN : 0);
  const cases = [
    [[a.grid], { kind: "copy" }, (x) => x],
    [[a.grid], { kind: "cleared", pixels, spared: b.runs }, (x, y, i) => (x > 0 && i % 3 === 0 && y <= 0.9 ? 0 : x)],
    [[a.grid, b.grid], { kind: "classes", masks: [a.runs, b.runs] }, classOf],
  ];
  const [here, there, heard] = [folder(), folder(), []];
  const writeAll = (out) => (writers) =>
    Promise.all(
      cases.map(([grids, drawing], i) => writers.write({ ...COPY, path: join(out, `${i}.tif`), grids, drawing })),
    );
  const statistics = await withWriters({}, writeAll(here));
  expect(await withWriters({ workers: threads, onRead: (read) => heard.push(read) }, writeAll(there))).toEqual(
    statistics,
  );
  expect(heard.at(-1)).toBe(2 * 4 * PIXELS);
  for (const [i, [, , expected]] of cases.entries()) {
    expect(readFileSync(join(here, `${i}.tif`)).equals(readFileSync(join(there, `${i}.tif`)))).toBe(true);
    const values = await valuesIn(join(there, `${i}.tif`));
    expect(values.findIndex((value, at) => !Object.is(value, expected(a.values[at], b.values[at], at)))).toBe(-1);
  }
});

test("a wide mask reads its score in pieces smaller than a row of tiles", async () => {
  const { values, grid, runs } = await target(1, { ...WINDOW, width: PIXELS / 60, height: 60 });
  const [path, lengths] = [join(folder(), "a.tif"), []];
  const grids = [tapped(grid, (rows) => lengths.push(rows.length))];
  await withWriters({}, ({ write }) => write({ ...COPY, path, grids, drawing: { kind: "classes", masks: [runs] } }));
  expect(Math.max(...lengths)).toBeLessThan(PIXELS);
  const expected = values.map((value) => (Number.isNaN(value) ? value : Number(value > 0.9)));
  expect((await valuesIn(path)).findIndex((value, at) => !Object.is(value, expected[at]))).toBe(-1);
});

test.each([
  ["the caller's thread", []],
  ["other threads", threads],
])("on %s, the first failure stops the rest, and all have ended when it is thrown", async (_, workers) => {
  const { grid } = await target(1);
  const lost = readGrid({ ...grid.address, path: join(folder(), "lost") });
  const controller = new AbortController();
  const endings = [
    [/ENOENT.*lost/, (writers, out) => writers.write({ ...COPY, path: join(out, "lost.tif"), grids: [lost] })],
    [/the lists/, (writers) => writers.aside(Promise.reject(new Error("the lists failed")))],
    [/enough/, () => controller.abort(new Error("enough"))],
  ];
  for (const [cause, end] of endings) {
    const [out, outcomes] = [folder(), []];
    const writing = withWriters({ workers, signal: controller.signal }, async (writers) => {
      end(writers, out);
      if (!writers.signal.aborted) await once(writers.signal, "abort");
      for (let i = 0; i < 6; i++)
        writers.write({ ...COPY, path: join(out, `${i}.tif`), grids: [grid] }).catch(() => outcomes.push("stopped"));
    });
    await expect(writing).rejects.toThrow(cause);
    expect([outcomes.length, readdirSync(out)]).toEqual([6, []]);
  }
});

test("dismissed workers have stopped", async () => {
  const workers = startWorkers(1);
  await withWriters({ workers }, ({ dismiss }) => dismiss());
  await expect(workers[0].call("disposePass")).rejects.toThrow("stopped");
});

test("a grid that other threads cannot read is written by the caller's", async () => {
  const path = join(folder(), "a.tif");
  await withWriters({ workers: threads }, ({ write }) => write({ ...COPY, path, grids: [gridOf(2, 1, (_, x) => x)] }));
  expect([...(await valuesIn(path))]).toEqual([0, 1]);
});
