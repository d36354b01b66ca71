// What report.html holds, as JSON, for its own script. The scenery is also stored, for a later `hsdemix threshold`.
// Byte arrays are in base64.

import type { Match, Verdict, Verification } from "../../demix/identify/verification.js";
import type { Size, Window } from "../../geo/window.js";
import type { ReportDetection, ReportTarget } from "./input.js";

export const REPORT_VERSION = 1;
export const DATA_ID = "report-data";

/** Scores are kept as levels from 1 to this. Level 0 is no-data. */
export const TOP_LEVEL = 255;
/** A chip shows the pixels around a place at full resolution: at most this many each way. */
export const CHIP = 32;
/** Marks a gap in a packed spectrum. */
export const GAP = 0xffff;

/** Data on its way to a file, whose images may still be bytes. */
export type Draft<T> = {
  readonly [Key in keyof T]: Key extends "cells" | "chip" ? T[Key] | Uint8Array : Draft<T[Key]>;
};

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

export type Review = "true" | "false" | "unsure";

/** What verification made of a place. */
export interface Check extends Pick<Verification, "reason" | "bestMatch"> {
  readonly verdict: Verdict;
  /** Null, and the matches are none, for a place that is unchecked. */
  readonly evidence: number | null;
  /** The best few, and the target among them. Best first. */
  readonly matches: readonly Omit<Match, "spectrum">[];
  /** Only for the best places. */
  readonly spectra: {
    readonly positions: PackedSpectrum;
    readonly place: PackedSpectrum;
    readonly ground: PackedSpectrum;
    readonly matches: readonly (PackedSpectrum | null)[];
  } | null;
}

/** A row of the list. */
export interface Place {
  /** The others are what verification took out, what --min-pixels did, and the highest peaks under the threshold. */
  readonly kind: "detection" | "rejected" | "small" | "under";
  /** From 1; null for what is no detection. */
  readonly rank: number | null;
  readonly id: string | null;
  /** The pixel that scores `peak`. */
  readonly row: number;
  readonly column: number;
  readonly peak: number;
  /** That pixel's middle in WGS 84. Null, as `steps` is, where the scene has no place on Earth. */
  readonly position: readonly [longitude: number, latitude: number] | null;
  /** The degrees that one step along a row, and one down a column, cover here. */
  readonly steps: Ground | null;
  /** Null under the threshold. */
  readonly extent: Pick<ReportDetection, "mean" | "bounds" | "pixels" | "area" | "filledPixels"> | null;
  /** Null where none of the target's detections was verified. */
  readonly check: Check | null;
  /** The mark that the run's files hold. */
  readonly review: Review | null;
  readonly note: string;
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
  /** Whether the method takes no target, and scores how odd a pixel is. */
  readonly isAnomaly: boolean;
  readonly minPixels: number;
  readonly facts: readonly Fact[];
  readonly levels: Levels;
  /** The highest level in each cell, so that no one-pixel target is lost. */
  readonly image: Reduced;
  /** The scene's pixels at each level. */
  readonly counts: readonly number[];
  /** The detections that a threshold at each level would give; null where it flags too many pixels to count them. */
  readonly detectionCounts: readonly (number | null)[];
  /** By kind, and then from the highest peak down. */
  readonly places: readonly Place[];
}

/** The metres east and north that one step along a row, and one down a column, cover at the scene's centre. */
export type Ground = readonly [columnEast: number, columnNorth: number, rowEast: number, rowNorth: number];

export interface ReportData extends Size {
  readonly version: number;
  /** The scene's path, as it was given. */
  readonly scene: string;
  /** Where the scene has no place on Earth, its column and row at the layers' corner; otherwise null. */
  readonly origin: readonly [column: number, row: number] | null;
  readonly ground: Ground | null;
  /** Of the spectra. */
  readonly unit: string;
  readonly scenery: Scenery | null;
  readonly targets: readonly TargetData[];
}

export function sightKey({ row, column }: Pick<Place, "row" | "column">): string {
  return `${row},${column}`;
}

export function chipWindow({ row, column }: Pick<Place, "row" | "column">, size: number = CHIP): Window {
  return { row: row - size / 2, column: column - size / 2, width: size, height: size };
}
