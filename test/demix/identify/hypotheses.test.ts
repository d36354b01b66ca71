import fc from "fast-check";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { seededRandom } from "../../../src/common/random.js";
import * as machines from "../../../src/compute/kernels/machine.js";
import { dot, fromRows, matrixOf, rowsOf, transpose } from "../../../src/compute/linalg/matrix.js";
import { ErrorModel, USUAL_MISMATCH } from "../../../src/demix/identify/hypotheses.js";
import { judge } from "../../../src/demix/identify/judge.js";
import { entry, plainProduct, randomMatrix } from "../../support/matrices.js";

const close = (value) => expect.closeTo(value, 5);

/** The lower triangle L with L L' = a. */
function lowerRoot(a) {
  const lower = rowsOf(a).map(() => new Float64Array(a.rows));
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j <= i; j++) {
      const left = entry(a, i, j) - dot(lower[i], lower[j]);
      lower[i][j] = i === j ? Math.sqrt(left) : left / lower[j][j];
    }
  }
  return lower;
}

function solved(lower, vector) {
  const result = new Float64Array(vector.length);
  for (const [i, row] of lower.entries()) result[i] = (vector[i] - dot(row, result)) / row[i];
  return result;
}

/** By trying every subset of the columns. The first `free` of them may have any weight. */
function bestFit(columns, y, free = 0) {
  let best = { residual: dot(y, y), weights: columns.map(() => 0) };
  for (let subset = 1; subset < 2 ** columns.length; subset++) {
    const used = [...columns.keys()].filter((i) => subset & (1 << i));
    const lower = lowerRoot(matrixOf(used.length, used.length, (i, j) => dot(columns[used[i]], columns[used[j]])));
    if (!lower.every((row, i) => row[i] ** 2 > 1e-9 * dot(columns[used[i]], columns[used[i]]))) continue;
    const along = solved(
      lower,
      used.map((i) => dot(columns[i], y)),
    );
    const weights = columns.map(() => 0);
    for (let i = used.length - 1; i >= 0; i--)
      weights[used[i]] =
        (along[i] -
          dot(
            used.map((j) => weights[j]),
            lower.map((row) => row[i]),
          )) /
        lower[i][i];
    const residual = dot(y, y) - dot(along, along);
    if (weights.slice(free).every((weight) => weight >= 0) && residual < best.residual) best = { residual, weights };
  }
  return best;
}

/** The equations of docs/verification.md, as they are written. */
function plainHypotheses({ nanometres: at }, { mean, covariance }, { spectrum: x, around }) {
  const n = x.length;
  const median = (values) => (values.sort()[(values.length - 1) >> 1] + values[values.length >> 1]) / 2;
  const ground = around.rows > 0 ? Float64Array.from(rowsOf(transpose(around)), median) : mean.data;
  const spread = matrixOf(around.rows, n, (i, j) => entry(around, i, j) - ground[j]);
  const nearby = plainProduct(transpose(spread), spread);
  const shift = x.map((_, i) => {
    const [before, after] = [Math.max(0, i - 1), Math.min(n - 1, i + 1)];
    return (3 * (x[after] - x[before])) / Math.max(at[after] - at[before], 6);
  });
  const under = (share, width = 1, depth = 0) => {
    const error = matrixOf(n, n, (i, j) => {
      const apart = Math.abs(at[i] - at[j]);
      const [gaussian, distance] = [(nm) => Math.exp(-0.5 * (apart / nm) ** 2), (Math.sqrt(3) * apart) / width];
      return (
        x[i] * x[j] * (0.1 ** 2 * gaussian(500) + 0.01 ** 2 * Number(i === j)) +
        (dot(mean.data, mean.data) / n) * (0.04 ** 2 * gaussian(300) + 5e-4 ** 2 * Number(i === j)) +
        shift[i] * shift[j] +
        share * (entry(covariance, i, j) + entry(nearby, i, j) / (2 * around.rows || 1)) +
        depth ** 2 * (dot(x, x) / n) * (1 + distance) * Math.exp(-distance)
      );
    });
    const lower = lowerRoot(error);
    const logDeterminant = lower.reduce((sum, row, i) => sum + Math.log(row[i]), 0);
    return (columns, free) => {
      const [y, ...white] = [x, ground, ...columns].map((column) => solved(lower, column));
      const { residual, weights } = bestFit(white, y, free);
      const fit = 1 - residual / bestFit([white[0]], y).residual;
      return { logLikelihood: -logDeterminant - ((30 + n) / 2) * Math.log1p(residual / 30), fit, weights };
    };
  };
  const best = (errors, columns, free) =>
    errors.map((error) => error(columns, free)).sort((a, b) => b.logLikelihood - a.logLikelihood)[0];
  const errors = [0.1, 1].map((share) => under(share));
  const unknowns = [0.1, 1].flatMap((share) =>
    [50, 300].flatMap((width) => [0, 0.05, 0.2, 0.8].map((depth) => under(share, width, depth))),
  );
  const flat = x.map(() => 1);
  return {
    ground,
    flat,
    unknown: best(unknowns, [flat]).logLikelihood,
    mixture: (columns, free) => best(errors, columns, free),
  };
}

