// What the paper compares itself with. D is as the `paper` preset has it, and D† is its pseudo-inverse.
import { InputError } from "../../common/errors.js";
import type { Penalty } from "../../compute/kernels/sparse-code.js";
import { dualRows, singularPairs } from "../../compute/linalg/decompose.js";
import {
  dotRows,
  identity,
  type Matrix,
  product,
  stack,
  times,
  transpose,
  unitRows,
} from "../../compute/linalg/matrix.js";
import type { Background } from "../background/background.js";
import { abundanceOf } from "./abundance.js";
import { type DetectorFactory, type DirectDetector, direct, type Material } from "./detector.js";
import { PAPER_NU, scoredByCoefficients } from "./presets.js";

function atomsOf({ atoms, spectra }: Material): Matrix {
  return unitRows(atoms ?? spectra);
}

function pseudoInverse(method: string, material: Material, least: number): Matrix {
  const atoms = atomsOf(material);
  if (atoms.rows >= least && atoms.rows <= atoms.columns) return dualRows(atoms);
  throw new InputError(
    `--method ${method} needs from ${least} spectra to as many as there are bands (${atoms.columns}), ` +
      `and the target has ${atoms.rows}. Change their number, or use another method.`,
  );
}

/** The largest magnitude among the filters' outputs, over |root x|. */
function largestMagnitude(background: Background, material: Material, filters: Matrix, root: Matrix): DirectDetector {
  const origin = new Float64Array(filters.columns);
  return direct({
    origin,
    projections: stack(filters, times(-1, filters)),
    squaredNorm: { root },
    formula: { name: "largestCosine", scale: 1, leastSquaredNorm: (1e-6 * background.largest) ** 2 },
    abundance: abundanceOf(material.spectra, background.mean, origin, background.inverseCovariance.weigh),
    calibration: {},
  });
}

/** The paper's MF: the largest magnitude in D'x, for x at unit norm. */
export function maxCorrelation(background: Background, material: Material): DirectDetector {
  return largestMagnitude(background, material, atomsOf(material), identity(background.mean.length));
}

/** The paper's MF†: the largest magnitude in D†x, once that has unit norm. With one atom it would be 1 everywhere. */
export function maxCorrelationPinv(background: Background, material: Material): DirectDetector {
  const inverse = pseudoInverse("max-correlation-pinv", material, 2);
  return largestMagnitude(background, material, inverse, inverse);
}

/** Demixes D†M = L + S, which is the same problem with the identity for its dictionary. */
function onPseudoInverse(method: string, sparsity: Penalty["sparsity"]): DetectorFactory {
  return (background, material, settings) => {
    if (settings.sparsity && settings.sparsity !== sparsity) {
      throw new InputError(`--method ${method} is the ${sparsity} model. Leave out --sparsity.`);
    }
    const { largest, pixels, correlation } = background;
    const inverse = pseudoInverse(method, material, 1);
    const gram = times(pixels / largest ** 2, dotRows(product(inverse, correlation), inverse));
    const { sigma, vectors } = singularPairs(gram);
    const problem = {
      origin: new Float64Array(inverse.columns),
      basis: product(vectors, inverse),
      scales: sigma.map(() => 1 / largest),
      sigma,
      atoms: transpose(vectors),
      spectra: times(largest, atomsOf(material)),
      nu: settings.nu ?? PAPER_NU,
      penalty: { sparsity, nonnegative: false },
    };
    return scoredByCoefficients(problem, background, material);
  };
}

/** The paper's RPCA†: robust PCA. */
export const rpcaPinv: DetectorFactory = onPseudoInverse("rpca-pinv", "entry");

/** The paper's OP†: outlier pursuit. */
export const opPinv: DetectorFactory = onPseudoInverse("op-pinv", "column");
