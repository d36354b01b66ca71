import { parseBytes } from "../common/allowance.js";
import { withKernelsOf } from "../compute/kernels/machine.js";
import { loadBackend } from "../compute/load-backend.js";
import { planBudget, processorsAtHand, threadsFor } from "../engine/budget.js";
import { chooseWindow } from "../raster/crop.js";
import { openScene } from "../raster/open.js";
import type { RunContext } from "../stages/context.js";
import type { Engine } from "../stages/tasks.js";
import { startWorkers } from "../stages/tasks.js";
import type { Job } from "./job.js";

/** Below this many samples, starting a thread takes longer than the work that it would share. */
const THREADED_SAMPLES = 2 ** 24;

/** Opens a scene for `work`. When that ends, however it ends, no thread is left to touch the scratch folder. */
export function withContext<T>(
  path: string,
  job: Job,
  scratch: string,
  work: (context: RunContext) => Promise<T>,
): Promise<T> {
  return withKernelsOf(job.settings.backend, () => openContext(path, job, scratch, work));
}

async function openContext<T>(
  path: string,
  { settings, solver, sources, watcher }: Job,
  scratch: string,
  work: (context: RunContext) => Promise<T>,
): Promise<T> {
  const { reader, variable, nodata, wavelengths, glt, threads, memory } = settings;
  const backend = await loadBackend(settings.backend, threads ?? processorsAtHand());
  const scene = await openScene(path, { reader, variable, nodata, wavelengths, glt, scratch, signal: watcher.signal });
  let workers: Engine["workers"] = [];
  try {
    const window = await chooseWindow(scene, settings);
    const budget = planBudget(scene.info, {
      threads,
      targets: Object.keys(sources).length,
      spare: solver.bytesPerThread,
      backend: backend.ownBytes?.(scene.info.bands),
      memory: memory === undefined ? undefined : parseBytes(memory),
    });
    const isLarge = window.width * window.height * scene.info.bands >= THREADED_SAMPLES;
    const isShared = (threads ?? (solver.isHeavy ? budget.threads : 1)) > 1;
    workers = startWorkers(scene.address && (isLarge || isShared) ? threadsFor(backend, budget) : 0);
    return await work({ scene, window, budget, engine: { backend, workers, scratch, watcher } });
  } finally {
    await Promise.all(workers.map((worker) => worker.close()));
    await scene.close();
  }
}
