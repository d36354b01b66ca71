// All that a worker can be asked to do. A new pass over the tiles, or a new task, is one line here.

import { packagePath } from "../common/package.js";
import { type EngineOf, type PassTasks, passTasks } from "../engine/pass.js";
import { localWorker, threadWorker } from "../engine/workers.js";
import { dualsPass, spoolDuals, spoolSweep, sweepPass } from "./fit/sweeps.js";
import { drawUnits } from "./prepare/sampler.js";
import { apgPass } from "./score/apg/pass.js";
import type { GivenTileTasks } from "./score/given-tiles.js";
import { givenTileTasks } from "./score/given-tiles.js";
import { scorePass } from "./score/pass.js";
import { surveyPass } from "./survey/pass.js";
import { restPass } from "./survey/rest-pass.js";
import type { WritingTasks } from "./write/layer-job.js";
import { writingTasks } from "./write/layer-job.js";

const PASSES = {
  survey: surveyPass,
  rest: restPass,
  duals: dualsPass,
  sweep: sweepPass,
  score: scorePass,
  apg: apgPass,
};
const TASKS = { drawUnits, spoolDuals, spoolSweep };

export type Engine = EngineOf<typeof PASSES, typeof TASKS & GivenTileTasks & WritingTasks>;
type Workers = Engine["workers"];

/** For one worker: the table keeps that worker's pass from one call to the next. */
export function createTasks(): PassTasks<typeof PASSES> & typeof TASKS & GivenTileTasks & WritingTasks {
  return { ...passTasks(PASSES), ...TASKS, ...givenTileTasks(), ...writingTasks() };
}

/** So many threads; with none, the caller's own does the work. */
export function startWorkers(threads: number): Workers {
  if (threads === 0) return [localWorker(createTasks())];
  return Array.from({ length: threads }, () => threadWorker(packagePath("dist/stages/worker-thread.js")));
}
