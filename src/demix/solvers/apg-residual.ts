import type { Backend } from "../../compute/backend.js";
import type { IteratesProblem } from "../../compute/iterates.js";
import { dualNorms } from "../../compute/kernels/pixel-norms.js";
import { compose, singularPairs } from "../../compute/linalg/decompose.js";
import { type Matrix, product, transpose } from "../../compute/linalg/matrix.js";
import { createPanel, type Panel } from "../../compute/panel.js";
import { type Optimality, optimalityOf } from "./optimality.js";

/** What is known of R = M - DS, and so of how good S is. */
export interface Residual extends Optimality {
  /** R R'. */
  readonly gram: Matrix;
  /** The penalty's norm of S. */
  readonly size: number;
  readonly active: number;
}

type Measured = IteratesProblem & { readonly transform: Matrix };

/** R and S for each panel in turn. R is overwritten by the next. */
function* residuals(backend: Backend, problem: Measured): Generator<[r: Panel, s: Panel]> {
  const { pixels, transform, atoms, coefficients } = problem;
  const [normalize, toBands] = [transform, transpose(atoms)].map((matrix) => backend.multiplier(matrix));
  const [r, foreground] = [0, 1].map(() => createPanel(transform.rows, pixels[0].stride));
  for (const [i, s] of coefficients.entries()) {
    normalize.apply(pixels[i], r);
    toBands.apply(s, foreground);
    for (let at = 0; at < r.data.length; at++) r.data[at] -= foreground.data[at];
    yield [r, s];
  }
  normalize.dispose();
  toBands.dispose();
}

export function measureResidual(backend: Backend, problem: Measured, lambda: number, nu: number): Residual {
  const { atoms, penalty, pixels } = problem;
  const { stride } = pixels[0];
  const sum = backend.gram(atoms.columns, stride);
  for (const [r] of residuals(backend, problem)) sum.add(r);
  const gram = sum.total();
  const { sigma, vectors } = singularPairs(gram);
  const inverses = sigma.map((value) => 1 / Math.max(value, nu));
  const weigh = backend.multiplier(product(atoms, compose(vectors, inverses)));
  const gradient = createPanel(atoms.rows, stride);
  let [size, active, withForeground, violation] = [0, 0, 0, 0];
  for (const [r, s] of residuals(backend, problem)) {
    weigh.apply(r, gradient);
    const duals = dualNorms(penalty, gradient);
    for (let pixel = 0; pixel < s.count; pixel++) {
      let [magnitudes, squares] = [0, 0];
      for (let at = pixel; at < s.data.length; at += stride) {
        magnitudes += Math.abs(s.data[at]);
        squares += s.data[at] ** 2;
        withForeground += s.data[at] * gradient.data[at];
      }
      size += penalty.sparsity === "entry" ? magnitudes : Math.sqrt(squares);
      active += Number(magnitudes > 0);
      violation = Math.max(violation, duals[pixel]);
    }
  }
  weigh.dispose();
  const sumOver = (term: (sigma: number) => number): number => sigma.reduce((total, value) => total + term(value), 0);
  return { gram, size, active, ...optimalityOf({ sumOver, nu, lambda, size, withForeground, violation }) };
}
