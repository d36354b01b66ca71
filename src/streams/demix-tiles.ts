// From tiles to scored tiles, on the workers and with the scorers that detect uses.

import { Readable } from "node:stream";
import { InputError } from "../common/errors.js";
import type { StreamEnds } from "../common/stream-work.js";
import { withKernelsOf } from "../compute/kernels/machine.js";
import { loadBackend } from "../compute/load-backend.js";
import { processorsAtHand } from "../engine/budget.js";
import { requestStop } from "../engine/stop-flag.js";
import { wholeWindow } from "../geo/window.js";
import { isSameSensor } from "../run/model-file.js";
import type { Settings } from "../run/settings.js";
import { wildWarnings } from "../stages/prepare/wild-values.js";
import type { ApgResult } from "../stages/score/apg/pass.js";
import { thinTileWarnings } from "../stages/score/apg/solver.js";
import type { ScoredPixels } from "../stages/score/tile-scorer.js";
import { startWorkers } from "../stages/tasks.js";
import { ANY_SCENE, checkDemixSettings, planDemix, readingOf } from "./demix-plan.js";
import type { ModelContent } from "./model.js";
import { contentOf } from "./model.js";
import type { DemixOptions } from "./options.js";
import { checkInside, originOf, withOrigin } from "./origin.js";
import { recut } from "./recut.js";
import { checkTile, describeWindow, type Model, type ScoredTile, type Tile } from "./tile.js";

async function* checked(tiles: AsyncIterable<Tile>, { sensor }: ModelContent): AsyncGenerator<Tile> {
  for await (const tile of tiles) {
    checkTile("demixTiles", tile);
    const origin = originOf(tile);
    if (origin) checkInside("demixTiles", tile.window, origin.scene.window);
    // A step may have changed the bands, and the scene's wavelengths then say nothing of them.
    const wavelengths = origin?.info.bands === tile.bands ? origin.info.wavelengths : null;
    if (!isSameSensor(sensor, { bands: tile.bands, wavelengths })) {
      const differs =
        tile.bands === sensor.bands
          ? "other wavelengths than the model"
          : `${tile.bands} bands, and the model ${sensor.bands}`;
      throw new InputError(
        `${origin?.info.path ?? "demixTiles"}: ${describeWindow(tile.window)} has ${differs}. Fit a model to a scene of this sensor.`,
      );
    }
    yield tile;
  }
}

async function* startingWith<T>(first: T, rest: AsyncIterable<T>): AsyncGenerator<T> {
  yield first;
  yield* rest;
}

function warningsOf(model: ModelContent, results: readonly (ScoredPixels | ApgResult)[]): string[] {
  const ofApg = results.filter((result) => "tallies" in result);
  const short = model.targets
    .filter((_, i) => ofApg.some(({ tallies }) => tallies[i].unconverged > 0))
    .map(({ name }) => `${name}: the solver stopped short of its tolerance on some tiles. Raise --iterations.`);
  return [...wildWarnings(results, readingOf(model)), ...thinTileWarnings(ofApg), ...short];
}

function correctionWarnings({ sums, path }: ModelContent, first: Tile): string[] {
  if (!sums.isCorrected || (path !== undefined && path === originOf(first)?.info.path)) return [];
  return [
    "The tiles were corrected to reflectance as the model's own scene was. If they were taken in another light, fit a model to their scene.",
  ];
}

/** Returns the warnings. Tiles leave in the order in which they came. */
async function scoreAll(
  model: ModelContent,
  settings: Settings,
  ends: StreamEnds<Tile, ScoredTile>,
): Promise<string[]> {
  const backend = await loadBackend(settings.backend, settings.threads ?? processorsAtHand());
  const given = checked(ends.input, model);
  const { value: first } = await given.next();
  if (!first) return [];
  const { spec, threads, cut, checkSize } = planDemix(model, settings, backend, first);
  const all = startingWith<Tile>(first, given);
  const tiles = cut ? recut(all, cut, originOf(first)?.scene.window ?? wholeWindow(ANY_SCENE)) : all;

  const workers = startWorkers(threads);
  const halt = (): void => void (spec.solver === "apg" && requestStop(spec.stop));
  let dealt = 0;
  async function score(tile: Tile): Promise<ScoredTile> {
    const { column, row, width, height } = tile.window;
    checkSize(tile.window);
    const worker = workers[dealt++ % workers.length];
    // A thread is sent the whole buffer under an array, which may be a whole scene.
    const isView = tile.data.byteLength < tile.data.buffer.byteLength;
    const data = isView && !worker.isLocal ? tile.data.slice() : tile.data;
    const values = await worker.call("scoreTile", { column, row, width, height }, data);
    const layers = Object.fromEntries(model.targets.map(({ name }, i) => [name, values[i]]));
    return withOrigin({ ...tile, layers }, originOf(tile));
  }
  ends.signal.addEventListener("abort", halt);
  try {
    await Promise.all(workers.map((worker, i) => worker.call("startTiles", backend.name, readingOf(model), spec, i)));
    // One tile waits ahead of the threads, so that none of them waits for a slower one's.
    const scored = Readable.from(tiles).map(score, { concurrency: threads + 1, signal: ends.signal });
    for await (const tile of scored) await ends.emit(tile);
    const results = await Promise.all(workers.map((worker) => worker.call("finishTiles")));
    return [...correctionWarnings(model, first), ...warningsOf(model, results)];
  } finally {
    halt();
    if (workers[0].isLocal) await workers[0].call("disposeTiles");
    await Promise.all(workers.map((worker) => worker.close()));
  }
}

export async function demixTiles(
  model: Model,
  options: DemixOptions,
  ends: StreamEnds<Tile, ScoredTile>,
): Promise<void> {
  const { signal: _, onWarning, ...given } = options;
  const content = contentOf(model);
  const settings = checkDemixSettings(given, content);
  const warnings = await withKernelsOf(settings.backend, () => scoreAll(content, settings, ends));
  for (const warning of warnings) onWarning?.(warning);
}
