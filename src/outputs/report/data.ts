// What report.html holds, as JSON. Its own script reads it, and so does a later `hsdemix threshold`.
// Byte arrays are in base64.
import type { Size } from "../../geo/window.js";
import type { ReportDetection, ReportTarget } from "./input.js";

export const REPORT_VERSION = 1;
export const DATA_ID = "report-data";

/** Scores are kept as levels from 1 to this. Level 0 is no-data. */
export const TOP_LEVEL = 255;
/** A chip is this many pixels each way, at full resolution, with its place's pixel at half of that. */
export const CHIP = 32;
/** Marks a gap in a packed spectrum. */
export const GAP = 0xffff;

export type Fact = readonly [name: string, value: string];

/** An image of the scene, each of whose cells stands for `factor` x `factor` pixels. */
export interface Reduced extends Size {
  readonly factor: number;
  readonly cells: string;
}

/** Each value is low + step x a little-endian uint16. */
export interface PackedSpectrum {
  readonly low: number;
  readonly step: number;
  readonly values: string;
}

/** What was seen at one pixel of the scene. */
export interface Sight {
  readonly spectrum: PackedSpectrum | null;
  /** Coloured as the picture is. Only where that is reduced, and only for the best places. */
  readonly chip: string | null;
}

/** All that needs the scene itself, and so has to outlive it. */
export interface Scenery {
  readonly facts: readonly Fact[];
  /** Little-endian RGB 565, with 0 for no-data. */
  readonly picture: Reduced;
  readonly isTrueColour: boolean;
  /** Where the spectra's values lie. */
  readonly axis: { readonly label: string; readonly positions: readonly number[] };
  readonly background: PackedSpectrum;
  readonly targets: readonly { readonly name: string; readonly spectrum: PackedSpectrum | null }[];
  /** By `sightKey`. */
  readonly sights: Readonly<Record<string, Sight>>;
}

/** A detection or, with no `detection`, one of the highest peaks under the threshold. */
export interface Place {
  readonly row: number;
  readonly column: number;
  readonly peak: number;
  readonly position: ReportDetection["position"];
  readonly detection: Pick<ReportDetection, "mean" | "bounds" | "pixels" | "area" | "filledPixels"> | null;
  /** The levels around it. Only where the target's image is reduced, and only for the best places. */
  readonly chip: string | null;
}

/** A score's level is above `home + n` exactly when the score is above `anchor + n x step`. */
export interface Levels {
  readonly anchor: number;
  readonly home: number;
  readonly step: number;
}

export interface TargetData extends Pick<ReportTarget, "name" | "threshold" | "how" | "totals"> {
  readonly facts: readonly Fact[];
  readonly levels: Levels;
  /** The highest level in each cell, so that no one-pixel target is lost. */
  readonly image: Reduced;
  /** The scene's pixels at each level. */
  readonly counts: readonly number[];
  readonly places: readonly Place[];
}

/** The metres east and north that one step along a row, and one down a column, cover at the scene's centre. */
export type Ground = readonly [columnEast: number, columnNorth: number, rowEast: number, rowNorth: number];

export interface ReportData extends Size {
  readonly version: number;
  readonly ground: Ground | null;
  readonly scenery: Scenery | null;
  readonly targets: readonly TargetData[];
}

export function sightKey({ row, column }: Pick<Place, "row" | "column">): string {
  return `${row},${column}`;
}
