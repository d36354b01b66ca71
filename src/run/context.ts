import { parseBytes } from "../common/allowance.js";
import { withKernelsOf } from "../compute/kernels/machine.js";
import { loadBackend } from "../compute/load-backend.js";
import { planBudget, processorsAtHand, threadsFor } from "../engine/budget.js";
import { chooseWindow } from "../raster/crop.js";
import { openScene } from "../raster/open.js";
import type { RunContext } from "../stages/context.js";
import type { Engine } from "../stages/tasks.js";
import { startWorkers } from "../stages/tasks.js";
import { inSession } from "../storage/session.js";
import { whileUnchanged } from "../storage/unchanged.js";
import type { Job } from "./job.js";

/** Below this many samples, starting a thread takes longer than the work that it would share. */
const THREADED_SAMPLES = 2 ** 24;

/**
 * Opens a scene for `work`, and fails if it changes meanwhile. However the work ends, no thread is left to touch the
 * scratch folder.
 */
export function withContext<T>(
  path: string,
  job: Job,
  scratch: string,
  work: (context: RunContext) => Promise<T>,
): Promise<T> {
  const watched = (): Promise<T> =>
    whileUnchanged((watch) =>
      openContext(path, job, scratch, (context) => {
        watch(context.scene.info.files);
        return work(context);
      }),
    );
  return withKernelsOf(job.settings.backend, () => inSession({ scratch, signal: job.watcher.signal }, watched));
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
  // A thread that waits for a server would not see the signal.
  const stop = (): Promise<unknown> => Promise.all(workers.map((worker) => worker.close()));
  watcher.signal?.addEventListener("abort", stop);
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
  } catch (error) {
    watcher.signal?.throwIfAborted();
    throw error;
  } finally {
    watcher.signal?.removeEventListener("abort", stop);
    await stop();
    await scene.close();
  }
}
