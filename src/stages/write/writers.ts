// Writing. In: grids, and how a layer follows from them. Out: its GeoTIFF. Whole layers are dealt to the workers, which
// the passes have left idle, while the main thread segments, verifies and writes the lists and the report. A file is
// the same whichever thread wrote it.
import type { BandStatistics } from "../../compute/kernels/statistics.js";
import { createStopFlag, requestStop } from "../../engine/stop-flag.js";
import { localWorker, type Worker } from "../../engine/workers.js";
import type { Grid, GridAddress } from "../../raster/grid.js";
import { type LayerJob, type SharedState, type WritingTasks, writingTasks } from "./layer-job.js";

const PROGRESS_MS = 100;
/** A writer holds about five rows of tiles, which at this width is 10 MB. Wider layers all go to one thread. */
const WIDEST_SHARED = 2048;

export interface Writers {
  /** Aborts when the caller's does, or when anything that goes on `aside` fails. */
  readonly signal: AbortSignal;
  write(job: LayerJob<Grid>): Promise<BandStatistics[]>;
  /** Lets work go on while the caller turns to something else. Its failure stops the rest. */
  aside<T>(work: Promise<T>): Promise<T>;
  /** For when the last layer is written: stops the workers, which frees their memory. */
  dismiss(): Promise<void>;
}

export interface WriterOptions {
  /** Without any, the caller's thread writes. */
  readonly workers?: readonly Worker<WritingTasks>[];
  readonly signal?: AbortSignal;
  /** Hears now and then how many values other threads have read so far. */
  readonly onRead?: (values: number) => void;
}

interface Lane extends Pick<SharedState, "valuesRead"> {
  readonly worker: Worker<WritingTasks>;
  /** How many values are in the grids of its unfinished jobs. */
  load: number;
}

function laneOf(worker: Worker<WritingTasks>): Lane {
  return { worker, valuesRead: new Float64Array(new SharedArrayBuffer(8)), load: 0 };
}

/** However `work` ends, no writer touches a file afterwards. */
export async function withWriters<T>(
  { workers = [], signal, onRead }: WriterOptions,
  work: (writers: Writers) => Promise<T>,
): Promise<T> {
  const here = laneOf(localWorker(writingTasks()));
  const threads = workers.filter(({ isLocal }) => !isLocal).map(laneOf);
  const stopFlag = createStopFlag();
  const controller = new AbortController();
  const unfinished: Promise<unknown>[] = [];
  const stop = (reason: unknown): void => {
    requestStop(stopFlag);
    controller.abort(reason);
  };
  const aside = <Result>(task: Promise<Result>): Promise<Result> => {
    unfinished.push(task.catch(stop));
    return task;
  };

  async function deal(job: LayerJob<Grid>): Promise<BandStatistics[]> {
    const addresses = job.grids.map(({ address }) => address);
    const isPortable = threads.length > 0 && addresses.every(Boolean);
    const able = job.grids[0].width > WIDEST_SHARED ? threads.slice(0, 1) : threads;
    const lane = isPortable ? able.reduce((least, next) => (next.load < least.load ? next : least)) : here;
    const load = job.grids.reduce((sum, { width, height, bands }) => sum + width * height * bands, 0);
    const grids = isPortable ? (addresses as GridAddress[]) : job.grids;
    lane.load += load;
    const statistics = await lane.worker.call(
      "writeLayer",
      { ...job, grids },
      { valuesRead: lane.valuesRead, stopFlag },
    );
    lane.load -= load;
    report();
    return statistics;
  }

  async function dismiss(): Promise<void> {
    await Promise.all(threads.map(({ worker }) => worker.close()));
  }

  function report(): void {
    try {
      if (!controller.signal.aborted) onRead?.(threads.reduce((sum, lane) => sum + lane.valuesRead[0], 0));
    } catch (error) {
      stop(error);
    }
  }

  signal?.throwIfAborted();
  const follow = (): void => stop(signal?.reason);
  signal?.addEventListener("abort", follow);
  const timer = setInterval(report, PROGRESS_MS);
  const writers: Writers = { signal: controller.signal, write: (job) => aside(deal(job)), aside, dismiss };
  const result = aside((async () => work(writers))());
  while (unfinished.length > 0) await unfinished.pop();
  clearInterval(timer);
  signal?.removeEventListener("abort", follow);
  // The first failure is the cause of the others.
  controller.signal.throwIfAborted();
  return result;
}
