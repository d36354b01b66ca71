import { extname, join } from "node:path";
import { InputError, optionError } from "../common/errors.js";
import type { Watcher } from "../common/progress.js";
import { placeOnGlobe } from "../geo/globe.js";
import { withBreaks } from "../outputs/breaks.js";
import { readDetections } from "../outputs/result/detections.js";
import { attributesOf } from "../outputs/vectors/attributes.js";
import { EXPORT_FORMATS, type ExportedRun, type ExportWriter } from "../outputs/vectors/export.js";
import { resultFileOf } from "../run/finished.js";
import { type RunRecord, readRunRecord } from "../run/record.js";
import { type Detection, verdictOf } from "../stages/segment/detection.js";
import { writeNamedWith } from "../storage/atomic-file.js";
import { remove } from "../storage/files.js";
import { withLocalCopy } from "../storage/local-copy.js";
import { joinPath, publicName, resolvePath } from "../storage/paths.js";
import { withTemporaryFolder } from "../storage/temporary.js";

const CHOICES = ["confirmed", "true"] as const;

export interface ExportOptions extends Watcher {
  /** The file to write. Its ending gives the format: .kml, .gpx, .gpkg, .geojson or .csv. */
  readonly to: string;
  /** Keeps only the detections that are confirmed, or marked true, or either. One marked false is then left out. */
  readonly only?: readonly (typeof CHOICES)[number][];
}

export interface ExportSummary {
  readonly path: string;
  /** How many the file holds, and how many `only` left out. */
  readonly detections: number;
  readonly leftOut: number;
}

function isChosen(detection: Detection, only: ExportOptions["only"]): boolean {
  if (!only) return true;
  if (detection.review === "false") return false;
  return only.some((choice) => (choice === "true" ? detection.review : verdictOf(detection)) === choice);
}

function formatOf({ to, only }: ExportOptions): string {
  if (only && (only.length === 0 || only.some((choice) => !CHOICES.includes(choice))))
    throw optionError("only", "confirmed, true or confirmed,true", only);
  const format = extname(to).slice(1).toLowerCase();
  if (Object.hasOwn(EXPORT_FORMATS, format)) return format;
  const endings = Object.keys(EXPORT_FORMATS).map((ending) => `.${ending}`);
  throw new InputError(`${publicName(to)}: its ending names no format. End it in one of ${endings.join(", ")}.`);
}

function checkDestination(folder: string, { files, inputs }: RunRecord, to: string): void {
  const own = [...files.map((name) => resolvePath(joinPath(folder, name))), ...inputs.map(({ path }) => path)];
  if (own.includes(resolvePath(to)))
    throw new InputError(`${publicName(to)}: the run wrote or read this file. Give another name.`);
}

async function copyDetections(
  results: ReadonlyMap<string, string>,
  run: ExportedRun,
  writer: ExportWriter,
  { only, signal, onProgress }: ExportOptions,
): Promise<Omit<ExportSummary, "path">> {
  const counts = { detections: 0, leftOut: 0 };
  try {
    for (const [i, [target, result]] of [...results].entries()) {
      signal?.throwIfAborted();
      await withBreaks(readDetections(result), signal, (detection) => {
        if (!detection.isListed) return;
        const chosen = isChosen(detection, only);
        counts[chosen ? "detections" : "leftOut"]++;
        if (chosen) return writer.add(attributesOf(target, detection, run), detection);
      });
      onProgress?.({ stage: "write", fraction: (i + 1) / results.size });
    }
    writer.end();
    return counts;
  } finally {
    writer.close();
  }
}

/** Writes the detections of all a finished run's targets into one file, from its stored result. */
export async function exportDetections(folder: string, options: ExportOptions): Promise<ExportSummary> {
  const { to, only, onWarning } = options;
  const format = formatOf(options);
  const record = await readRunRecord(folder);
  checkDestination(folder, record, to);
  const { layers, window } = record;
  const { globe, warning } = await placeOnGlobe(layers, layers.georeference);
  if (!globe && EXPORT_FORMATS[format].needsGlobe) {
    throw new InputError(
      `${publicName(folder)}: its scene has no place on Earth, which a .${format} needs. Export a .gpkg, .geojson or .csv.`,
    );
  }
  if (globe && warning && format !== "gpkg") onWarning?.(warning);
  const targets = Object.keys(record.targets).sort((a, b) => record.targets[a].class - record.targets[b].class);
  const origin = window && ([window.column, window.row] as const);
  const run = { globe, transform: layers.georeference.transform, crs: layers.georeference.crs, targets, origin };

  const write = async (local: string, scratch: string): Promise<ExportSummary> => {
    const results = new Map<string, string>();
    for (const [i, name] of targets.entries())
      results.set(name, await resultFileOf(local, record, name, join(scratch, `target-${i}`)));
    let counts = { detections: 0, leftOut: 0 };
    await writeNamedWith(to, async (temporary) => {
      counts = await copyDetections(results, run, await EXPORT_FORMATS[format].open(temporary, run), options);
    });
    // The journal of an earlier GeoPackage of this name would be applied to the new one.
    if (format === "gpkg") for (const ending of ["-wal", "-shm"]) await remove(to + ending);
    if (only && counts.detections === 0 && counts.leftOut > 0) {
      const remedy = only.includes("true") ? "Put marks in with hsdemix review, or leave" : "Leave";
      onWarning?.(`--only ${only} leaves no detection, so the file is empty. ${remedy} --only out.`);
    }
    return { path: publicName(to), ...counts };
  };
  const read = Object.values(record.targets).flatMap(
    ({ files }) => files.result ?? [files.score, files.abundance ?? []].flat(),
  );
  return withLocalCopy(folder, read, (local) => withTemporaryFolder((scratch) => write(local, scratch)));
}
