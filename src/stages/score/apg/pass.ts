import { setImmediate } from "node:timers/promises";
import { Arena } from "../../../compute/kernels/arena.js";
import { iterateValues } from "../../../compute/kernels/panel-iterates.js";
import { codingOf } from "../../../compute/kernels/sparse-code.js";
import { add, type Matrix, scaleRows, zeros } from "../../../compute/linalg/matrix.js";
import type { Panel } from "../../../compute/panel.js";
import { countOf } from "../../../demix/background/sums.js";
import type { DemixingDetector } from "../../../demix/detectors/detector.js";
import { type ApgSettings, type ApgSolution, solveApg } from "../../../demix/solvers/apg.js";
import { metricOfGram } from "../../../demix/solvers/metric.js";
import { demixingRows } from "../../../demix/solvers/scene-solver.js";
import { BandMapping } from "../../../engine/band-mapping.js";
import type { Pass } from "../../../engine/pass.js";
import type { PanelVisitor, PixelReader } from "../../../engine/pixel-reader.js";
import type { Window } from "../../../geo/window.js";
import type { ModelInputs } from "../../fit/model.js";
import { buildModel } from "../../fit/model.js";
import { type Layers, LayerWriter } from "../layers.js";
import { type PanelDetector, PanelScorer, type PanelScores, panelDetectorOf } from "../panel-scorer.js";
import type { ScorePassResult } from "../pass.js";
import { Peaks } from "../peaks.js";

export interface ApgSpec extends ApgSettings {
  readonly model: ModelInputs;
  /** The scene's, for each target. */
  readonly lambdas: readonly number[];
  readonly layers: Layers;
  /** Tiles are counted from here, so that a window of the scene is not cut into slivers. */
  readonly corner: Pick<Window, "column" | "row">;
  readonly arenaValues: number;
  /** Shared with the main thread. Each worker keeps in its place how many pixels it has done, as far as it can tell. */
  readonly progress: Float64Array;
  /** Shared too: non-zero asks the workers to stop. */
  readonly stop: Int32Array;
}

/** Of one target, over some tiles. */
export interface Tally {
  /** R R'. */
  readonly gram: Matrix;
  readonly size: number;
  readonly active: number;
  /** The worst of any tile. */
  readonly gap: number;
  readonly iterations: number;
  readonly unconverged: number;
}

export interface ApgResult extends Omit<ScorePassResult, "screened"> {
  readonly tallies: readonly Tally[];
  /** Of the tiles that have a valid pixel: how many there were, and how many had no more pixels than bands. */
  readonly tiles: number;
  readonly thinTiles: number;
}

export function addTallies(a: Tally, b: Tally): Tally {
  return {
    gram: add(a.gram, b.gram),
    size: a.size + b.size,
    active: a.active + b.active,
    gap: Math.max(a.gap, b.gap),
    iterations: Math.max(a.iterations, b.iterations),
    unconverged: a.unconverged + b.unconverged,
  };
}

/** What a tile takes of the arena for each pixel: the pixel, every target's S, and one target's iterates. */
export function tileValues(bands: number, atoms: readonly number[]): number {
  return bands + 1 + atoms.reduce((sum, count) => sum + count) + iterateValues(bands, Math.max(...atoms));
}

