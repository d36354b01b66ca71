// What follows from one target's segmentation: its stored detections, and the lists that are made of those.

import { join } from "node:path";
import { messageOf } from "../common/errors.js";
import { hasPeer } from "../common/peer.js";
import type { Globe } from "../geo/globe.js";
import { detectionsOf, type Segmentation } from "../stages/segment/segment.js";
import type { Threshold } from "../stages/segment/threshold-rule.js";
import { freeBytes } from "../storage/disk-errors.js";
import { remove, writeLocalFile } from "../storage/files.js";
import { sizeOfFile } from "../storage/location.js";
import type { Output } from "./layers/output.js";
import { classColour, outlineStyle } from "./layers/styles.js";
import { storing } from "./result/detections.js";
import type { Ground } from "./vectors/attributes.js";
import { type ListFiles, type ListSummary, writeLists } from "./vectors/lists.js";

/** Where one target's files go. */
export interface TargetJob extends Pick<ListFiles, "origin"> {
  readonly name: string;
  /** How its files' names begin. */
  readonly stem: string;
  /** Its place among the targets, from 1. */
  readonly class: number;
  readonly isVerified: boolean;
}

export interface Findings extends Threshold, ListSummary {
  /** Names in the staging folder, by kind. */
  readonly files: Readonly<Record<string, string>>;
}

/** Returns why it could not be written, which is only worth a warning unless the disk is full. */
async function tryGeoPackage(
  path: string,
  lists: ListFiles,
  ground: Ground,
  { signal }: Output,
): Promise<string | null> {
  try {
    await (await import("./vectors/geopackage.js")).writeGeoPackage(path, lists, ground, signal);
    return null;
  } catch (error) {
    signal.throwIfAborted();
    // SQLite's message for a full disk names no cause.
    if (freeBytes(lists.geojson) < 2 ** 20 + ((await sizeOfFile(lists.geojson)) ?? 0)) {
      throw Object.assign(new Error(`ENOSPC: no space left on device, writing ${path}`), { code: "ENOSPC" });
    }
    await remove(path);
    return messageOf(error);
  }
}

export async function writeFindings(
  output: Output,
  job: TargetJob,
  segmentation: Segmentation,
  globe: Globe | null,
): Promise<Findings> {
  const { name: target, stem, origin } = job;
  const { threshold, how } = segmentation;
  const inStaging = (name: string): string => join(output.staging, name);
  const files: Record<string, string> = {
    detections: `${stem}.detections.geojson`,
    csv: `${stem}.detections.csv`,
    result: `${stem}.result.jsonl`,
    ...(job.isVerified && { rejected: `${stem}.rejected.geojson` }),
  };
  const [result, geojson, csv] = [files.result, files.detections, files.csv].map(inStaging);
  // Pixel coordinates count rows upwards, which mirrors them.
  const detections = storing(result, detectionsOf(segmentation, globe?.mirrored ?? true));

  const lists = { target, origin, result, geojson, csv, rejected: job.isVerified ? inStaging(files.rejected) : null };
  const ground = { globe, transform: output.georeference.transform };
  const summary = await writeLists(detections, lists, ground, output.signal);
  await writeLocalFile(inStaging(`${stem}.detections.qml`), outlineStyle(classColour(job.class)));
  const warnings = [...summary.warnings];
  // SQLite takes a tenth of a second to load, so only an install with GDAL, which has always had this file, gets it unasked.
  if (hasPeer("gdal-async")) {
    const name = `${stem}.detections.gpkg`;
    const failure = await tryGeoPackage(inStaging(name), lists, ground, output);
    if (failure === null) files.geopackage = name;
    else warnings.push(`${name} was not written: ${failure}`);
  }
  return { threshold, how, ...summary, warnings, files };
}
