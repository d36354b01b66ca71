// Which of detect's settings each stream takes.
import { InputError } from "../common/errors.js";
import type { Watcher } from "../common/progress.js";
import type { JobOptions } from "../run/job.js";
import { SETTINGS, type Settings } from "../run/settings.js";

const OPENING = ["reader", "variable", "nodata", "wavelengths", "glt"] as const;
const READING = [...OPENING, "window", "bbox", "mask", "aoi", "tile"] as const;
const SOLVING = ["iterations", "tolerance", "decay", "backend", "threads", "memory"] as const;
const MODELLING = [
  "method",
  "preset",
  "sparsity",
  "lambda",
  "nu",
  "reject",
  "targetScale",
  "bands",
  "correct",
  "panels",
  "panelSpectra",
  "verify",
  "library",
] as const;

const TAKEN = {
  fitModel: [...READING, ...SOLVING, ...MODELLING],
  readTiles: READING,
  demixTiles: [...SOLVING, "solver", "start", "tile", "write"],
  stitchLayers: OPENING,
} as const satisfies Record<string, readonly (keyof Settings)[]>;

type StreamName = keyof typeof TAKEN;
type SettingsOf<Name extends StreamName> = Pick<Settings, (typeof TAKEN)[Name][number]>;

export interface FitOptions extends SettingsOf<"fitModel">, Pick<JobOptions, "targets">, Watcher {
  /** A path or a URL. */
  scene: string;
}

export interface ReadOptions extends SettingsOf<"readTiles">, Watcher {}

export interface DemixOptions extends SettingsOf<"demixTiles">, Omit<Watcher, "onProgress"> {}

export interface StitchOptions extends SettingsOf<"stitchLayers">, Omit<Watcher, "onProgress"> {
  /** The scene whose position the layers get, for tiles that did not come from `readTiles`. The settings open it. */
  scene?: string;
}

/** Refuses a setting that belongs to another stream, or to `detect` alone. */
export function checkTaken(name: StreamName, given: object): void {
  const takes = (stream: string, key: string): boolean => TAKEN[stream as StreamName].some((taken) => taken === key);
  for (const [key, value] of Object.entries(given)) {
    if (value === undefined || !Object.hasOwn(SETTINGS, key) || takes(name, key)) continue;
    const others = Object.keys(TAKEN).filter((stream) => takes(stream, key));
    throw new InputError(`${name} has no option "${key}". Give it to ${others.join(" or ") || "detect"}.`);
  }
}
