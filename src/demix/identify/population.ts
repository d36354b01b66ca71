// A material that covers more than about 1% of a scene becomes part of the background that is learnt from it, and a
// detector then takes it for ordinary ground. This finds such a material's pixels by peeling them off: filter for the
// target, leave the pixels that stand high out of the background, and filter again.
import { eigen } from "../../compute/linalg/decompose.js";
import {
  add,
  dot,
  dotRows,
  fromRows,
  type Matrix,
  meanRow,
  pickRows,
  product,
  rowsOf,
  stack,
  subtractRow,
} from "../../compute/linalg/matrix.js";
import { inversePowers } from "../background/inverse.js";
import { type PixelCloud, squaredMahalanobis } from "./scatter.js";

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
  readonly members: readonly number[];
  readonly filter: Float64Array;
  readonly threshold: number;
}

function at(sorted: Float64Array, share: number): number {
  return sorted[Math.floor(share * (sorted.length - 1))];
}

function filtered(
  cloud: PixelCloud,
  target: Float64Array,
  without: readonly number[],
  power: number,
): [filter: Float64Array, scores: Float64Array] {
  const { mean, covariance } = cloud.scatterWithout(without);
  const { values, vectors } = eigen(covariance);
  const powers = inversePowers(values, power);
  const along = dotRows(add(fromRows([target]), mean, -1), vectors).data.map((value, i) => value * powers[i]);
  const filter = product(fromRows([along]), vectors).data;
  return [filter, product(cloud.centred, { rows: filter.length, columns: 1, data: filter }).data];
}

function above(cloud: PixelCloud, filter: Float64Array, scores: Float64Array, least: number): Population {
  const members: number[] = [];
  for (let pixel = 0; pixel < scores.length; pixel++) if (scores[pixel] > least) members.push(pixel);
  return { members, filter, threshold: least + dot(filter, cloud.mean) };
}

/** The pixels that stand out towards the target. Whether they are the target is for `judge` to say. */
export function peel(cloud: PixelCloud, target: Float64Array): Population {
  let population: Population = { members: [], filter: target, threshold: 0 };
  for (const power of POWERS) {
    const [filter, scores] = filtered(cloud, target, population.members, power);
    const sorted = scores.toSorted();
    const median = at(sorted, 0.5);
    const least = median + DEVIATIONS * (median - at(sorted, ONE_DEVIATION));
    const high = sorted.subarray(sorted.findLastIndex((score) => score <= least));
    population = above(cloud, filter, scores, Math.max(least, median + LEVEL_SHARE * (at(high, 0.9) - median)));
  }
  return population;
}

/** The half of the pixels that are nearer to the target. Where a material is everywhere, none of them stands out. */
export function nearerHalf(cloud: PixelCloud, target: Float64Array): Population {
  const [filter, scores] = filtered(cloud, target, [], POWERS[0]);
  return above(cloud, filter, scores, at(scores.toSorted(), 0.5));
}

/** The share of its pixels whose successor in the cloud is one too. A sample is drawn along rows, so that is high in a patch. */
export function clustering({ members }: Population): number {
  return members.filter((pixel, i) => members[i + 1] === pixel + 1).length / members.length;
}

/** The mean of its middle third. The mean of all could be made by a few pixels of a rare target among ordinary ones. */
export function typicalSpectrum(cloud: PixelCloud, { members, filter }: Population): Float64Array {
  const rows = rowsOf(pickRows(cloud.centred, members)).map((row) => ({ row, score: dot(row, filter) }));
  const middle = rows.sort((a, b) => a.score - b.score).slice(rows.length / 3, (2 * rows.length) / 3);
  return meanRow(fromRows(middle.map(({ row }) => row))).map((value, i) => value + cloud.mean[i]);
}

/**
 * Whether the spectra lie far beyond all the population's pixels, as the whole scene measures it. A library's do, and it
 * is that difference which a detector nulls. Examples from the scene do not, and are found as they are.
 */
export function liesBeyond(cloud: PixelCloud, { members }: Population, spectra: Matrix): boolean {
  const offset = subtractRow(fromRows([meanRow(spectra)]), cloud.mean);
  const [target, ...pixels] = squaredMahalanobis(
    cloud.scatterWithout([]),
    stack(offset, pickRows(cloud.centred, members)),
  );
  return pixels.every((length) => 2 * length < target);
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
