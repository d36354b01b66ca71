import { join } from "node:path";
import { expect, it } from "vitest";
import { wholeWindow } from "../../../src/geo/window.js";
import { drawRawSample } from "../../../src/stages/prepare/raw-sample.js";
import { startWorkers } from "../../../src/stages/tasks.js";
import { describeWith } from "../../support/environment.js";
import { translate, withScene } from "../../support/rasters.js";
import { remake, workbench } from "../../support/scenes.js";
import { range } from "../../support/spectra.js";

const { newFolder, writeScene } = workbench();

describeWith(["gdal"], "a sample of a scene in large compressed tiles", () => {
  it("is the same on any number of threads, and has each pixel once with its own column", async () => {
    const size = { width: 600, height: 300, bands: 40 };
    // The first band numbers the pixels, but for a margin of fill.
    const cube = remake(size, (_, row, column, band) =>
      column < 30 ? -7 : band === 0 ? row * size.width + column : -band,
    );
    const path = join(newFolder(), "tiled.tif");
    translate(writeScene(cube), path, "-co TILED=YES -co COMPRESS=DEFLATE -co INTERLEAVE=PIXEL -co ZLEVEL=1");
    const drawOn = (threads) =>
      withScene(path, async (scene) => {
        expect(scene.info.storage).toEqual({ width: 256, height: 256 });
        const workers = startWorkers(threads);
        const close = () => Promise.all(workers.map((worker) => worker.close()));
        return drawRawSample(scene, wholeWindow(size), range(size.bands), null, workers).finally(close);
      });
    const alone = await drawOn(0);
    for (const threads of [2, 5]) {
      const shared = await drawOn(threads);
      expect({ ...shared, values: null }).toEqual({ ...alone, values: null });
      expect(Buffer.from(shared.values.buffer).equals(Buffer.from(alone.values.buffer))).toBe(true);
    }
    const pixels = range(alone.count).map((i) => alone.values[i * size.bands]);
    expect(alone.count).toBeGreaterThan(6000);
    expect(new Set(pixels).size).toBe(alone.count);
    expect(pixels.map((pixel) => pixel % size.width)).toEqual([...alone.columns]);
    expect([...alone.flatValues]).toEqual([-7]);
    expect(Math.abs(alone.scenePixels / (570 * 300) - 1)).toBeLessThan(0.06);
  });
});
