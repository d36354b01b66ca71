import { Readable } from "node:stream";
import type { Watcher } from "../common/progress.js";
import type { Procedures } from "../common/rpc.js";
import type { Backend } from "../compute/backend.js";
import { loadBackend } from "../compute/load-backend.js";
import { openScene } from "../raster/open.js";
import type { Scene, SceneAddress } from "../raster/scene.js";
import { type Size, splitWindow, type Window } from "../raster/window.js";
import type { Worker } from "./lanes.js";
import { PixelReader, type Reading } from "./pixel-reader.js";

/** What runs a job: its workers know these `Passes` over tiles, and these other `Tasks`. */
export interface EngineOf<Passes extends PassTable, Tasks extends Procedures<Tasks>> {
  readonly backend: Backend;
  readonly lanes: readonly Worker<PassTasks<Passes> & Tasks>[];
  /** A folder that is cleared after the job. */
  readonly scratch: string;
  readonly watcher: Watcher;
}

/** The part of a scene to work on, and how. */
export interface Swath {
  readonly scene: Scene;
  readonly window: Window;
  readonly tile: Size;
  readonly reading: Reading;
}

/** One lane's part in one read of a scene. */
export interface Pass<Result> {
  tile(window: Window): Promise<void>;
  finish(): Result;
  /** Frees what it holds, whether or not it finished. */
  dispose(): void;
}

type PassFactory<Spec, Result> = (reader: PixelReader, spec: Spec, lane: number) => Pass<Result>;
type PassTable = Readonly<Record<string, PassFactory<never, unknown>>>;
type ResultOf<Factory> = Factory extends PassFactory<never, infer Result> ? Result : never;

interface Start<Passes> {
  readonly pass: keyof Passes;
  readonly scene: Scene | SceneAddress;
  readonly backend: Backend["name"];
  readonly reading: Reading;
  readonly spec: unknown;
  readonly lane: number;
}

/** A lane's side of `runPass`. */
export interface PassTasks<Passes> {
  startPass(start: Start<Passes>): Promise<void>;
  passTile(window: Window): Promise<void> | undefined;
  finishPass(): unknown;
  disposePass(): Promise<void>;
}

/** Tiles sent ahead to each lane, so that none waits for the main thread. */
const TILES_AHEAD = 8;

export function passTasks<Passes extends PassTable>(passes: Passes): PassTasks<Passes> {
  let pass: Pass<unknown> | undefined;
  let opened: Scene | undefined;
  return {
    async startPass(start) {
      const scene = "read" in start.scene ? start.scene : await openScene(start.scene.path, start.scene.options);
      if (scene !== start.scene) opened = scene;
      const reader = new PixelReader(await loadBackend(start.backend), scene, start.reading);
      pass = passes[start.pass](reader, start.spec as never, start.lane);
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
 * Streams the swath's tiles through the lanes, and returns each lane's result. Tiles are dealt in turn rather than
 * to whichever lane is free, so that sums are added in one order and a run repeats to the last bit.
 */
export async function runPass<Passes extends PassTable, Tasks extends Procedures<Tasks>, Name extends keyof Passes>(
  engine: EngineOf<Passes, Tasks>,
  { scene, window, tile, reading }: Swath,
  stage: string,
  pass: Name,
  spec: Parameters<Passes[Name]>[1],
): Promise<ResultOf<Passes[Name]>[]> {
  const { backend, watcher } = engine;
  const lanes = engine.lanes as readonly Worker<PassTasks<Passes>>[];
  const start = ({ isLocal }: Worker<PassTasks<Passes>>, lane: number): Start<Passes> => ({
    pass,
    scene: isLocal ? scene : (scene.address as SceneAddress),
    backend: backend.name,
    reading,
    spec,
    lane,
  });
  let dealt = 0;
  const deal = async (part: Window): Promise<number> => {
    await lanes[dealt++ % lanes.length].call("passTile", part);
    return part.width * part.height;
  };
  const { signal, onProgress } = watcher;
  try {
    onProgress?.({ stage, fraction: 0 });
    await Promise.all(lanes.map((lane, i) => lane.call("startPass", start(lane, i))));
    const concurrency = lanes[0].isLocal ? 1 : TILES_AHEAD * lanes.length;
    let done = 0;
    for await (const pixels of Readable.from(splitWindow(window, tile)).map(deal, { concurrency })) {
      signal?.throwIfAborted();
      done += pixels;
      onProgress?.({ stage, fraction: done / (window.width * window.height) });
    }
    return (await Promise.all(lanes.map((lane) => lane.call("finishPass")))) as ResultOf<Passes[Name]>[];
  } finally {
    // After a failure a worker is about to be stopped, and to wait for its queue would only delay that.
    const disposals = lanes.map((lane) => lane.call("disposePass").catch(() => {}));
    if (lanes[0].isLocal) await Promise.all(disposals);
  }
}
