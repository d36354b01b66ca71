// All that a worker can be asked to do. A new pass over the tiles, or a new task, is one line here.
import { packagePath } from "../common/package.js";
import { apgPass } from "./apg-pass.js";
import { spoolDuals, spoolSweep } from "./candidates.js";
import { localWorker, threadWorker } from "./lanes.js";
import { type EngineOf, type PassTasks, passTasks } from "./pass.js";
import { scorePass } from "./score-pass.js";
import { surveyPass } from "./survey-pass.js";

const PASSES = { survey: surveyPass, score: scorePass, apg: apgPass };
const TASKS = { spoolDuals, spoolSweep };

export type Engine = EngineOf<typeof PASSES, typeof TASKS>;
type Workers = Engine["lanes"];

/** For one worker: the table keeps that worker's pass from one call to the next. */
export function createTasks(): PassTasks<typeof PASSES> & typeof TASKS {
  return { ...passTasks(PASSES), ...TASKS };
}

/** So many threads; with none, the caller's own does the work. */
export function startWorkers(threads: number): Workers {
  if (threads === 0) return [localWorker(createTasks())];
  return Array.from({ length: threads }, () => threadWorker(packagePath("dist/pipeline/worker.js")));
}
