// A common material breaks the model's premise that the target is sparse. Its pixels are then left out of its own
// detector's background altogether, which takes one more read and leaves the solver nothing to demix.

import { add, stack, zeros } from "../../compute/linalg/matrix.js";
import { countOf, type Sums } from "../../demix/background/sums.js";
import { startingMetric } from "../../demix/solvers/metric.js";
import { objectiveOf } from "../../demix/solvers/optimality.js";
import type { Fit } from "../../demix/solvers/scene-solver.js";
import { lambdaFor } from "../../demix/solvers/scene-solver.js";
import { runPass } from "../../engine/pass.js";
import type { Prepared } from "../prepare/prepare.js";
import type { SolverInput } from "../score/solver.js";
import { runsFor } from "../survey/survey.js";
import type { Engine } from "../tasks.js";
import type { CommonMaterial } from "../verify/common.js";
import type { Posed } from "./candidates.js";
import { heldCandidates, posedIn } from "./candidates.js";
import { buildModel } from "./model.js";

/** S = 0 on the pixels that are left, which is their optimum at the lambda that makes just the material's share active. */
async function fitAtRest({ pilot }: Prepared, posed: Posed, share: number, rest: Sums): Promise<Fit> {
  const { problem } = posed;
  const { atoms, origin, nu } = problem;
  const metric = startingMetric(problem, nu);
  const [sample] = heldCandidates(pilot.panels, rest, [posed]);
  const lambda = await lambdaFor(problem, sample, share);
  const sums = { cross: zeros(atoms.rows, origin.length), products: zeros(atoms.rows, atoms.rows), size: 0 };
  const objective = objectiveOf({ sumOver: metric.sumOver, nu, lambda, size: 0 });
  const active = Math.round((countOf(rest) * share) / (1 - share));
  return { ...sums, lambda, level: nu, metric, active, objective, gap: 0, sweeps: 0, converged: true, dense: false };
}

/** The same input, in which each target with a filter has a background without its material, and a finished fit. */
export async function takeOutCommon<Input extends Pick<SolverInput, "prepared" | "model" | "pools">>(
  engine: Engine,
  input: Input,
  materials: readonly (CommonMaterial | null)[],
): Promise<Input> {
  const { prepared, model } = input;
  const taken = materials.flatMap((material, target) =>
    material?.filter ? [{ target, filter: material.filter, share: material.share }] : [],
  );
  if (taken.length === 0) return input;
  const spec = { runs: runsFor(prepared.region, false), filters: stack(...taken.map(({ filter }) => filter)) };
  const byWorker = await runPass(engine, prepared.region, "survey", "rest", spec);
  const [backgrounds, detectors, pools] = [[...model.backgrounds], [...model.detectors], [...input.pools]];
  const settled = model.targets.map((): Fit | null => null);
  const rests = model.targets.map((): Sums | null => null);
  for (const [i, { target, share }] of taken.entries()) {
    const sums = { ...model.sums, gram: byWorker.map((grams) => grams[i]).reduce((a, b) => add(a, b)) };
    rests[target] = sums;
    const own = buildModel({ sums, settings: model.settings, targets: [model.targets[target]] });
    [backgrounds[target], detectors[target]] = [own.backgrounds[0], own.detectors[0]];
    if (!own.detectors[0].problem) continue;
    settled[target] = await fitAtRest(prepared, posedIn(own, 0), share, sums);
    if (pools[target]) pools[target] = { spools: [], members: null };
  }
  const fits = "fits" in model && { fits: model.fits.map((fit, target) => settled[target] ?? fit) };
  return { ...input, pools, model: { ...model, backgrounds, detectors, rests, settled, ...fits } };
}
