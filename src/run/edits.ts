// A user's edits to a run's files are never lost: a file that is not as hsdemix wrote it is copied before it is replaced.

import { createHash } from "node:crypto";
import { join } from "node:path";
import { MARKS_FILE, RECORD_FILE } from "../outputs/names.js";
import { readDigests } from "../outputs/result/scene.js";
import { writeAtomically } from "../storage/atomic-file.js";
import { listFolder, statIfPresent, writeLocalFile } from "../storage/files.js";
import { isFolder, sizeOfFile, withSource } from "../storage/location.js";
import { joinPath } from "../storage/paths.js";
import { readPieces, scanPieces } from "../storage/source.js";
import type { RunRecord } from "./record.js";

/** What a GIS or a spreadsheet saves over. The other layers are measurements, and as large as the scene. */
export const EDITABLE: RegExp = /\.(geojson|csv|gpkg|qml|mask\.tif)$|^classes\.tif$/;
/** Copying a folder gives its files new times, a little apart. */
export const SAME_TIME_MS = 2000;

async function eachPiece(path: string, see: (piece: Uint8Array) => void): Promise<void> {
  await withSource(path, async (source) => {
    for await (const piece of scanPieces(source, 0, source.size)) see(piece);
  });
}

export async function contentDigest(path: string): Promise<string> {
  const hash = createHash("sha256");
  await eachPiece(path, (piece) => hash.update(piece));
  return hash.digest("hex").slice(0, 32);
}

/** Of the files in `folder` that a user may edit, by name. */
export async function digestsIn(folder: string): Promise<Record<string, string>> {
  const digests: Record<string, string> = {};
  for (const name of (await listFolder(folder)).sort())
    if (EDITABLE.test(name)) digests[name] = await contentDigest(join(folder, name));
  return digests;
}

/** Copies a file of `out` to a free name there, and returns that name. The copy is the user's: no run lists it. */
export async function keepCopy(out: string, name: string): Promise<string> {
  const present = await listFolder(out);
  const numbered = (number: number): string => name.replace(/\.\w+$/, (ending) => `.kept-${number}${ending}`);
  let number = 1;
  while (present.includes(numbered(number))) number++;
  // While a GIS has a GeoPackage open, its saved edits are in the journal beside it.
  for (const ending of present.includes(`${name}-wal`) ? ["", "-wal"] : [""]) {
    await writeAtomically(joinPath(out, numbered(number) + ending), (copy) =>
      withSource(joinPath(out, name + ending), (source) => writeLocalFile(copy, readPieces(source, 0, source.size))),
    );
  }
  return numbered(number);
}

/** The first release kept no digests. Its lists have a line for each detection, which few other programs keep to. */
async function looksEdited(out: string, name: string, { targets }: RunRecord): Promise<boolean> {
  const [file, record] = await Promise.all([name, RECORD_FILE].map((each) => statIfPresent(joinPath(out, each))));
  if (file && record && file.modified > record.modified + SAME_TIME_MS) return true;
  const target = Object.values(targets).find(({ files }) => [files.detections, files.csv].includes(name));
  if (!target) return false;
  let lines = 0;
  await eachPiece(joinPath(out, name), (piece) => {
    for (let at = piece.indexOf(10); at >= 0; at = piece.indexOf(10, at + 1)) lines++;
  });
  return lines !== target.detections + (name === target.files.csv ? 1 : 2);
}

/**
 * Copies each file of `out` that the run in `staging` would replace, or that is `left` over, and that the `earlier` one did not
 * write as it is now. Returns a sentence for each.
 */
export async function keepEdits(
  out: string,
  staging: string,
  earlier: RunRecord | null,
  left: readonly string[],
): Promise<string[]> {
  const [present, incoming] = await Promise.all([listFolder(out), listFolder(staging)]);
  const atRisk = present.filter((name) => EDITABLE.test(name) && (incoming.includes(name) || left.includes(name)));
  const written = earlier && atRisk.length > 0 ? await readDigests(out) : null;
  const told: string[] = [];
  for (const name of atRisk.sort()) {
    const path = joinPath(out, name);
    if (isFolder(path)) continue;
    const digest = await contentDigest(path);
    const hasJournal = present.includes(`${name}-wal`) && Boolean(await sizeOfFile(`${path}-wal`));
    const isAsWritten =
      earlier?.files.includes(name) &&
      (written?.[name] ? written[name] === digest : !(await looksEdited(out, name, earlier)));
    const isUnchanged = async (): Promise<boolean> =>
      incoming.includes(name) && digest === (await contentDigest(join(staging, name)));
    if (!hasJournal && (isAsWritten || (await isUnchanged()))) continue;
    const copy = await keepCopy(out, name);
    const mayHoldMarks = name !== MARKS_FILE && /\.(geojson|gpkg)$/.test(name);
    const advice = mayHoldMarks ? ' If you filled in its "review", hsdemix review takes the marks from it.' : "";
    told.push(`${name} has edits that hsdemix did not make, and is kept as ${copy}.${advice}`);
  }
  return told;
}
