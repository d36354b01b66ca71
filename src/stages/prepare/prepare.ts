// The first stage. In: an open scene. Out: how its samples become pixels (bands, no-data, fill, mask, correction), and a
// pilot sample of those pixels. It reads a few percent of the scene.

import type { Frame } from "../../demix/background/sums.js";
import { defaultTile, readUnit } from "../../engine/budget.js";
import type { TiledRegion } from "../../engine/pass.js";
import type { PixelSet } from "../../engine/pixel-set.js";
import { addPixel, createPixelSet } from "../../engine/pixel-set.js";
import type { Size, Window } from "../../geo/window.js";
import { wholeWindow } from "../../geo/window.js";
import { selectBands } from "../../spectra/bands.js";
import type { RunContext } from "../context.js";
import type { Area, AreaSettings } from "./area.js";
import { needsCorrection, type Search } from "./correction/choose.js";
import type { Correction, CorrectionSettings } from "./correction/correction.js";
import { withCorrection } from "./correction/correction.js";
import type { PixelSample, SampledScene } from "./pixel-sample.js";
import { pixelSampleOf } from "./pixel-sample.js";
import type { Preparation } from "./preprocessing.js";
import { choosePreprocessing } from "./preprocessing.js";
import { drawRawSample } from "./raw-sample.js";
import { faultyColumns, faultyColumnsWarning } from "./wild-values.js";

export interface PrepareSettings extends AreaSettings, CorrectionSettings {
  readonly tile?: string;
}

export function parseTile(text: string): Size {
  const [width, height] = text.split(/x/i).map(Number);
  return { width, height };
}

export interface Prepared {
  readonly region: TiledRegion;
  readonly pilot: PixelSample;
  /** Null if the scene is used as it is. */
  readonly correction: Correction | null;
  readonly warnings: readonly string[];
  /** Other files that were read. */
  readonly files: readonly string[];
}

async function areaOf({ scene, budget }: RunContext, settings: AreaSettings, window: Window): Promise<Area | null> {
  const isCut = (settings.mask ?? settings.aoi ?? scene.mask) !== undefined;
  return isCut ? (await import("./area.js")).readArea(settings, scene, window, budget.memory) : null;
}

/** Samples a part of the scene as it is stored; and again, if that shows faulty columns, without them. */
async function sampleScene(
  context: RunContext,
  settings: AreaSettings,
  window: Window,
  bands: readonly number[],
  frame?: Frame,
): Promise<SampledScene & Preparation & { excluded: PixelSet | null; files: readonly string[] }> {
  const { scene, engine } = context;
  const { info } = scene;
  const area = await areaOf(context, settings, window);
  let excluded = area?.pixels ?? null;
  const sample = async (): Promise<SampledScene & Preparation> => {
    const raw = await drawRawSample(scene, area?.bounds ?? window, bands, excluded, engine.workers);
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
  const warnings = [
    ...(area?.warnings ?? []),
    ...sampled.warnings,
    ...(faulty.length > 0 ? [faultyColumnsWarning(faulty)] : []),
  ];
  return { ...sampled, excluded, warnings, files: area?.files ?? [] };
}

/**
 * Samples the scene to learn how to read it. Its panels are in a campaign's frame, or else of the live ones among
 * `bands`, corrected to reflectance if the search needs that.
 */
export async function prepare(
  context: RunContext,
  settings: PrepareSettings,
  bands: readonly number[],
  basis: Frame | Search = { targets: async () => [] },
): Promise<Prepared> {
  const { scene, window, engine, budget } = context;
  const { info } = scene;
  const frame = "centre" in basis ? basis : undefined;
  const own = await sampleScene(context, settings, window, bands, frame?.isCorrected ? undefined : frame);
  // A correction is of the whole scene in all its bands, so that it does not change with what is searched.
  let wholeSample: Promise<SampledScene> | undefined;
  const whole = async (): Promise<SampledScene> => {
    const good = selectBands(info, undefined);
    const isOwn =
      good.length === bands.length && !settings.aoi && window.width * window.height === info.width * info.height;
    wholeSample ??= isOwn
      ? Promise.resolve(own)
      : sampleScene(context, { mask: settings.mask }, wholeWindow(info), good);
    return wholeSample;
  };
  const campaign = {
    needed: frame?.bands ?? [],
    isCampaign: "centre" in basis || basis.isCampaign === true,
    memory: budget.memory,
  };
  const estimate = (await needsCorrection(info, settings, basis, own, whole))
    ? await (await import("./correction/estimate.js")).estimateCorrection(scene, settings, await whole(), campaign)
    : null;
  const preprocessing = estimate
    ? withCorrection(own.preprocessing, estimate.correction, info, frame)
    : own.preprocessing;
  const tile = settings.tile ? parseTile(settings.tile) : defaultTile(info, window, engine.workers.length);
  const reading = { preprocessing, width: info.width, unit: readUnit(info), excluded: own.excluded };
  return {
    region: { scene, window, tile, reading },
    pilot: estimate ? await pixelSampleOf(engine.backend.machine, own.raw, bands, preprocessing) : own.pilot,
    correction: estimate?.correction ?? null,
    warnings: [...info.warnings, ...own.warnings, ...(estimate?.warnings ?? [])],
    files: [...own.files, ...(estimate?.files ?? [])],
  };
}
