import { Readable } from "node:stream";
import type { Watcher } from "../common/progress.js";
import type { Procedures } from "../common/rpc.js";
import type { Backend } from "../compute/backend.js";
import { loadBackend } from "../compute/load-backend.js";
import { type Size, splitWindow, type Window } from "../geo/window.js";
import { openScene } from "../raster/open.js";
import type { Scene, SceneAddress } from "../raster/scene.js";
import { PixelReader, type Reading } from "./pixel-reader.js";
import type { Worker } from "./workers.js";

/** What runs a job: its workers know these `Passes` over tiles, and these other `Tasks`. */
export interface EngineOf<Passes extends PassTable, Tasks extends Procedures<Tasks>> {
  readonly backend: Backend;
  readonly workers: readonly Worker<PassTasks<Passes> & Tasks>[];
  /** A folder that is cleared after the job. */
  readonly scratch: string;
  readonly watcher: Watcher;
}

/** The part of a scene to work on, and how. */
export interface TiledRegion {
  readonly scene: Scene;
  readonly window: Window;
  readonly tile: Size;
  readonly reading: Reading;
}

/** One worker's part in one read of a scene. */
export interface Pass<Result> {
  tile(window: Window): Promise<void>;
  finish(): Result;
  /** Frees what it holds, whether or not it finished. */
  dispose(): void;
}

type PassFactory<Spec, Result> = (reader: PixelReader, spec: Spec, worker: number) => Pass<Result>;
type PassTable = Readonly<Record<string, PassFactory<never, unknown>>>;
type ResultOf<Factory> = Factory extends PassFactory<never, infer Result> ? Result : never;

interface Start<Passes> {
  readonly pass: keyof Passes;
  readonly scene: Scene | SceneAddress;
  readonly backend: Backend["name"];
  readonly reading: Reading;
  readonly spec: unknown;
  readonly worker: number;
}

/** A worker's side of `runPass`. */
export interface PassTasks<Passes> {
  startPass(start: Start<Passes>): Promise<void>;
  passTile(window: Window): Promise<void> | undefined;
  finishPass(): unknown;
  disposePass(): Promise<void>;
}

/** What to send a worker that is to read the scene: another thread gets its address. */
export function sceneFor({ isLocal }: { readonly isLocal: boolean }, scene: Scene): Scene | SceneAddress {
  return isLocal ? scene : (scene.address as SceneAddress);
}

/** The worker's side of `sceneFor`. The caller must close the scene if it is not the one that was sent. */
export async function openIfAddress(sent: Scene | SceneAddress): Promise<Scene> {
  return "read" in sent ? sent : openScene(sent.path, sent.options);
}

/** Tiles sent ahead to each worker, so that none waits for the main thread. */
const TILES_AHEAD = 8;

export function passTasks<Passes extends PassTable>(passes: Passes): PassTasks<Passes> {
  let pass: Pass<unknown> | undefined;
  let opened: Scene | undefined;
  return {
    async startPass(start) {
      const scene = await openIfAddress(start.scene);
      if (scene !== start.scene) opened = scene;
      const reader = new PixelReader(await loadBackend(start.backend), scene, start.reading);
      pass = passes[start.pass](reader, start.spec as never, start.worker);
    },
    passTile: (window) => pass?.tile(window),
    finishPass: () => pass?.finish(),
    async disposePass() {
      pass?.dispose();
      await opened?.close();
      pass = opened = undefined;
    },
  };
}

/**
 * Streams the region's tiles through the workers, and returns each worker's result. A tile goes to the worker that has
 * had the fewest pixels rather than to whichever is free, so that sums are added in one order and a run repeats to
 * the last bit.
 */
export async function runPass<Passes extends PassTable, Tasks extends Procedures<Tasks>, Name extends keyof Passes>(
  engine: EngineOf<Passes, Tasks>,
  { scene, window, tile, reading }: TiledRegion,
  stage: string,
  pass: Name,
  spec: Parameters<Passes[Name]>[1],
): Promise<ResultOf<Passes[Name]>[]> {
  const { backend, watcher } = engine;
  const workers = engine.workers as readonly Worker<PassTasks<Passes>>[];
  const start = (thread: Worker<PassTasks<Passes>>, worker: number): Start<Passes> => ({
    pass,
    scene: sceneFor(thread, scene),
    backend: backend.name,
    reading,
    spec,
    worker,
  });
  const dealt = workers.map(() => 0);
  const deal = async (part: Window): Promise<number> => {
    const [worker, pixels] = [dealt.indexOf(Math.min(...dealt)), part.width * part.height];
    dealt[worker] += pixels;
    await workers[worker].call("passTile", part);
    return pixels;
  };
  const { signal, onProgress } = watcher;
  try {
    onProgress?.({ stage, fraction: 0 });
    await Promise.all(workers.map((worker, i) => worker.call("startPass", start(worker, i))));
    const concurrency = workers[0].isLocal ? 1 : TILES_AHEAD * workers.length;
    let done = 0;
    for await (const pixels of Readable.from(splitWindow(window, tile)).map(deal, { concurrency })) {
      signal?.throwIfAborted();
      done += pixels;
      onProgress?.({ stage, fraction: done / (window.width * window.height) });
    }
    return (await Promise.all(workers.map((worker) => worker.call("finishPass")))) as ResultOf<Passes[Name]>[];
  } finally {
    // After a failure a worker is about to be stopped, and to wait for its queue would only delay that.
    const disposals = workers.map((worker) => worker.call("disposePass").catch(() => {}));
    if (workers[0].isLocal) await Promise.all(disposals);
  }
}
