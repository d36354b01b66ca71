import { InputError } from "../../common/errors.js";
import type { Watcher } from "../../common/progress.js";
import { sampleAt } from "../../compute/block.js";
import { mapToPixel, pixelToMap } from "../../geo/georeference.js";
import { intersect, splitWindow, type Window, wholeWindow } from "../../geo/window.js";
import type { Scene, SceneInfo } from "../../raster/scene.js";

const PIXELS_AT_ONCE = 2 ** 20;
/** How far, in pixels, the corners of two grids may lie apart for them to count as one grid. */
const SLACK = 0.1;

/** Where the score's top left corner lies in the truth's pixels. A score of a window lies inside its scene's truth. */
export function offsetOf(score: SceneInfo, truth: SceneInfo): [column: number, row: number] {
  const mismatch = (cause: string): InputError =>
    new InputError(`${truth.path}: ${cause}. Give the truth on the grid of the scores (gdalwarp can put it there).`);
  const [from, to] = [score.georeference.transform, truth.georeference.transform];
  if (!from || !to) {
    if (score.width === truth.width && score.height === truth.height) return [0, 0];
    throw mismatch(
      `it is ${truth.width} x ${truth.height} pixels, and ${score.path} is ${score.width} x ${score.height}`,
    );
  }
  const [scoreCode, truthCode] = [score, truth].map(({ georeference }) => georeference.crs?.epsg);
  if (scoreCode && truthCode && scoreCode !== truthCode) {
    throw mismatch(`it is in EPSG:${truthCode}, and ${score.path} is in EPSG:${scoreCode}`);
  }
  const shiftAt = (column: number, row: number): [number, number] => {
    const [x, y] = mapToPixel(to, ...pixelToMap(from, column, row));
    return [x - column, y - row];
  };
  const [column, row] = shiftAt(0, 0).map(Math.round);
  const corners = [shiftAt(0, 0), shiftAt(score.width, 0), shiftAt(0, score.height)];
  if (corners.every(([x, y]) => Math.hypot(x - column, y - row) < SLACK)) return [column, row];
  throw mismatch(`its pixels do not line up with those of ${score.path}`);
}

/** A score raster and its truth, read side by side. */
export class RasterPair {
  private readonly offset: readonly [column: number, row: number];
  private readonly overlap: Window;

  constructor(
    private readonly score: Scene,
    private readonly truth: Scene,
  ) {
    for (const { path, bands } of [score.info, truth.info]) {
      if (bands !== 1) throw new InputError(`${path}: it has ${bands} bands. Give a raster of one band.`);
    }
    this.offset = offsetOf(score.info, truth.info);
    const [column, row] = this.offset;
    const overlap = intersect(wholeWindow(score.info), { ...wholeWindow(truth.info), column: -column, row: -row });
    if (!overlap) throw new InputError(`${truth.info.path}: it lies outside ${score.info.path}. Check both paths.`);
    this.overlap = overlap;
  }

  /** Visits each pixel that has a score. Its label is NaN where the truth has no data. */
  async walk(visit: (score: number, label: number) => void, watcher: Watcher): Promise<void> {
    const { overlap, offset } = this;
    const { chunk, width, gains, offsets } = this.score.info;
    const [gain, bias] = [gains?.[0] ?? 1, offsets?.[0] ?? 0];
    const [noScore, noLabel] = [this.score.info.nodata, this.truth.info.nodata];
    const rows = Math.ceil(PIXELS_AT_ONCE / width);
    const strip = { width, height: rows - (rows > chunk.height ? rows % chunk.height : 0) };
    for (const window of splitWindow(overlap, strip)) {
      watcher.signal?.throwIfAborted();
      const scores = await this.score.read(window);
      const labels = await this.truth.read({
        ...window,
        column: window.column + offset[0],
        row: window.row + offset[1],
      });
      for (let row = 0; row < window.height; row++) {
        for (let column = 0; column < window.width; column++) {
          const score = sampleAt(scores, row, column, 0);
          if (Number.isNaN(score) || score === noScore) continue;
          const label = sampleAt(labels, row, column, 0);
          visit(score * gain + bias, label === noLabel ? Number.NaN : label);
        }
      }
      watcher.onProgress?.({
        stage: "evaluate",
        fraction: (window.row + window.height - overlap.row) / overlap.height,
      });
    }
  }
}
