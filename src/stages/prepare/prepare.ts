// The first stage. In: an open scene. Out: how its samples become pixels (bands, no-data, fill, mask), and a pilot
// sample of those pixels. It reads a few percent of the scene.

import type { Frame } from "../../demix/background/sums.js";
import { defaultTile, readUnit } from "../../engine/budget.js";
import type { TiledRegion } from "../../engine/pass.js";
import type { Size } from "../../geo/window.js";
import type { RunContext } from "../context.js";
import type { PixelSample } from "./pixel-sample.js";
import { pixelSampleOf } from "./pixel-sample.js";
import { choosePreprocessing } from "./preprocessing.js";
import { drawRawSample } from "./raw-sample.js";

export interface PrepareSettings {
  readonly mask?: string;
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
  { scene, window, engine }: RunContext,
  settings: PrepareSettings,
  bands: readonly number[],
  frame?: Frame,
): Promise<Prepared> {
  const { info } = scene;
  const exclusion = settings.mask ? await (await import("./exclusion.js")).readExclusion(settings.mask, scene) : null;
  const excluded = exclusion?.pixels ?? null;
  const raw = await drawRawSample(scene, window, bands, excluded);
  const { preprocessing, warnings } = choosePreprocessing(info, bands, raw, frame);
  const tile = settings.tile ? parseTile(settings.tile) : defaultTile(info, window, engine.workers.length);
  return {
    region: { scene, window, tile, reading: { preprocessing, width: info.width, unit: readUnit(info), excluded } },
    pilot: await pixelSampleOf(engine.backend.machine, raw, bands, preprocessing),
    warnings: [...info.warnings, ...(exclusion?.warnings ?? []), ...warnings],
    files: exclusion?.files ?? [],
  };
}
