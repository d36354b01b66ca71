import type { Metric } from "./metric.js";

/** What is known of some S, with R = M - DS and W from R. */
export interface Standing extends Pick<Metric, "sumOver"> {
  readonly nu: number;
  readonly lambda: number;
  /** The penalty's norm of S. */
  readonly size: number;
  /** The inner product of W^-1 R with DS. */
  readonly withForeground: number;
  /** The largest dual norm of D'W^-1 r among the pixels. */
  readonly violation: number;
}

export interface Optimality {
  readonly objective: number;
  /** An upper bound on (objective - optimum) / objective. */
  readonly gap: number;
}

/** The objective at S, with the best L for it. */
export function objectiveOf({ sumOver, nu, lambda, size }: Omit<Standing, "withForeground" | "violation">): number {
  return sumOver((sigma) => (sigma > nu ? sigma - nu / 2 : sigma ** 2 / (2 * nu))) + lambda * size;
}

/** The gap is to the dual point W^-1 R, shrunk until it is feasible. */
export function optimalityOf(standing: Standing): Optimality {
  const { sumOver, nu, lambda, withForeground, violation } = standing;
  const objective = objectiveOf(standing);
  const excess = Math.max(1, violation / lambda);
  const withResidual = sumOver((sigma) => sigma ** 2 / Math.max(sigma, nu));
  const squared = sumOver((sigma) => Math.min(1, sigma / nu) ** 2);
  const dual = (withResidual + withForeground) / excess - ((nu / 2) * squared) / excess ** 2;
  return { objective, gap: Math.max(0, (objective - dual) / (objective || 1)) };
}