/** Demixes each tile on its own by Algorithm 1, scores it in the W of its own residual, and writes it into the layers. */
export function apgPass(reader: PixelReader, spec: ApgSpec, worker: number): Pass<ApgResult> {
  const { model, lambdas, layers, corner, progress, stop, iterations, tolerance, decay } = spec;
  const { backend, reading } = reader;
  const arena = new Arena(spec.arenaValues);
  const writer = new LayerWriter(layers, reading.preprocessing, reading.width);
  const targets = (buildModel(model).detectors as DemixingDetector[]).map((detector, i) => {
    const { origin, basis, scales } = detector.problem;
    const mapping = new BandMapping(reading.preprocessing, model.targets[i].bands, origin);
    return {
      detector,
      mapping,
      transform: mapping.toPanel(scaleRows(basis, scales)),
      peaks: new Peaks(model.targets.length),
    };
  });
  const tallies = targets.map(({ transform: { rows } }): Tally => {
    return { gram: zeros(rows, rows), size: 0, active: 0, gap: 0, iterations: 0, unconverged: 0 };
  });
  const counts = { valid: 0, tiles: 0, thinTiles: 0 };

  /** `share` is this target's part of the tile, in the units of `progress`. */
  async function demix(
    i: number,
    pixels: Panel[],
    valid: number,
    share: number,
  ): Promise<[PanelDetector, ApgSolution]> {
    const { detector, mapping, transform } = targets[i];
    const { atoms, penalty, nu } = detector.problem;
    // W grows as the root of the number of pixels, so this makes the same pixels active as the scene's lambda does.
    const lambda = lambdas[i] * Math.sqrt(countOf(model.sums) / valid);
    const problem = { pixels, transform, atoms, penalty, lambda, nu, iterations, tolerance, decay };
    const before = progress[worker];
    const solution = await solveApg(backend, problem, arena, async (fraction) => {
      progress[worker] = before + fraction * share;
      await setImmediate();
      if (Atomics.load(stop, 0)) throw new Error("Stopped.");
    });
    const { residual, converged } = solution;
    tallies[i] = addTallies(tallies[i], {
      ...residual,
      iterations: solution.iterations,
      unconverged: Number(!converged),
    });
    const metric = metricOfGram(detector.problem, residual.gram, nu);
    const { rows, h } = demixingRows(detector.problem, metric);
    const coding = codingOf(h, penalty, lambda, tolerance);
    return [panelDetectorOf(detector.scorer(metric), mapping, { rows, coding }), solution];
  }

  async function tile(part: Window): Promise<void> {
    const window = { ...part, column: part.column + corner.column, row: part.row + corner.row };
    const [area, before] = [window.width * window.height, progress[worker]];
    const [panels, places]: [Panel[], Float64Array[]] = [[], []];
    const bright: [Panel, Float64Array][] = [];
    const keep: PanelVisitor = (panel, pixels) => {
      panels.push(arena.copy(panel));
      places.push(pixels.slice());
    };
    arena.used = 0;
    await reader.read(window, keep, (panel, pixels) =>
      bright.push([{ ...panel, data: panel.data.slice() }, pixels.slice()]),
    );
    // A tile that is bright all over has no other background.
    if (panels.length === 0) for (const kept of bright.splice(0)) keep(...kept);
    writer.begin(window);
    const valid = panels.reduce((sum, panel) => sum + panel.count, 0);
    if (valid > 0) {
      const demixed: [PanelDetector, ApgSolution][] = [];
      for (const i of targets.keys()) demixed.push(await demix(i, panels, valid, area / targets.length));
      const scorer = new PanelScorer(
        backend,
        demixed.map(([onPanels]) => onPanels),
      );
      const score = (panel: Panel, pixels: Float64Array, solved?: readonly Panel[]): void => {
        writer.putPanel(panel, pixels);
        const use = (i: number, results: PanelScores): void => {
          writer.putTarget(i, panel, results);
          targets[i].peaks.add(panel, pixels, results.scores);
        };
        scorer.score(panel, use, solved);
        counts.valid += panel.count;
      };
      for (const [p, panel] of panels.entries())
        score(
          panel,
          places[p],
          demixed.map(([, { coefficients }]) => coefficients[p]),
        );
      for (const kept of bright) score(...kept);
      scorer.dispose();
      counts.tiles++;
      counts.thinTiles += Number(valid <= reading.preprocessing.bands.length);
    }
    writer.end();
    progress[worker] = before + area;
  }

  return {
    tile,
    finish: () => ({
      ...counts,
      tallies,
      filled: reader.filled,
      wild: reader.wild,
      peaks: targets.flatMap(({ peaks }) => peaks.kept),
    }),
    dispose() {},
  };
}
