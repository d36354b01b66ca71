// From scored tiles to the layers that detect writes, in the scene's position.

import { InputError } from "../common/errors.js";
import { Room } from "../common/room.js";
import type { StreamEnds } from "../common/stream-work.js";
import { readGrid } from "../engine/scratch-grid.js";
import { NO_GEOREFERENCE } from "../geo/georeference.js";
import { enclosing, type Window, wholeWindow } from "../geo/window.js";
import type { Output } from "../outputs/layers/output.js";
import { type SceneBands, writeParts } from "../outputs/layers/parts.js";
import { writeAbundance, writeScore } from "../outputs/layers/target-layers.js";
import { fileStems, RECORD_FILE } from "../outputs/names.js";
import type { Grid } from "../raster/grid.js";
import { openScene } from "../raster/open.js";
import type { Scene } from "../raster/scene.js";
import { checkSettings } from "../run/settings.js";
import { type Folders, withStaging } from "../run/staging.js";
import type { LayerName } from "../stages/score/layers.js";
import { placementOf } from "../stages/score/place-layers.js";
import { ScoreHistogram } from "../stages/segment/histogram.js";
import { withWriters } from "../stages/write/writers.js";
import { statIfPresent } from "../storage/files.js";
import { joinPath } from "../storage/paths.js";
import { checkTaken, type StitchOptions } from "./options.js";
import { checkInside, type Origin, originOf } from "./origin.js";
import type { ScoredTile } from "./tile.js";
import { TileSpool } from "./tile-spool.js";

type TargetGrids = { score: Grid } & Partial<Record<LayerName, Grid>>;

const UNPLACED =
  "The tiles do not say which scene they are from, so the layers have no position. Give stitchLayers `scene`.";

async function writeTargets(
  output: Output,
  targets: ReadonlyMap<string, TargetGrids>,
  bands: SceneBands,
): Promise<void> {
  const stems = fileStems([...targets.keys()]);
  const room = new Room();
  for (const [i, [name, { score, abundance, ...parts }]] of [...targets].entries()) {
    const names = { name, stem: stems[i] };
    await writeScore(output, names, score, await ScoreHistogram.of(score, room));
    if (abundance) await writeAbundance(output, names, abundance);
    await writeParts(output, names.stem, parts, bands);
  }
}

async function writeStitched(
  spool: TileSpool,
  region: Window,
  scene: Pick<Scene, "info" | "lookup"> | undefined,
  { staging, scratch }: Folders,
  signal: AbortSignal,
): Promise<void> {
  const { georeference, place } = scene
    ? await placementOf(scene, region, scratch)
    : { georeference: NO_GEOREFERENCE, place: readGrid };
  const targets = new Map<string, TargetGrids>();
  for (const { target, name, grid } of await spool.stitch(region, signal))
    targets.set(target, { ...targets.get(target), [name]: place(grid) } as TargetGrids);
  const bands = scene?.info ?? { wavelengths: null, fwhm: null };
  await withWriters({ signal }, (writers) =>
    writeTargets({ ...writers, staging, scratch, georeference }, targets, bands),
  );
}

/** Takes every tile, and returns the origin that they share, if any has one. */
async function spoolTiles(
  tiles: AsyncIterable<ScoredTile>,
  spool: TileSpool,
  scene?: Scene,
): Promise<Origin | undefined> {
  let shared: Origin | undefined;
  for await (const tile of tiles) {
    spool.add(tile);
    if (scene) checkInside("stitchLayers", tile.window, wholeWindow(scene.info));
    const origin = originOf(tile);
    shared ??= origin;
    if (origin && origin.info.path !== shared?.info.path)
      throw new InputError(
        `stitchLayers: its tiles are from ${shared?.info.path} and ${origin.info.path}. Stitch each scene apart.`,
      );
    if (origin) checkInside("stitchLayers", tile.window, origin.scene.window);
  }
  if (spool.windows.length === 0) throw new InputError("stitchLayers: no tile came. Check the steps before it.");
  return shared;
}

export async function stitchLayers(
  out: string,
  options: StitchOptions,
  ends: StreamEnds<ScoredTile, never>,
): Promise<void> {
  const { signal: _, onWarning, scene: path, ...given } = options;
  const { signal } = ends;
  checkTaken("stitchLayers", given);
  const opening = checkSettings(given);
  const [unused] = path === undefined ? Object.keys(opening) : [];
  if (unused)
    throw new InputError(`stitchLayers: "${unused}" says how to open \`scene\`. Give that too, or leave it out.`);
  const refuseRun = async (): Promise<void> => {
    if (!(await statIfPresent(joinPath(out, RECORD_FILE)))) return;
    throw new InputError(
      `${out}: it holds a run of detect, whose detections would not match new layers. Give another folder.`,
    );
  };
  await refuseRun();

  async function work(folders: Folders): Promise<void> {
    const { scratch } = folders;
    let opened = path === undefined ? undefined : await openScene(path, { ...opening, scratch, signal });
    try {
      const spool = new TileSpool(scratch);
      const origin = await spoolTiles(ends.input, spool, opened);
      const region = spool.windows.reduce(enclosing, origin?.scene.window ?? spool.windows[0]);
      if (origin?.swath) opened ??= await openScene(origin.swath.path, { ...origin.swath.options, scratch, signal });
      const scene = opened ?? (origin && { info: origin.info, lookup: null });
      if (!scene) onWarning?.(UNPLACED);
      await writeStitched(spool, region, scene, folders, signal);
      signal.throwIfAborted();
    } finally {
      await opened?.close();
    }
  }
  await withStaging(out, work, refuseRun);
}
