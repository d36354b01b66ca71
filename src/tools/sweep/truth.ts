import { InputError } from "../../common/errors.js";
import { sampleAt } from "../../compute/block.js";
import type { TiledRegion } from "../../engine/pass.js";
import { intersect, splitWindow, type Window, wholeWindow } from "../../geo/window.js";
import type { Scene } from "../../raster/scene.js";
import { offsetOf } from "../evaluate/pair.js";
import type { Question } from "../evaluate/truth.js";
import type { Labels } from "./labelled-sample.js";

/** With this many, the AUC's own sampling error is far below its third decimal. */
const MOST_TARGETS = 4096;

/** The truth under a region, read as `evaluate` reads it. */
export async function labelsOf(
  truth: Scene,
  region: TiledRegion,
  { class: wanted, ignore = [] }: Question,
): Promise<Labels> {
  const { path, bands, nodata } = truth.info;
  if (bands !== 1) throw new InputError(`${path}: it has ${bands} bands. Give a raster of one band.`);
  const [across, down] = offsetOf(region.scene.info, truth.info);
  const labelOf = (value: number): number => {
    if (Number.isNaN(value) || ignore.includes(value)) return Number.NaN;
    return Number(wanted === undefined ? value !== 0 : value === wanted);
  };

  /** `unlabelled` is the class that the truth's no-data stands for. */
  async function read(window: Window, unlabelled: number): Promise<Float32Array> {
    const labels = new Float32Array(window.width * window.height).fill(Number.NaN);
    const moved = { ...window, column: window.column + across, row: window.row + down };
    const part = intersect(moved, wholeWindow(truth.info));
    if (!part) return labels;
    const block = await truth.read(part);
    for (let row = 0; row < part.height; row++) {
      const start = (part.row + row - moved.row) * window.width + part.column - moved.column;
      for (let column = 0; column < part.width; column++) {
        const value = sampleAt(block, row, column, 0);
        labels[start + column] = labelOf(value === nodata || Number.isNaN(value) ? unlabelled : value);
      }
    }
    return labels;
  }

  const counts = [0, 0];
  for (const part of splitWindow(region.window, region.tile)) {
    for (const label of await read(part, Number.NaN)) if (label >= 0) counts[label]++;
  }
  if (counts[1] === 0) {
    const target = wanted === undefined ? "a class other than 0" : `class ${wanted}`;
    throw new InputError(`${path}: no pixel of the scene has ${target}, so there is no ROC. Check --class.`);
  }
  // Rasterizing targets alone often leaves all the rest as no-data.
  return { read: (window) => read(window, counts[0] === 0 ? 0 : Number.NaN), share: MOST_TARGETS / counts[1] };
}
