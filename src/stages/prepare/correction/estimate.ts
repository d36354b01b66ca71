// From a sample of a radiance scene, and its panels if it has any, to a correction.

import { InputError } from "../../../common/errors.js";
import { counted } from "../../../common/words.js";
import type { Line } from "../../../demix/correction/empirical-line.js";
import { lineFromScene } from "../../../demix/correction/from-scene.js";
import { SOLAR_NM } from "../../../demix/correction/priors.js";
import { findSurfaces, floorOf, meanSpectrum } from "../../../demix/correction/surfaces.js";
import type { Scene, SceneInfo } from "../../../raster/scene.js";
import { describeBands, overAllBands } from "../../../spectra/bands.js";
import { isBlind } from "../../../spectra/match-bands.js";
import { type SampledScene, spectraOf } from "../pixel-sample.js";
import { noValidPixels } from "../preprocessing.js";
import { judgeSample } from "./choose.js";
import type { Correction, CorrectionSettings } from "./correction.js";
import { fitPanels } from "./fit-panels.js";
import { readPanels } from "./read-panels.js";

export interface Estimate {
  readonly correction: Correction;
  readonly warnings: readonly string[];
  readonly files: readonly string[];
}

const MOST_PIXELS = 6000;
/** With fewer, the curves that the scene is fitted to tell nothing. */
const LEAST_BANDS = 8;
/** A band is blocked if it has under this share of the signal of the best band within this share of its wavelength. */
const BLOCKED = { share: 0.1, reach: 0.15 };

/** The positions of the bands that the air blocks. */
function blockedBands(pixels: readonly Float32Array[], wavelengths: readonly number[]): number[] {
  const totals = pixels.map((pixel) => pixel.reduce((sum, value) => sum + value, 0));
  const order = [...pixels.keys()].sort((a, b) => totals[a] - totals[b]).map((i) => pixels[i]);
  const half = Math.ceil(order.length / 2);
  // Neither a dark level nor noise is in this difference.
  const [dim, bright] = [order.slice(0, half), order.slice(-half)].map(meanSpectrum);
  const signal = bright.map((value, i) => Math.abs(value - dim[i]));
  return [...wavelengths.keys()].filter((i) => {
    const near = signal.filter((_, j) => Math.abs(wavelengths[j] / wavelengths[i] - 1) <= BLOCKED.reach);
    return isBlind(wavelengths[i]) && signal[i] < BLOCKED.share * Math.max(...near);
  });
}

/** Over all the scene's bands. Null if too few of `bands` are in sunlight's range, or the scene has no contrast. */
function sceneLine(info: SceneInfo, bands: readonly number[], pixels: readonly Float32Array[]): Line | null {
  const { wavelengths } = info;
  if (!wavelengths) return null;
  const floor = floorOf(pixels);
  const mean = meanSpectrum(pixels);
  const used = [...bands.keys()].filter(
    (i) => wavelengths[bands[i]] >= SOLAR_NM[0] && wavelengths[bands[i]] <= SOLAR_NM[1] && mean[i] > floor[i],
  );
  if (used.length < LEAST_BANDS) return null;
  const nanometres = used.map((i) => wavelengths[bands[i]]);
  const { slope, intercept } = lineFromScene(findSurfaces(onPositions(pixels, used), nanometres), nanometres);
  const spread = (values: Float64Array): Float64Array =>
    overAllBands(
      info.bands,
      used.map((i) => bands[i]),
      values,
    );
  return slope.filter((value) => value > 0).length < LEAST_BANDS
    ? null
    : { slope: spread(slope), intercept: spread(intercept) };
}

function onPositions(pixels: readonly Float32Array[], positions: readonly number[]): readonly Float32Array[] {
  if (positions.length === pixels[0].length) return pixels;
  return pixels.map((pixel) => {
    const part = new Float32Array(positions.length);
    for (let i = 0; i < part.length; i++) part[i] = pixel[positions[i]];
    return part;
  });
}

