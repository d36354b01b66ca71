// A folder's marks through each new threshold, review and run: those it holds already, and a file's on top of them.

import { join } from "node:path";
import { InputError } from "../common/errors.js";
import { counted } from "../common/words.js";
import { NO_GEOREFERENCE } from "../geo/georeference.js";
import type { Globe } from "../geo/globe.js";
import { MARKS_FILE } from "../outputs/names.js";
import type { SceneResult } from "../outputs/result/scene.js";
import { marksText } from "../outputs/vectors/marks.js";
import { annotateMarks, type PinnedMark, pin } from "../stages/review/annotate.js";
import { type MarkFile, mayBeFrom, ofTargets, pixelsUnder, placeMarks, readMarks } from "../stages/review/marks.js";
import type { Segmentation } from "../stages/segment/segment.js";
import { writeLocalFile } from "../storage/files.js";
import { joinPath, resolvePath } from "../storage/paths.js";
import { keepCopy } from "./edits.js";
import type { RunDescription } from "./record.js";

export interface MarkSources {
  /** The folder that is written, which may hold marks already. */
  readonly folder?: string;
  /** A review file, whose marks replace those on the same detections. */
  readonly file?: string;
  /** Whether the file is of this scene alone, so that a mark which misses the layers is a surprise. */
  readonly isOfThisScene?: boolean;
  /** Whether the file's marks replace all of the folder's. */
  readonly replace?: boolean;
}

export interface MarkedRun {
  readonly description: RunDescription;
  readonly globe: Globe | null;
  readonly bands: SceneResult["bands"];
  /** By target's name. */
  readonly segmentations: ReadonlyMap<string, Segmentation>;
}

interface Pinned {
  readonly marks: PinnedMark[];
  /** How many of the file's marks are not among them. */
  readonly missed: number;
  readonly warnings: readonly string[];
}

/** What a later run needs to learn from a mark that was made here: the scene's whole path, and the peak's spectrum. */
function withOrigin(mark: PinnedMark, { description, bands }: MarkedRun, { annotations }: Segmentation): PinnedMark {
  if (mark.spectrum || !mayBeFrom(mark, description.scene.path)) return mark;
  const values = mark.component === null ? undefined : annotations.get(mark.component)?.spectrum;
  const spectrum = values && bands ? { name: "", values: Float64Array.from(values), ...bands } : null;
  return { ...mark, spectrum, scene: resolvePath(description.scene.path, description.directory) };
}

async function pinAll(all: MarkFile, run: MarkedRun, countsFromCorner: boolean): Promise<Pinned> {
  const { layers, window, scene } = run.description;
  const file = ofTargets(all, [...run.segmentations.keys()]);
  const { column = 0, row = 0 } = window ?? {};
  // With no place on Earth, marks are in pixels. Those of a file that names no origin may count from the window's.
  const isOwnCorner = countsFromCorner && file.marks.every(({ feature }) => !feature.layer.pixels);
  const [right, down] = run.globe || isOwnCorner ? [0, 0] : [column, row];
  const info = {
    path: scene.path,
    width: right + layers.width,
    height: down + layers.height,
    georeference: run.globe ? layers.georeference : NO_GEOREFERENCE,
  };
  const { shapes, warnings } = await placeMarks(file, file.marks, { info, lookup: null });
  const pinned = [...shapes].map(([mark, placed]) => {
    function* pixels(): Generator<{ row: number; column: number }> {
      for (const pixel of pixelsUnder(placed, info))
        if (pixel.row >= down && pixel.column >= right) yield { row: pixel.row - down, column: pixel.column - right };
    }
    const segmentation = run.segmentations.get(mark.target ?? "") as Segmentation;
    return pin(mark, pixels(), segmentation).map((each) => withOrigin(each, run, segmentation));
  });
  const missed = file.marks.length - pinned.filter((each) => each.length > 0).length;
  return { marks: pinned.flat(), missed, warnings: [...file.warnings, ...warnings] };
}

