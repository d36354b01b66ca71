import { drawFrom, seededRandom } from "../../common/random.js";
import { dot, norm } from "../../compute/linalg/matrix.js";

/** More examples than this move no group's mean enough to matter. */
const MOST_EXAMINED = 2048;
const POWER_ITERATIONS = 8;
/** Shapes that differ by less than this, squared, differ by rounding alone. */
const SAME_SHAPE = 1e-20;

interface Example {
  readonly values: Float64Array;
  /** The values at unit norm. */
  readonly shape: Float64Array;
}

interface Group {
  readonly members: readonly Example[];
  /** Each member's shape, less their mean. */
  readonly deviations: readonly Float64Array[];
  readonly scatter: number;
}

function unit(vector: Float64Array): Float64Array {
  const length = norm(vector) || 1;
  return vector.map((value) => value / length);
}

function weightedSum(vectors: readonly Float64Array[], weightOf: (vector: Float64Array) => number): Float64Array {
  const sum = new Float64Array(vectors[0].length);
  for (const vector of vectors) {
    const weight = weightOf(vector);
    for (let i = 0; i < sum.length; i++) sum[i] += weight * vector[i];
  }
  return sum;
}

function meanOf(vectors: readonly Float64Array[]): Float64Array {
  return weightedSum(vectors, () => 1 / vectors.length);
}

function groupOf(members: readonly Example[]): Group {
  const centre = meanOf(members.map(({ shape }) => shape));
  const deviations = members.map(({ shape }) => shape.map((value, band) => value - centre[band]));
  return { members, deviations, scatter: deviations.reduce((sum, each) => sum + dot(each, each), 0) };
}

/** Cuts a group across the direction in which its shapes vary most. */
function bisect({ members, deviations }: Group): Group[] {
  let axis = deviations.reduce((far, each) => (dot(each, each) > dot(far, far) ? each : far));
  for (let i = 0; i < POWER_ITERATIONS; i++) axis = unit(weightedSum(deviations, (each) => dot(each, axis)));
  const above = deviations.map((each) => dot(each, axis) > 0);
  return [true, false].map((side) => groupOf(members.filter((_, i) => above[i] === side)));
}

/**
 * At most `most` spectra that stand for many, in the same units: the means of groups of like shape.
 * Averaging removes the examples' noise, and grouping by shape spends no atom on mere brightness.
 */
export function condense(spectra: readonly Float64Array[], most: number): Float64Array[] {
  if (spectra.length <= most) return [...spectra];
  const examined = spectra.length > MOST_EXAMINED ? drawFrom(spectra, MOST_EXAMINED, seededRandom(0)) : spectra;
  const groups = [groupOf(examined.map((values) => ({ values, shape: unit(values) })))];
  while (groups.length < most && groups[0].scatter > SAME_SHAPE) {
    groups.splice(0, 1, ...bisect(groups[0]));
    groups.sort((a, b) => b.scatter - a.scatter);
  }
  return groups.map(({ members }) => meanOf(members.map(({ values }) => values)));
}

const MOST_KEPT = 64;
const CONDENSED = 16;

/** The spectra that a target's dictionary is made of: a few as they are, and many condensed. */
export function workingSpectra(spectra: readonly Float64Array[]): Float64Array[] {
  return spectra.length <= MOST_KEPT ? [...spectra] : condense(spectra, CONDENSED);
}