/** A place that holds some of the first two of `count` materials. */
function randomPlace(seed, n, ringPixels, count) {
  const random = seededRandom(seed);
  const nanometres = Array.from({ length: n }, (_, i) => 400 + (2000 * (i + random() / 2)) / n);
  const curve = () => {
    const [level, length, phase] = [0.2 + 0.4 * random(), 30 + 200 * random(), 6 * random()];
    return Float64Array.from(nanometres, (nm) => level * (1 + 0.4 * Math.sin(nm / length + phase)));
  };
  const [ground, ...materials] = Array.from({ length: count + 1 }, curve);
  const factor = randomMatrix(3, n, seed);
  const covariance = plainProduct(transpose(factor), factor);
  for (const [i, value] of covariance.data.entries()) covariance.data[i] = 1e-4 * value;
  const [first, second] = [random(), Math.max(0, random() - 0.5)];
  const spectrum = ground.map(
    (value, i) => 0.4 * value + first * materials[0][i] + second * materials[1][i] + 0.01 * random(),
  );
  return {
    bins: { groups: nanometres.map((_, i) => [i]), positions: nanometres, nanometres },
    scatter: { mean: fromRows([ground]), covariance },
    observation: { spectrum, around: matrixOf(ringPixels, n, (_, j) => ground[j] + 0.02 * random()) },
    materials,
  };
}

describe.each([...machines.nativeMachines(), machines.wasmMachine()])("$kind $instructions", (machine) => {
  beforeEach(() => void vi.spyOn(machines, "currentMachine").mockReturnValue(machine));

  test("gives the likelihoods of the equations, on any number of bins", () => {
    const property = fc.property(fc.nat(1e6), fc.integer({ min: 9, max: 70 }), fc.nat(40), (seed, n, ringPixels) => {
      const { bins, scatter, observation, materials } = randomPlace(seed, n, ringPixels, 19);
      const hypotheses = new ErrorModel(bins, USUAL_MISMATCH).explain(scatter, observation);
      const { ground, flat, unknown, mixture } = plainHypotheses(bins, scatter, observation);
      expect(hypotheses).toMatchObject({
        ground,
        groundAlone: close(mixture([]).logLikelihood),
        unknown: close(unknown),
      });
      const own = materials.slice(0, 3);
      const { logLikelihood, fit, weights } = mixture([...own, flat]);
      // Copies and zeros add nothing to a material, even when they outnumber the bins.
      const spectra = fromRows([...Array(n).fill(own[2]), new Float64Array(n), ...own]);
      expect(hypotheses.mixture(spectra)).toEqual({
        logLikelihood: close(logLikelihood),
        fit: close(fit),
        fillFraction: close(weights[1] + weights[2] + weights[3]),
        groundFraction: close(weights[0]),
      });
      expect(hypotheses.strictly(spectra)).toEqual(close(mixture(own).logLikelihood));
      const screened = hypotheses.screen(fromRows(materials));
      // Screening is exact, but for the ground's sign, wherever the material has a part in the fit.
      const fits = materials.map((material) => mixture([material, flat], 1));
      expect([...screened]).toEqual(
        fits.map((fit) => (fit.weights[1] > 0 ? close(fit.logLikelihood) : expect.any(Number))),
      );
    });
    fc.assert(property, {
      seed: 1,
      numRuns: 6,
      examples: [
        [1, 64, 0],
        [2, 61, 1],
      ],
    });
  });
});

test("the matches are the best of a library, each name once", () => {
  const property = fc.property(fc.nat(1e6), fc.integer({ min: 1, max: 40 }), (seed, names) => {
    const { bins, scatter, observation, materials: rows } = randomPlace(seed, 20, 8, 60);
    const hypotheses = new ErrorModel(bins, USUAL_MISMATCH).explain(scatter, observation);
    const spectra = fromRows(rows.reverse());
    const materials = rows.map((row, i) => ({ name: `m${i % names}`, spectra: fromRows([row]) }));
    const screened = hypotheses.screen(spectra);
    const expected = [...rows.keys()]
      .sort((a, b) => screened[b] - screened[a])
      .map((row) => materials[row])
      .filter(({ name }, i, all) => all.findIndex((other) => other.name === name) === i)
      .slice(0, 6)
      .map(({ name, spectra }) => ({ name, evidence: hypotheses.mixture(spectra).logLikelihood - hypotheses.unknown }))
      .sort((a, b) => b.evidence - a.evidence)
      .slice(0, 5);
    const references = {
      named: { spectra, materials },
      rows: { same: [], holds: [], library: [...rows.keys()], target: [] },
    };
    expect(judge(hypotheses, null, references).matches).toMatchObject(
      expected.map(({ name, evidence }) => ({ name, evidence: expect.closeTo(evidence, 1) })),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("a place is explained once for all who ask in turn, and anew over other ground", () => {
  const [{ bins, scatter, observation }, other] = [randomPlace(1, 20, 0, 2), randomPlace(2, 20, 0, 2)];
  const model = new ErrorModel(bins, USUAL_MISMATCH);
  const first = model.explain(scatter, observation);
  expect(model.explain(scatter, observation)).toBe(first);
  expect(model.explain(other.scatter, observation).groundAlone).not.toBeCloseTo(first.groundAlone);
  expect(model.explain(scatter, observation).groundAlone).toBe(first.groundAlone);
});
