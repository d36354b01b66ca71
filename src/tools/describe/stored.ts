// What hsdemix itself wrote: a run's folder, a campaign's model, and its other files of JSON.
import { dirname, join } from "node:path";
import { decodeText } from "../../common/text.js";
import { counted } from "../../common/words.js";
import { RECORD_FILE } from "../../outputs/names.js";
import { MODEL_FILE } from "../../run/model-file.js";
import { readRunRecord } from "../../run/record.js";
import { fileName, isFile, publicName, withSource } from "../../storage/location.js";
import { readBytes } from "../../storage/source.js";
import { readStored } from "../../storage/stored-format.js";
import { type Describer, type FileDescription, settingRows } from "./description.js";

const HEAD_BYTES = 256;

export const describeRun: Describer = async (path, onWarning) => {
  const folder = fileName(path) === RECORD_FILE ? dirname(path) : path;
  if (!isFile(join(folder, RECORD_FILE))) return null;
  const { version, created, scene, layers, settings, targets, warnings } = await readRunRecord(folder);
  for (const warning of warnings) onWarning(warning);
  const rows = Object.entries(targets).map(([target, { source, threshold, detections, detectedPixels }]) => {
    return { target, threshold, detections, pixels: detectedPixels, source };
  });
  return {
    kind: "run",
    path,
    summary: `a finished run of detect with ${counted(rows.length, "target")}, which threshold can redo`,
    facts: {
      scene: scene.path,
      created,
      version,
      width: layers.width,
      height: layers.height,
      epsg: layers.georeference.crs?.epsg ?? null,
      targets: rows,
      settings: settingRows(settings),
    },
  };
};

async function describeModel(path: string): Promise<FileDescription> {
  const { sensor, sums, settings, targets } = await readStored(path, MODEL_FILE);
  return {
    kind: "model",
    path,
    summary: "a campaign's model, for the key model of a pipeline file",
    facts: {
      bands: sensor.bands,
      bandsUsed: sums.bands.length,
      wavelengths: sensor.wavelengths,
      targets: targets.map(({ name, spectra }) => ({ target: name, spectra: spectra.rows })),
      settings: settingRows(settings),
    },
  };
}

/** Dictionaries are left to be described as spectra. */
export const describeStored: Describer = async (path) => {
  const head = decodeText(await withSource(path, (source) => readBytes(source, 0, Math.min(source.size, HEAD_BYTES))));
  const [, format, version] = /^\s*\{\s*"format":\s*"(hsdemix-[a-z-]+)",\s*"version":\s*(\d+)/.exec(head) ?? [];
  if (!format || format === "hsdemix-dictionary") return null;
  if (format === MODEL_FILE.name) return describeModel(path);
  const summary = `a file of ${format.replace("hsdemix-", "")} data, which hsdemix wrote for its own use`;
  return { kind: "stored", path: publicName(path), summary, facts: { format, version: Number(version) } };
};
