// Scoring with one optimum for the whole scene. In: a model, fitted or not. Out: each target's score and abundance
// for every pixel, as layers in scratch. The read that scores also checks the fit, so a scene is read twice in all.

import { sumOf } from "../../common/numbers.js";
import { kernelBackend } from "../../compute/kernels/backend.js";
import { forKeptPanels } from "../../engine/panel-spool.js";
import { runPass } from "../../engine/pass.js";
import type { RunContext } from "../context.js";
import type { CompiledDetector } from "../fit/compile.js";
import { compileDetectors } from "../fit/compile.js";
import type { FitCheck } from "../fit/fit.js";
import { fitScenes } from "../fit/fit.js";
import type { PixelSample } from "../prepare/pixel-sample.js";
import { noValidPixels } from "../prepare/preprocessing.js";
import { wildWarnings } from "../prepare/wild-values.js";
import type { Engine } from "../tasks.js";
import { createLayers } from "./layers.js";
import { PanelScorer } from "./panel-scorer.js";
import type { ScorePassResult } from "./pass.js";
import type { Solution, Solver, SolverInput } from "./solver.js";
import { solverDetails } from "./solver.js";

/** A better fit that moves no score of the pilot sample by this much is not worth another read. */
const NEGLIGIBLE = 2e-4;

function largestChange(
  { backend }: Engine,
  { panels }: PixelSample,
  before: readonly CompiledDetector[],
  after: readonly CompiledDetector[],
): number {
  const [old, next] = [before, after].map(
    (compiled) =>
      new PanelScorer(
        forKeptPanels(kernelBackend(backend.machine)),
        compiled.map(({ onPanels }) => onPanels),
      ),
  );
  let largest = 0;
  for (const panel of panels) {
    const earlier: Float32Array[] = [];
    old.score(panel, (_, { scores }) => earlier.push(scores.slice()));
    next.score(panel, (target, { scores }) => {
      for (let i = 0; i < panel.count; i++) largest = Math.max(largest, Math.abs(scores[i] - earlier[target][i]));
    });
  }
  return largest;
}

async function solve({ engine }: RunContext, input: SolverInput): Promise<Solution> {
  const { region, pilot } = input.prepared;
  const { scene, window, reading } = region;
  const { targets, detectors } = input.model;
  const split = targets.map(({ bands, spectra }, i) => ({ bands, spectra: detectors[i].problem?.spectra ?? spectra }));
  const layers = createLayers(engine.scratch, scene.info, window, reading.preprocessing, split, input.layers);
  let last: { compiled: readonly CompiledDetector[]; results: ScorePassResult[] } = { compiled: [], results: [] };
  let reads = 0;
  const read: FitCheck["read"] = async (_scene, screenings, compiled) => {
    const spec = { detectors: compiled.map(({ onPanels }) => onPanels), layers, screenings };
    last = { compiled, results: await runPass(engine, region, "score", "score", spec) };
    reads++;
    return last.results.map(({ screened }) => screened);
  };
  const isNegligible: FitCheck["isNegligible"] = (before, after) =>
    largestChange(engine, pilot, before, after) < NEGLIGIBLE;

  const given = input.model;
  if ("fits" in given) await read(0, [], compileDetectors(given));
  const model = "fits" in given ? given : await fitScenes(engine, given, [input.pools], { read, isNegligible });
  const { compiled, results } = last;
  const [valid, filled] = [sumOf(results, "valid"), sumOf(results, "filled")];
  if (valid === 0) throw noValidPixels(scene.info);
  const solved = model.fits.map((fit, i) => {
    const { problem } = detectors[i];
    return { calibration: compiled[i].calibration, details: fit && problem && solverDetails(fit, problem.nu) };
  });
  const peaks = results.flatMap((result) => result.peaks);
  const warnings = wildWarnings(results, reading);
  return { model, region, targets: solved, layers, peaks, valid, filled, reads, warnings };
}

export const sceneSolver: Solver = {
  takesAnyMethod: true,
  usesModelBackground: true,
  bytesPerThread: 0,
  isHeavy: false,
  needsCandidates: () => true,
  solve,
};
