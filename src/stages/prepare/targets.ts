// From a request and the scene's sums to the spectra that a detector is made of.

import { InputError } from "../../common/errors.js";
import { dot, fromRows, type Matrix, norm } from "../../compute/linalg/matrix.js";
import { countOf, momentsOf, type Sums } from "../../demix/background/sums.js";
import type { Material } from "../../demix/detectors/detector.js";
import { workingSpectra } from "../../demix/dictionary/condense.js";
import { overAllBands } from "../../spectra/bands.js";
import { scaleToScene } from "../../spectra/scale.js";
import { average } from "../../spectra/statistics.js";
import type { SceneStatistics, Target } from "../../spectra/target.js";
import type { TargetRequest } from "./request.js";
import { coveredBands, sourcesOf } from "./request.js";

/** In standard deviations of a band. */
const SAME_AS_MEAN = 1e-3;
/** On DLR's HySU, each panel's pixels lie within 16 degrees of its field spectrum, and unlike colours over 55 apart. */
const ALIKE_DEGREES = 20;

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

function meanOn(bands: readonly number[], { spectra }: Target): Float64Array {
  return Float64Array.from(bands, (band) => average(spectra.map((values) => values[band])));
}

/** Measured from the scene's mean, from which a pixel that a material only partly fills lies in the same direction. */
function degreesBetween(a: Target, b: Target, bands: readonly number[], { mean }: SceneStatistics): number {
  const [first, second] = [a, b].map((target) => meanOn(bands, target).map((value, i) => value - mean[bands[i]]));
  return (Math.acos(Math.min(1, dot(first, second) / (norm(first) * norm(second)))) * 180) / Math.PI;
}

/** One target of its sources, once they are all in the scene's units. */
function join([first, ...more]: readonly Target[]): Target {
  if (more.length === 0) return first;
  const all = [first, ...more];
  const unit = (values: Float64Array): Float64Array => {
    const length = norm(values.filter((value) => !Number.isNaN(value)));
    return values.map((value) => value / (length || 1));
  };
  return {
    ...first,
    spectra: all.flatMap(({ spectra }) => spectra),
    atoms: all.some(({ atoms }) => atoms) ? all.flatMap(({ atoms, spectra }) => atoms ?? spectra.map(unit)) : null,
    fromScene: all.some(({ fromScene }) => fromScene),
    notes: all.flatMap(({ notes }) => notes),
    warnings: all.flatMap(({ warnings }) => warnings),
  };
}

export function prepareTargets(sums: Sums, request: TargetRequest): PreparedTarget[] {
  const { info, targets, settings } = request;
  const { mean, variance } = momentsOf(sums);
  const [means, deviation] = [mean, variance.map(Math.sqrt)].map((values) =>
    overAllBands(info.bands, sums.bands, values),
  );
  const statistics = { pixels: countOf(sums), mean: means, deviation };
  const units = sums.isCorrected ? { ...info, reflectanceScale: 1 } : info;
  const inSceneUnits = (target: Target): { target: Target; scale: number } =>
    target.spectra.length > 0
      ? scaleToScene(target, units, statistics, target.isMarked ? undefined : settings.targetScale)
      : { target, scale: 1 };

  return targets.map((given) => {
    const { wanted, unwanted } = sourcesOf(request, given);
    const bands = coveredBands(sums.bands, [...wanted, ...unwanted]);
    if (bands.length < 2) {
      throw new InputError(
        `${info.path}: ${given.name} has values in ${bands.length} of the bands in use. Give spectra that cover more.`,
      );
    }
    const scaled = wanted.map(inSceneUnits);
    const [target, { scale }] = [join(scaled.map((source) => source.target)), scaled[0]];
    checkTelling(target, bands, statistics);
    const others = unwanted.map((other) => inSceneUnits(other).target);
    const alike = others.filter(
      (other, i) => unwanted[i].only === undefined && degreesBetween(target, other, bands, statistics) < ALIKE_DEGREES,
    );
    const remedy =
      targets.length > 1
        ? "To reject it for another target alone, put that one's NAME= before it."
        : `If you mean it, put ${target.name}= before it.`;
    const cautions = alike.map(
      ({ name }) => `${name} resembles the target ${target.name}, and may wipe it out. ${remedy}`,
    );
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
      notes: [...target.notes, ...condensed, ...others.flatMap(({ isMarked, notes }) => (isMarked ? notes[0] : []))],
      warnings: [...[target, ...others].flatMap(({ warnings }) => warnings), ...cautions],
    };
  });
}
