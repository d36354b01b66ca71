// The first stage. In: an open scene. Out: how its samples become pixels (bands, no-data, fill, mask), and a pilot
// sample of those pixels. It reads a few percent of the scene.

import type { Frame } from "../../demix/background/sums.js";
import { defaultTile, readUnit } from "../../engine/budget.js";
import type { TiledRegion } from "../../engine/pass.js";
import { addPixel, createPixelSet } from "../../engine/pixel-set.js";
import type { Size } from "../../geo/window.js";
import type { RunContext } from "../context.js";
import type { AreaSettings } from "./area.js";
import type { PixelSample } from "./pixel-sample.js";
import { pixelSampleOf } from "./pixel-sample.js";
import type { Preparation } from "./preprocessing.js";
import { choosePreprocessing } from "./preprocessing.js";
import type { RawSample } from "./raw-sample.js";
import { drawRawSample } from "./raw-sample.js";
import { faultyColumns, faultyColumnsWarning } from "./wild-values.js";

export interface PrepareSettings extends AreaSettings {
  readonly tile?: string;
}

function parseTile(text: string): Size {
  const [width, height] = text.split(/x/i).map(Number);
  return { width, height };
}

export interface Prepared {
  readonly region: TiledRegion;
  readonly pilot: PixelSample;
  readonly warnings: readonly string[];
  /** Other files that were read. */
  readonly files: readonly string[];
}

/** Samples the scene to learn how to read it. Its panels are of the live ones among `bands`, or else in `frame`. */
export async function prepare(
  { scene, window, engine, budget }: RunContext,
  settings: PrepareSettings,
  bands: readonly number[],
  frame?: Frame,
): Promise<Prepared> {
  const { info } = scene;
  const isCut = settings.mask !== undefined || settings.aoi !== undefined;
  const exclusion = isCut ? await (await import("./area.js")).readArea(settings, scene, window, budget.memory) : null;
  let excluded = exclusion?.pixels ?? null;
  const sample = async (): Promise<Preparation & { raw: RawSample; pilot: PixelSample }> => {
    const raw = await drawRawSample(scene, exclusion?.bounds ?? window, bands, excluded);
    const chosen = choosePreprocessing(info, bands, raw, frame);
    return { ...chosen, raw, pilot: await pixelSampleOf(engine.backend.machine, raw, bands, chosen.preprocessing) };
  };
  let sampled = await sample();
  const faulty = faultyColumns(sampled.raw.columns, sampled.pilot.spoilt);
  if (faulty.length > 0) {
    excluded ??= createPixelSet(info);
    for (let row = 0; row < info.height; row++)
      for (const column of faulty) addPixel(excluded, row * info.width + column);
    sampled = await sample();
  }
  const { preprocessing, pilot } = sampled;
  const warnings = [...sampled.warnings, ...(faulty.length > 0 ? [faultyColumnsWarning(faulty)] : [])];
  const tile = settings.tile ? parseTile(settings.tile) : defaultTile(info, window, engine.workers.length);
  return {
    region: { scene, window, tile, reading: { preprocessing, width: info.width, unit: readUnit(info), excluded } },
    pilot,
    warnings: [...info.warnings, ...(exclusion?.warnings ?? []), ...warnings],
    files: exclusion?.files ?? [],
  };
}
