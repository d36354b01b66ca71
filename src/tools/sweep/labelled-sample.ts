import { setImmediate } from "node:timers/promises";
import type { Watcher } from "../../common/progress.js";
import { seededRandom } from "../../common/random.js";
import type { Backend } from "../../compute/backend.js";
import { times } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import type { Sums } from "../../demix/background/sums.js";
import { frameOf } from "../../demix/background/sums.js";
import { Collector } from "../../engine/panel-spool.js";
import type { TiledRegion } from "../../engine/pass.js";
import { PixelReader } from "../../engine/pixel-reader.js";
import { splitWindow, type Window } from "../../geo/window.js";
import { noValidPixels } from "../../stages/prepare/preprocessing.js";
import { wildWarnings } from "../../stages/prepare/wild-values.js";

/** Few pixels are summed, so few float32 errors cancel, and the runs must be short. */
const GRAM_RUN = 32;

/** Which pixels are targets. */
export interface Labels {
  /** For each pixel of the window, by rows: 1 for a target, 0 for background and NaN for neither. */
  read(window: Window): Promise<Float32Array>;
  /** The share of the targets to keep. A uniform sample of a large scene would have too few. */
  readonly share: number;
}

export interface LabelledSample {
  /** A uniform draw of the valid pixels. */
  readonly panels: readonly Panel[];
  readonly pixels: number;
  /** How many of the scene's pixels each of those stands for. */
  readonly weight: number;
  /** Of `panels`, times `weight`: an estimate of the scene's. */
  readonly sums: Sums;
  /** More of the targets, to be scored but not fitted. */
  readonly extras: readonly Panel[];
  /** For each pixel of `panels`, and then of `extras`. */
  readonly labels: Float32Array;
  readonly warnings: readonly string[];
}

class Keeper {
  readonly panels: Panel[] = [];
  readonly labels: number[] = [];
  readonly collector: Collector;

  constructor(rows: number) {
    this.collector = new Collector(rows, (panel) => this.panels.push({ ...panel, data: panel.data.slice() }));
  }

  keep(panel: Panel, columns: Int32Array, labelOf: (column: number) => number): void {
    this.collector.add(panel, columns);
    for (const column of columns) this.labels.push(labelOf(column));
  }
}

/** Reads the region once, and keeps about `share` of its valid pixels. The draw is the same every time. */
export async function drawSample(
  backend: Backend,
  { scene, window, tile, reading }: TiledRegion,
  share: number,
  labels: Labels | null,
  { signal, onProgress }: Watcher,
): Promise<LabelledSample> {
  const reader = new PixelReader(backend, scene, reading);
  const [uniform, extra] = [new Keeper(reader.shape.rows), new Keeper(reader.shape.rows)];
  const random = seededRandom(0);
  const everyColumn = Int32Array.from({ length: reader.shape.stride }, (_, column) => column);
  let [valid, done] = [0, 0];
  for (const part of splitWindow(window, tile)) {
    const known = await labels?.read(part);
    const take = (panel: Panel, pixels: Float64Array, isBright: boolean): void => {
      const labelOf = (column: number): number => {
        const row = Math.floor(pixels[column] / reading.width);
        return known?.[(row - part.row) * part.width + (pixels[column] % reading.width) - part.column] ?? Number.NaN;
      };
      const columns = everyColumn.subarray(0, panel.count);
      const draws = Float64Array.from(columns, random);
      const isExtra = (column: number): boolean =>
        (isBright || draws[column] >= share) && draws[column] < (labels?.share ?? 0) && labelOf(column) === 1;
      extra.keep(panel, columns.filter(isExtra), labelOf);
      if (isBright) return;
      uniform.keep(
        panel,
        columns.filter((column) => draws[column] < share),
        labelOf,
      );
      valid += panel.count;
    };
    await reader.read(
      part,
      (...full) => take(...full, false),
      (...full) => take(...full, true),
    );
    done += part.width * part.height;
    onProgress?.({ stage: "sample", fraction: done / (window.width * window.height) });
    await setImmediate();
    signal?.throwIfAborted();
  }
  for (const { collector } of [uniform, extra]) collector.flush();
  const pixels = uniform.labels.length;
  if (pixels < 2) throw noValidPixels(scene.info);

  const { rows } = reader.shape;
  const sum = backend.gram(rows, GRAM_RUN);
  for (const panel of uniform.panels) sum.add(panel);
  const weight = valid / pixels;
  return {
    panels: uniform.panels,
    pixels,
    weight,
    sums: { ...frameOf(reading.preprocessing), largest: reader.largest, gram: times(weight, sum.total()) },
    extras: extra.panels,
    labels: Float32Array.from([...uniform.labels, ...extra.labels]),
    warnings: wildWarnings([reader], reading),
  };
}
