import { apgSolver } from "./apg/solver.js";
import { sceneSolver } from "./scene-solver.js";
import type { Solver } from "./solver.js";

const SOLVERS = { scene: sceneSolver, apg: apgSolver };

export function solverOf({ solver = "scene" }: { readonly solver?: keyof typeof SOLVERS }): Solver {
  return SOLVERS[solver];
}
