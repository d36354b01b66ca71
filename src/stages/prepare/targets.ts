// From a request and the scene's sums to the spectra that a detector is made of.

import { InputError } from "../../common/errors.js";
import { fromRows, type Matrix } from "../../compute/linalg/matrix.js";
import { countOf, momentsOf, type Sums } from "../../demix/background/sums.js";
import type { Material } from "../../demix/detectors/detector.js";
import { workingSpectra } from "../../demix/dictionary/condense.js";
import { overAllBands } from "../../spectra/bands.js";
import { scaleToScene } from "../../spectra/scale.js";
import { average } from "../../spectra/statistics.js";
import type { SceneStatistics, Target } from "../../spectra/target.js";
import type { TargetRequest } from "./request.js";
import { coveredBands } from "./request.js";

/** In standard deviations of a band. */
const SAME_AS_MEAN = 1e-3;

/** A target in the scene's units, on the bands that both have. */
export interface PreparedTarget extends Material, Pick<Target, "name" | "fromScene" | "notes" | "warnings"> {
  readonly bands: readonly number[];
  /** What its spectra were multiplied by. */
  readonly scale: number;
}

/** Either would give layers that look like any others, and mean nothing. */
function checkTelling({ name, spectra }: Target, bands: readonly number[], { mean, deviation }: SceneStatistics): void {
  if (spectra.some((values) => bands.every((band) => values[band] === 0))) {
    throw new InputError(`${name}: a spectrum is zero in every band in use. Check the file, or choose with FILE#name.`);
  }
  const isMean = (band: number): boolean =>
    Math.abs(average(spectra.map((values) => values[band])) - mean[band]) <= SAME_AS_MEAN * deviation[band];
  if (spectra.length > 0 && bands.every(isMean)) {
    throw new InputError(
      `${name}: its mean spectrum is the scene's own, so nothing sets it apart. Give the spectra of one material.`,
    );
  }
}

export function prepareTargets(sums: Sums, { info, targets, rejected, settings }: TargetRequest): PreparedTarget[] {
  const { mean, variance } = momentsOf(sums);
  const [means, deviation] = [mean, variance.map(Math.sqrt)].map((values) =>
    overAllBands(info.bands, sums.bands, values),
  );
  const statistics = { pixels: countOf(sums), mean: means, deviation };
  const units = sums.isCorrected ? { ...info, reflectanceScale: 1 } : info;
  const inSceneUnits = (target: Target): { target: Target; scale: number } =>
    target.spectra.length > 0 ? scaleToScene(target, units, statistics, settings.targetScale) : { target, scale: 1 };

  return targets.map((given) => {
    const bands = coveredBands(sums.bands, [given, ...rejected]);
    if (bands.length < 2) {
      throw new InputError(
        `${info.path}: ${given.name} has values in ${bands.length} of the bands in use. Give spectra that cover more.`,
      );
    }
    const { target, scale } = inSceneUnits(given);
    checkTelling(target, bands, statistics);
    const others = rejected.map((other) => inSceneUnits(other).target);
    const onBands = (spectra: readonly Float64Array[]): Float64Array[] =>
      spectra.map((values) => Float64Array.from(bands, (band) => values[band]));
    const matrix = (rows: Float64Array[]): Matrix => fromRows(rows, bands.length);
    const spectra = workingSpectra(onBands(target.spectra));
    const condensed =
      spectra.length < target.spectra.length
        ? [`${target.spectra.length} examples condensed to ${spectra.length}`]
        : [];
    return {
      name: target.name,
      fromScene: target.fromScene,
      bands,
      scale,
      spectra: matrix(spectra),
      atoms: target.atoms && matrix(onBands(target.atoms)),
      rejected: matrix(others.flatMap((other) => workingSpectra(onBands(other.spectra)))),
      notes: [...target.notes, ...condensed],
      warnings: [target, ...others].flatMap(({ warnings }) => warnings),
    };
  });
}
