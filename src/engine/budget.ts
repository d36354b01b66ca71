import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { MAIN_BYTES, MB } from "../common/allowance.js";
import { InputError } from "../common/errors.js";
import type { Backend, OwnBytes } from "../compute/backend.js";
import type { Size } from "../geo/window.js";
import { bytesPerSample } from "../raster/formats/raw/samples.js";
import type { SceneInfo } from "../raster/scene.js";

export const DEFAULT_MEMORY: number = 512 * MB;
/** A worker's heap and code, and its buffers for layers. */
const THREAD_BYTES = 32 * MB;
/** The most that a reader of compressed data keeps. */
const DECODER_BYTES = 64 * MB;
/** How many bands x bands matrices of float64 the main thread, and each other one, may hold at once. */
const MATRICES = { main: 12, thread: 5 };
/** For each band of each target after the first, in the main thread and in each other one. */
const TARGET_BYTES = { main: 3500, thread: 800 };
/** What writing several targets leaves to the garbage collector. */
const WRITER_BYTES = 24 * MB;
/** Reads of about this size stay in the processor's cache until they are packed. */
const READ_BYTES = MB;
const TILE_SAMPLES = 2 ** 23;

/** What the memory that a scene needs depends on. */
type Layout = Pick<SceneInfo, "path" | "format" | "width" | "height" | "bands" | "dtype" | "chunk" | "storage">;

export interface Wishes {
  readonly threads?: number;
  readonly targets?: number;
  /** Bytes. */
  readonly memory?: number;
  /** Bytes that each thread wants beyond its fixed needs: fewer threads run, rather than go without. */
  readonly spare?: number;
  /** What the backend takes for itself. The default memory grows by it, for two threads. */
  readonly backend?: OwnBytes;
}

export interface Budget {
  readonly threads: number;
  /** Bytes. */
  readonly memory: number;
  /** What is left for each thread beyond its fixed needs. */
  readonly spare: number;
}

function readNumbers(...paths: string[]): number[] {
  try {
    return paths.flatMap((path) => readFileSync(path, "utf8").trim().split(" ").map(Number));
  } catch {
    return [];
  }
}

/** Node 20 counts the processors that it may run on, but not a container's quota of their time. */
export function processorsAtHand(cgroup: string = "/sys/fs/cgroup"): number {
  const [quota, period] = [
    ...readNumbers(`${cgroup}/cpu.max`),
    ...readNumbers(`${cgroup}/cpu/cpu.cfs_quota_us`, `${cgroup}/cpu/cpu.cfs_period_us`),
  ];
  return Math.min(availableParallelism(), quota > 0 ? Math.ceil(quota / period) : Number.POSITIVE_INFINITY);
}

/** The most that it is safe to use of the machine, or of the container. */
export function memoryAtHand(): number {
  return 0.8 * Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
}

export function defaultMemory(): number {
  return Math.min(DEFAULT_MEMORY, memoryAtHand());
}

function bytesIn({ width, height }: Size, info: Layout): number {
  return width * height * info.bands * bytesPerSample(info.dtype);
}

/** Whole units, first along the lines and then across them, until they hold about `pixels`. */
function grown(unit: Size, { width, height }: Size, pixels: number): Size {
  const units = Math.max(1, Math.round(pixels / (unit.width * unit.height)));
  const across = Math.min(units, Math.ceil(width / unit.width));
  return {
    width: across * unit.width,
    height: Math.min(Math.floor(units / across), Math.ceil(height / unit.height)) * unit.height,
  };
}

export function readUnit(info: Layout): Size {
  return info.storage ? info.chunk : grown(info.chunk, info, READ_BYTES / bytesIn({ width: 1, height: 1 }, info));
}

/** Small enough that the workers finish together, and large enough that dealing one costs nothing. */
export function defaultTile(info: SceneInfo, window: Size, threads: number): Size {
  const pixels = Math.min(TILE_SAMPLES / Math.max(info.bands, 128), (window.width * window.height) / (4 * threads));
  return grown(info.storage ?? readUnit(info), info, pixels);
}

/** As many of the threads wished for as fit in the memory. Left to itself, it takes more only if one does not fit. */
export function planBudget(info: Layout, wishes: Wishes): Budget {
  const matrix = 8 * info.bands ** 2;
  const read = bytesIn(readUnit(info), info);
  const { backend = { process: 0, thread: 0 }, targets = 1 } = wishes;
  const moreBands = Math.max(0, targets - 1) * info.bands;
  const fixed =
    MAIN_BYTES +
    MATRICES.main * matrix +
    backend.process +
    TARGET_BYTES.main * moreBands +
    (targets > 2 ? WRITER_BYTES : 0);
  const decoder = info.format === "ENVI" ? 0 : Math.min(DECODER_BYTES, 2 * read);
  const each =
    THREAD_BYTES + MATRICES.thread * matrix + backend.thread + read + decoder + TARGET_BYTES.thread * moreBands;
  const usual = defaultMemory() + backend.process + 2 * backend.thread;
  const memory = wishes.memory ?? Math.min(Math.max(usual, fixed + each), memoryAtHand());
  const roomy = Math.max(1, Math.floor((memory - fixed) / (each + (wishes.spare ?? 0))));
  const threads = Math.min(wishes.threads ?? processorsAtHand(), roomy, Math.floor((memory - fixed) / each));
  if (threads < 1) {
    const [has, needs] = [memory, fixed + each].map((bytes) => `${Math.ceil(bytes / MB)}MB`);
    const what = `its ${info.bands} bands${targets > 1 ? ` and ${targets} targets` : ""}`;
    throw new InputError(`${info.path}: ${what} do not fit in ${has}. Give --memory ${needs} or more.`);
  }
  return { threads, memory, spare: (memory - fixed) / threads - each };
}

/** How many threads to start. Each loads the backend anew, so a heavy one stays in the caller's unless two can run. */
export function threadsFor(backend: Backend, { threads }: Budget): number {
  return backend.isMainOnly || (backend.ownBytes && threads === 1) ? 0 : threads;
}
