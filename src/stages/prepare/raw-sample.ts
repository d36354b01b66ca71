import { allFinished } from "../../common/promises.js";
import { sceneFor } from "../../engine/pass.js";
import type { PixelSet } from "../../engine/pixel-set.js";
import { splitWindow, type Window } from "../../geo/window.js";
import type { Scene } from "../../raster/scene.js";
import type { Engine } from "../tasks.js";
import type { Draw, Drawn, SampledArea } from "./sampler.js";
import { Sampler } from "./sampler.js";

/** Pixels from all over a scene. */
export interface RawSample extends Omit<Drawn, "looked"> {
  readonly bands: number;
  /** An estimate of how many such pixels the window has. */
  readonly scenePixels: number;
}

/** Enough for a covariance that ranks pixels nearly as the scene's own does. */
const MOST_PIXELS = 12_000;
const MOST_SAMPLES = 3.5e6;
/** Of the scene, how much is read; but never fewer pixels than the second. */
const READ_SHARE = 0.03;
const LEAST_READ = 30_000;
const MOST_PLACES = 64;

/** Every item once, in an order of which any beginning is spread evenly. */
function* spread<T>(items: readonly T[]): Generator<T> {
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  let step = Math.round(items.length * 0.618);
  while (divisor(items.length, step) !== 1) step++;
  for (let i = 0; i < items.length; i++) yield items[(i * step) % items.length];
}

/** The workers each draw from their share of the units. Together they look at the pixels that one sampler would. */
async function drawOnWorkers(
  workers: Engine["workers"],
  scene: Scene,
  area: SampledArea,
  units: readonly Window[],
  rate: number,
): Promise<Drawn[]> {
  let before = 0;
  const draws = units.map((unit): Draw => {
    const first = Math.max(0, Math.ceil(before * rate) / rate - before);
    before += unit.width * unit.height;
    return { unit, first };
  });
  const each = Math.ceil(draws.length / workers.length);
  const shares = workers.slice(0, Math.ceil(draws.length / each)).map((worker, i) => {
    return worker.call("drawUnits", sceneFor(worker, scene), area, draws.slice(i * each, (i + 1) * each), rate);
  });
  return (await allFinished(shares)).flat();
}

/** Reads a little of the window in many places; and more, up to all of it, until it finds pixels with data. */
export async function drawRawSample(
  scene: Scene,
  window: Window,
  bands: readonly number[],
  excluded: PixelSet | null,
  workers: Engine["workers"],
): Promise<RawSample> {
  const { chunk, storage = chunk } = scene.info;
  const units = [...splitWindow(window, storage)];
  const pixels = window.width * window.height;
  const capacity = Math.min(pixels, MOST_PIXELS, Math.floor(MOST_SAMPLES / bands.length));
  const unitPixels = pixels / units.length;
  const wanted = Math.min(
    Math.max(LEAST_READ, READ_SHARE * pixels) / unitPixels,
    Math.max(MOST_PLACES, LEAST_READ / unitPixels),
  );
  const places = Math.min(units.length, Math.max(3, Math.ceil(wanted)));
  const share = Math.min(1, capacity / (places * unitPixels));
  const area = { window, bands, excluded };
  const sampler = new Sampler(scene, area, capacity);
  const order = [...spread(units)];
  const planned = order.slice(0, places);
  // Inflating is worth sharing out. Plain reads are done before the workers have started.
  if (scene.info.storage)
    for (const drawn of await drawOnWorkers(workers, scene, area, planned, share)) sampler.add(drawn);
  else for (const unit of planned) await sampler.take(unit, share);
  for (const unit of order.slice(places)) {
    if (sampler.count >= capacity / 4) break;
    await sampler.take(unit, 1);
  }
  // A few valid pixels may have fallen between those that were looked at.
  if (sampler.count === 0 && share < 1) {
    sampler.next = 0;
    await sampler.take(window, 1);
  }
  const { count, looked, values, columns, nearEdge, flatValues } = sampler;
  const scenePixels = (pixels * count) / looked;
  return { bands: bands.length, count, scenePixels, values, columns: columns.subarray(0, count), nearEdge, flatValues };
}
