import { sumOf } from "../../common/numbers.js";
import { kernelBackend } from "../../compute/kernels/backend.js";
import type { Machine } from "../../compute/kernels/machine.js";
import type { Preprocessing } from "../../compute/kernels/pack.js";
import type { Matrix } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import { frameOf, positionsIn, type Sums } from "../../demix/background/sums.js";
import { forKeptPanels, KEPT_PIXELS } from "../../engine/panel-spool.js";
import { PixelReader } from "../../engine/pixel-reader.js";
import { wholeWindow } from "../../geo/window.js";
import type { RawSample } from "./raw-sample.js";

/** A sample of a scene, as the passes would see it: enough to tell beforehand which pixels will matter. */
export interface PixelSample {
  readonly panels: readonly Panel[];
  /** Worked out on first use. */
  sums(): Sums;
  /** An estimate of how many valid pixels it stands for. */
  readonly scenePixels: number;
  /** The raw sample's pixels that are not in it for their wild values. */
  readonly spoilt: readonly number[];
}

/** A sample as it is stored, how to read it, and the pixels that then come of it. */
export interface SampledScene {
  readonly raw: RawSample;
  readonly preprocessing: Preprocessing;
  readonly pilot: PixelSample;
}

/** Up to `most` of the sample's pixels, evenly spread, in the scene's units on the preprocessing's bands. */
export function spectraOf({ pilot, preprocessing: { centre } }: SampledScene, most: number): Float32Array[] {
  const step = Math.max(1, sumOf(pilot.panels, "count") / most);
  const spectra: Float32Array[] = [];
  let next = 0;
  for (const { data, stride, count } of pilot.panels) {
    for (; next < count; next += step) {
      const values = new Float32Array(centre.length);
      for (let band = 0, at = Math.floor(next); band < values.length; band++, at += stride)
        values[band] = data[at] + centre[band];
      spectra.push(values);
    }
    next -= count;
  }
  return spectra;
}

/** `bands` are those of the raw sample, and include the preprocessing's. */
export async function pixelSampleOf(
  machine: Machine,
  raw: RawSample,
  bands: readonly number[],
  preprocessing: Preprocessing,
): Promise<PixelSample> {
  const size = { width: raw.count, height: 1 };
  const block = {
    ...size,
    data: raw.values,
    columnStride: raw.bands,
    rowStride: raw.values.length,
    bandStride: 1,
  };
  const inSample = { ...preprocessing, bands: positionsIn({ bands, centre: [] }, preprocessing.bands) };
  const reading = { preprocessing: inSample, width: size.width, unit: size, excluded: null };
  const reader = new PixelReader(forKeptPanels(kernelBackend(machine)), { read: async () => block }, reading);
  const panels: Panel[] = [];
  await reader.read(wholeWindow(size), (panel) => panels.push({ ...panel, data: panel.data.slice() }));
  const spoilt = [...reader.wild.bright.columns.keys(), ...reader.wild.dropped.columns.keys()];
  let sums: Sums | undefined;
  const sumUp = (): Sums =>
    (sums ??= { ...frameOf(preprocessing), largest: reader.largest, gram: gramOf(machine, panels, reader.shape.rows) });
  return { panels, sums: sumUp, scenePixels: raw.scenePixels, spoilt };
}

function gramOf(machine: Machine, panels: readonly Panel[], rows: number): Matrix {
  const backend = kernelBackend(machine);
  const sum = (backend.integerGram ?? backend.gram)(rows, KEPT_PIXELS);
  for (const panel of panels) sum.add(panel);
  return sum.total();
}