function cannotCorrect({ path, wavelengths }: SceneInfo): InputError {
  const [cause, remedy] = wavelengths
    ? [`it needs ${LEAST_BANDS} bands from ${SOLAR_NM.join(" to ")} nm, and pixels of several kinds`, "--correct none"]
    : ["it has no wavelengths", "--wavelengths FILE"];
  return new InputError(`${path}: it cannot be corrected from the scene alone: ${cause}. Give --panels, or ${remedy}.`);
}

function termsOf({ slope, intercept }: Line): Pick<Correction, "gains" | "offsets"> {
  const where = (value: (band: number) => number): (number | null)[] =>
    Array.from(slope, (own, band) => (own > 0 && Number.isFinite(own + intercept[band]) ? value(band) : null));
  return { gains: where((band) => 1 / slope[band]), offsets: where((band) => -intercept[band] / slope[band]) };
}

/** `needed` are a campaign's bands, which stay even if the air blocks them in this line. */
export async function estimateCorrection(
  scene: Scene,
  settings: CorrectionSettings,
  sampled: SampledScene,
  { needed, isCampaign, memory }: { needed: readonly number[]; isCampaign: boolean; memory: number },
): Promise<Estimate> {
  const { info } = scene;
  const { wavelengths } = info;
  const { correct = "auto" } = settings;
  const live = sampled.preprocessing.bands;
  const everything = spectraOf(sampled, MOST_PIXELS);
  if (everything.length < 2) throw noValidPixels(info);
  const isBlocked = new Set(
    wavelengths
      ? blockedBands(
          everything,
          live.map((band) => wavelengths[band]),
        )
      : [],
  );
  const clear = [...live.keys()].filter((i) => !isBlocked.has(i) || needed.includes(live[i]));
  const [bands, pixels] = [clear.map((i) => live[i]), onPositions(everything, clear)];
  const { isRadiance } = judgeSample(info, sampled);
  const panels =
    settings.panels === undefined ? null : await readPanels(scene, settings, sampled.preprocessing, memory);
  const warnings = [...(panels?.warnings ?? [])];
  const files = panels?.files ?? [];

  function finish(line: Line, record: Pick<Correction, "method" | "how" | "panels">): Estimate {
    const terms = termsOf(line);
    const blocked = live.filter((band) => !bands.includes(band));
    const failed = bands.filter((band) => terms.gains[band] === null);
    if (failed.length > 0)
      warnings.push(
        `No correction to reflectance was found for bands ${describeBands(failed)}, so they were left out.`,
      );
    const how =
      record.how + (blocked.length > 0 ? ` Bands ${describeBands(blocked)}, which the air blocks, are left out.` : "");
    return { correction: { ...record, how, wavelengths, ...terms }, warnings, files };
  }

  if (panels && panels.found.length > 0) {
    // Under a lamp there may be neither soil nor haze, and dark pixels are all there is to go by.
    const rough = isRadiance ? sceneLine(info, bands, pixels) : null;
    const [floor, ground] = [floorOf(pixels), meanSpectrum(pixels)].map((values) =>
      overAllBands(info.bands, bands, values),
    );
    const fitted = fitPanels(panels.found, { floor, ground, rough });
    warnings.push(...fitted.warnings);
    const how = `The empirical line through ${counted(panels.found.length, "panel")} and the scene's dark pixels.`;
    return finish(fitted.line, { method: "panels", how, panels: fitted.residuals });
  }
  if (panels && !(isCampaign && correct === "auto")) throw new InputError(`--panels: ${panels.whyEmpty}`);
  const line = sceneLine(info, bands, pixels);
  if (!line) throw cannotCorrect(info);
  if (correct === "auto") {
    const cause = panels
      ? "None of the panels lies in this scene"
      : "The scene is radiance and the spectra are reflectance";
    const remedy = panels ? "" : " For an exact one give --panels, and for none --correct none.";
    warnings.push(
      `${cause}, so it was corrected to reflectance from its own pixels. That is a rough correction.${remedy}`,
    );
  } else if (isRadiance === false) {
    warnings.push(
      "--correct scene: the scene lacks the air's absorptions. If it is reflectance already, leave the option out.",
    );
  }
  const how =
    "From the scene itself: its dark, bare and vegetated pixels, fitted to smooth curves of haze, ground and leaves.";
  return finish(line, { method: "scene", how, panels: [] });
}
