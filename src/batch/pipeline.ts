import type { Granule } from "../raster/stac/item.js";
import type { Settings } from "../run/settings.js";
import type { Sources } from "../spectra/source.js";
import type { StacSearch } from "./search/options.js";

/** A checked pipeline file. Plain data with absolute paths: it crosses to other machines. */
export interface Pipeline {
  readonly file: string;
  /** Globs, paths and URLs as written, since the name of the file's folder is no glob. */
  readonly scenes: readonly string[];
  /** A catalogue that gives more scenes. */
  readonly search?: StacSearch;
  readonly targets: Sources;
  readonly out: string;
  /** `threads` and `memory` are the budget of the whole run. */
  readonly settings: Settings;
  /** Where a campaign keeps its model; null if each scene has a background of its own. */
  readonly model: string | null;
  /** The widest gap in metres between detections that are one site; by default two pixels. */
  readonly siteDistance?: number;
  readonly concurrency?: number;
  readonly settleSeconds: number;
  readonly lockSeconds: number;
  readonly attempts: number;
  readonly summary: string;
  readonly metrics: string | null;
}

export interface BatchScene {
  /** Of its folder in `out`. */
  readonly name: string;
  /** An absolute path, or a URL. */
  readonly path: string;
  /** For a scene that a search found: what its Item says, or else why that cannot be used. */
  readonly granule?: Granule;
  readonly fault?: string;
}
