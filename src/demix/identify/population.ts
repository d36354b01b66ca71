// A material that covers more than about 1% of a scene becomes part of the background that is learnt from it, and a
// detector then takes it for ordinary ground. This finds such a material's pixels by peeling them off: filter for the
// target, leave the pixels that stand high out of the background, and filter again.
import { bytesOf } from "../../common/bytes.js";
import { rowsAbove, splitAtRank, sumOfPicked } from "../../compute/kernels/cloud.js";
import { eigen } from "../../compute/linalg/decompose.js";
import { apply, dot, fromRows, type Matrix, meanRow, product, subtractRow } from "../../compute/linalg/matrix.js";
import { inversePowers } from "../background/inverse.js";
import { NO_PIXELS, type PixelCloud, squaredMahalanobis } from "./scatter.js";

/**
 * Each round's filter is a matched one in the covariance to minus this power. The first are soft, because while the
 * material is in the covariance a sharp filter nulls whatever sets it apart from the library's spectrum.
 */
const POWERS = [0.5, 0.5, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8];
/** A pixel stands high from this many deviations of the scores' lower half... */
const DEVIATIONS = 3;
/** ...and from this share of the level of the highest tenth of those, so that other materials stay in the background. */
const LEVEL_SHARE = 1 / 3;
/** The share of a normal distribution that lies more than one deviation below its median. */
const ONE_DEVIATION = 0.1587;
/** A population stands apart at this many times an ordinary pixel's Mahalanobis distance, which is the root of the bins. */
const APART = 2.5;

/** The pixels of a cloud for which filter . pixel > threshold. */
export interface Population {
  /** Ascending. */
  readonly members: Int32Array;
  readonly filter: Float64Array;
  readonly threshold: number;
  /** Of every pixel of the cloud, less that of their mean. */
  readonly scores: Float64Array;
}

type Filtered = Pick<Population, "filter" | "scores">;

/** filter = covariance^-power (target - mean), of the cloud without those pixels. */
function filtered(cloud: PixelCloud, target: Float64Array, without: Int32Array, power: number): Filtered {
  const { mean, covariance } = cloud.scatterWithout(without);
  const { values, vectors } = without.length > 0 ? eigen(covariance) : cloud.axes;
  const powers = inversePowers(values, power);
  const offset = target.map((value, i) => value - mean.data[i]);
  const along = apply(vectors, offset).map((value, i) => value * powers[i]);
  const filter = product(fromRows([along]), vectors).data;
  return { filter, scores: apply(cloud.centred, filter) };
}

function above(cloud: PixelCloud, { filter, scores }: Filtered, least: number): Population {
  return { members: rowsAbove(scores, least), filter, scores, threshold: least + dot(filter, cloud.mean) };
}

/** The score from which a pixel stands high. */
function highLevel({ all }: PixelCloud, scores: Float64Array): number {
  const [order, last] = [all.slice(), all.length - 1];
  const median = splitAtRank(scores, order, last >> 1);
  const lowerHalf = order.subarray(0, (last >> 1) + 1);
  const least = median + DEVIATIONS * (median - splitAtRank(scores, lowerHalf, Math.floor(ONE_DEVIATION * last)));
  const high = rowsAbove(scores, least).length;
  const level = splitAtRank(scores, order, last - high + Math.floor(0.9 * high));
  return Math.max(least, median + LEVEL_SHARE * (level - median));
}

/** The pixels that stand out towards the target. Whether they are the target is for `judge` to say. */
export function peel(cloud: PixelCloud, target: Float64Array): Population {
  let population: Population | undefined;
  /** The power at which a round gave back the members that it was given, as every further one would. */
  let settled: number | undefined;
  for (const power of POWERS) {
    if (power === settled) continue;
    const without = population?.members ?? NO_PIXELS;
    const scored = filtered(cloud, target, without, power);
    population = above(cloud, scored, highLevel(cloud, scored.scores));
    if (Buffer.compare(bytesOf(population.members), bytesOf(without)) === 0) settled = power;
  }
  return population as Population;
}

/** The half of the pixels that are nearer to the target. Where a material is everywhere, none of them stands out. */
export function nearerHalf(cloud: PixelCloud, target: Float64Array): Population {
  const scored = filtered(cloud, target, NO_PIXELS, POWERS[0]);
  return above(cloud, scored, splitAtRank(scored.scores, cloud.all.slice(), (cloud.all.length - 1) >> 1));
}

/** The share of its pixels whose successor in the cloud is one too. A sample is drawn along rows, so that is high in a patch. */
export function clustering({ members }: Population): number {
  return members.filter((pixel, i) => members[i + 1] === pixel + 1).length / members.length;
}

/** The mean of its middle third. The mean of all could be made by a few pixels of a rare target among ordinary ones. */
export function typicalSpectrum(cloud: PixelCloud, { members, scores }: Population): Float64Array {
  const order = members.slice();
  const [from, to] = [Math.floor(order.length / 3), Math.floor((2 * order.length) / 3)];
  splitAtRank(scores, order, to);
  splitAtRank(scores, order.subarray(0, to), from);
  const offset = sumOfPicked(cloud.centred, order.subarray(from, to), 1 / (to - from));
  return offset.map((value, i) => value + cloud.mean[i]);
}

/**
 * Whether the spectra lie far beyond all the population's pixels, as the whole scene measures it. A library's do, and it
 * is that difference which a detector nulls. Examples from the scene do not, and are found as they are.
 */
export function liesBeyond(cloud: PixelCloud, { members }: Population, spectra: Matrix): boolean {
  const offset = subtractRow(fromRows([meanRow(spectra)]), cloud.mean);
  const [target] = squaredMahalanobis(cloud.scatter, offset);
  const { distances } = cloud;
  return members.every((pixel) => 2 * distances[pixel] < target);
}

/**
 * Whether the spectra are typical of the population: nearer to its typical pixel than half their distance from the rest
 * of the scene. Examples of a rare object are not, though what lies towards them, as roofs do towards aircraft, is common.
 */
export function isTypical(cloud: PixelCloud, population: Population, spectra: Matrix): boolean {
  const rest = cloud.scatterWithout(population.members);
  const offsets = subtractRow(fromRows([typicalSpectrum(cloud, population), rest.mean.data]), meanRow(spectra));
  const [fromTypical, fromRest] = squaredMahalanobis(rest, offsets);
  return 4 * fromTypical < fromRest;
}

/** Whether its typical pixel is far from the rest of the scene, and not just the end of the ground's own range. */
export function standsApart(cloud: PixelCloud, population: Population): boolean {
  const rest = cloud.scatterWithout(population.members);
  const [length] = squaredMahalanobis(
    rest,
    subtractRow(fromRows([typicalSpectrum(cloud, population)]), rest.mean.data),
  );
  return length > APART ** 2 * rest.mean.columns;
}