/** The folder's own marks. If some cannot stay, a copy of their file is kept. */
async function heldMarks(folder: string, run: MarkedRun, replace: boolean): Promise<Pinned> {
  let [marks, cause]: [PinnedMark[], string] = [[], "--replace takes its marks out"];
  try {
    const file = await readMarks(joinPath(folder, MARKS_FILE));
    if (file.marks.length === 0) return { marks, missed: 0, warnings: [] };
    if (!replace) {
      marks = (await pinAll(file, run, true)).marks;
      if (marks.length >= file.marks.length) return { marks, missed: 0, warnings: [] };
      cause = `this run lacks the place or the target of ${counted(file.marks.length - marks.length, "mark")}`;
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (!replace) cause = `its marks do not suit this run (${error.message})`;
  }
  const copy = await keepCopy(folder, MARKS_FILE);
  return { marks, missed: 0, warnings: [`${MARKS_FILE} is kept as ${copy}, since ${cause}.`] };
}

async function givenMarks(path: string, run: MarkedRun, isOfThisScene: boolean): Promise<Pinned> {
  const file = await readMarks(path);
  const pinned = await pinAll(file, run, isOfThisScene);
  // Otherwise the caller tells of the file's faults, once for all its scenes.
  if (!isOfThisScene) return { ...pinned, warnings: [] };
  if (pinned.marks.length === 0) {
    throw new InputError(
      `${file.path}: none of its marks lies on this run's layers. Check that it is of ${run.description.scene.path}. To learn from it on another scene, give it to detect --review.`,
    );
  }
  const idle = pinned.marks.filter(({ component }) => component === null).length;
  const warnings = [
    ...pinned.warnings,
    ...(pinned.missed > 0 ? [`${file.path}: left out ${counted(pinned.missed, "mark")} outside the layers.`] : []),
    ...(idle > 0 ? [`${file.path}: no detection lies at ${counted(idle, "mark")}, kept for another threshold.`] : []),
  ];
  return { ...pinned, warnings };
}

function placeOf({ target, component, row, column }: PinnedMark): string {
  return JSON.stringify([target, component ?? [row, column]]);
}

/** Annotates the marked components, and writes the marks into `staging`. Returns warnings. */
export async function applyMarks(sources: MarkSources, staging: string, run: MarkedRun): Promise<string[]> {
  const { folder, file, isOfThisScene = false, replace = false } = sources;
  const given = file === undefined ? null : await givenMarks(file, run, isOfThisScene);
  const held = folder === undefined ? null : await heldMarks(folder, run, replace);
  const earlier = new Map(held?.marks.map((mark) => [`${mark.target} ${mark.row} ${mark.column}`, mark]));
  // Once a false alarm is rejected it is no detection, and its spectrum is known only from the earlier mark.
  const fresh = (given?.marks ?? []).map((mark) => ({
    ...mark,
    spectrum: mark.spectrum ?? earlier.get(`${mark.target} ${mark.row} ${mark.column}`)?.spectrum ?? null,
  }));
  const taken = new Set(fresh.map(placeOf));
  const marks = [...(held?.marks ?? []).filter((mark) => !taken.has(placeOf(mark))), ...fresh];
  const warnings = [...(given?.warnings ?? []), ...(held?.warnings ?? [])];
  for (const [name, segmentation] of run.segmentations) {
    const own = marks.filter(({ target }) => target === name);
    const disputed = annotateMarks(segmentation, own);
    if (disputed > 0) {
      warnings.push(
        `${name}: the marks on ${counted(disputed, "detection")} disagree. True outranks unsure, and unsure false.`,
      );
    }
  }
  const { column = 0, row = 0 } = run.description.window ?? {};
  if (marks.length > 0) await writeLocalFile(join(staging, MARKS_FILE), marksText(marks, run.globe, [column, row]));
  return warnings;
}
