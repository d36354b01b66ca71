// From an open scene to its scores: with a model of its own, or with a campaign's.

import { join } from "node:path";
import { InputError } from "../common/errors.js";
import type { Sums } from "../demix/background/sums.js";
import type { ReferenceLibrary } from "../spectra/reference-library.js";
import type { RunContext } from "../stages/context.js";
import { buildModel } from "../stages/fit/model.js";
import { takeOutCommon } from "../stages/fit/take-out.js";
import type { Prepared } from "../stages/prepare/prepare.js";
import { prepare } from "../stages/prepare/prepare.js";
import { bandsFor, requestFor, searchOf, withoutFill } from "../stages/prepare/request.js";
import { prepareTargets } from "../stages/prepare/targets.js";
import type { Solution, SolverInput } from "../stages/score/solver.js";
import { mostCandidates, screeningRules } from "../stages/survey/screening-rules.js";
import { survey } from "../stages/survey/survey.js";
import { readStored } from "../storage/stored-format.js";
import { checkpointed, type Surveyed } from "./checkpoint.js";
import type { Job } from "./job.js";
import { isSameSensor, MODEL_FILE } from "./model-file.js";
import { planVerification, readLibraries } from "./verification.js";

export interface Demixed {
  readonly prepared: Prepared;
  readonly solution: Solution;
  /** The files that were read beside the scene's own. */
  readonly files: readonly string[];
}

/** What a batch adds to a run. */
export interface Resumption {
  /** A campaign's model, to score with in place of the scene's own. */
  model?: string;
  /** A folder that keeps the first read's results, and gives them back if it has them. The caller clears it. */
  checkpoint?: string;
}

type Start = Pick<SolverInput, "prepared" | "model" | "pools"> & Pick<Demixed, "files">;

/** Prepares and surveys a scene for a model of its own. */
export async function surveyAlone(
  context: RunContext,
  job: Job,
  checkpoint?: string,
  libraries?: readonly ReferenceLibrary[],
): Promise<Start> {
  const { engine, scene } = context;
  const { settings, method, solver } = job;
  const asked = await requestFor(scene, job);
  const prepared = await prepare(context, settings, bandsFor(asked), { ...searchOf(asked), libraries });
  const { region } = prepared;
  const request = withoutFill(asked, region.reading.preprocessing);
  const firstRead = async (prefix: string): Promise<Surveyed> => {
    const needsCandidates = method.demixes && solver.needsCandidates(settings);
    const rules = needsCandidates ? await screeningRules(prepared, request) : [];
    const { sums, pools } = await survey(engine, region, rules, prefix, { most: mostCandidates(region, rules) });
    return { sums: sums as Sums, pools };
  };
  const { sums, pools } = await (checkpoint
    ? checkpointed(checkpoint, region.reading.preprocessing, firstRead)
    : firstRead(join(engine.scratch, "candidates")));
  const model = buildModel({ sums, settings, targets: prepareTargets(sums, request) });
  const unkept = { spools: [], members: null, region };
  const files = [...request.targets, ...request.rejected].flatMap((target) => target.files);
  return { prepared, model, pools: pools.map((pool) => (pool.spools.length > 0 ? pool : unkept)), files };
}

async function joinCampaign(context: RunContext, job: Job, path: string): Promise<Start> {
  const { info } = context.scene;
  const stored = await readStored(path, MODEL_FILE);
  if (!isSameSensor(stored.sensor, info)) {
    throw new InputError(
      `${info.path}: its bands are not those of the campaign in ${path}. Give it a pipeline of its own.`,
    );
  }
  const prepared = await prepare(context, job.settings, stored.sums.bands, stored.sums);
  return { prepared, model: { ...buildModel(stored), fits: stored.fits }, pools: [], files: [path] };
}

/** Prepares, surveys, fits and scores. */
export async function demixScene(context: RunContext, job: Job, { model, checkpoint }: Resumption): Promise<Demixed> {
  const { settings, method, solver } = job;
  const libraries = await readLibraries(settings, context.scene.info);
  const { files, ...start } = await (model
    ? joinCampaign(context, job, model)
    : surveyAlone(context, job, checkpoint, libraries));
  const { prepared } = start;
  const { verifying, common = [], warnings = [] } = planVerification(job, prepared, start.model, libraries) ?? {};
  const input = solver.usesModelBackground ? await takeOutCommon(context.engine, start, common) : start;
  const layers = [...(method.takesNoTarget ? [] : ["abundance" as const]), ...new Set(settings.write)];
  const solved = await solver.solve(context, { ...input, layers, settings });
  const targets = solved.targets.map((target, i) =>
    common[i] ? { ...target, calibration: { ...target.calibration, share: common[i].share } } : target,
  );
  const solution = { ...solved, targets, verifying, warnings: [...solved.warnings, ...warnings] };
  const read = [...prepared.files, ...files, ...libraries.flatMap((library) => library.files)];
  return { prepared, solution, files: read };
}
