import { toBase64 } from "../../common/bytes.js";
import { TRUE_COLOUR_NM } from "../../stages/score/layers.js";
import type { ScoredScene } from "../../stages/score/scored-scene.js";
import { BUDGET, LONGEST_NAME, shortened } from "./budget.js";
import { GAP, type PackedSpectrum, type Scenery, type Sight, sightKey, type TargetData } from "./data.js";
import { sceneFacts } from "./facts.js";
import { makePicture } from "./picture.js";

/** The bands in use, by rising wavelength; evenly thinned if there are more than a plot can show. */
function plottedBands({ info, mean }: ScoredScene): number[] {
  const used = [...mean.keys()].filter((band) => Number.isFinite(mean[band]));
  const { wavelengths } = info;
  if (wavelengths) used.sort((a, b) => wavelengths[a] - wavelengths[b]);
  const stride = Math.ceil(used.length / BUDGET.bands);
  return used.filter((_, i) => i % stride === 0);
}

function pack(spectrum: Float64Array, bands: readonly number[]): PackedSpectrum {
  let [low, high] = [Number.MAX_VALUE, -Number.MAX_VALUE];
  for (let i = 0; i < bands.length; i++) {
    if (!Number.isFinite(spectrum[bands[i]])) continue;
    low = Math.min(low, spectrum[bands[i]]);
    high = Math.max(high, spectrum[bands[i]]);
  }
  const step = high > low ? (high - low) / (GAP - 1) : 1;
  const bytes = new DataView(new ArrayBuffer(2 * bands.length));
  for (let i = 0; i < bands.length; i++) {
    const value = spectrum[bands[i]];
    bytes.setUint16(2 * i, Number.isFinite(value) ? (value - low) / step + 0.5 : GAP, true);
  }
  return { low, step, values: toBase64(bytes) };
}

/** The picture, and what lies at each of the targets' places. */
export async function gatherScenery(scene: ScoredScene, targets: readonly TargetData[]): Promise<Scenery> {
  const { wavelengths } = scene.info;
  const bands = plottedBands(scene);
  const chipped = targets.flatMap(({ places }) => places.slice(0, BUDGET.chips / targets.length));
  const { picture, chips } = await makePicture(scene.colours, chipped);
  const chipAt = new Map(chips.map((chip, i) => [sightKey(chipped[i]), chip]));
  const sights: Record<string, Sight> = {};
  // In the file's order, since a spectrum may have to be read from it.
  for (const place of targets.flatMap(({ places }) => places).sort((a, b) => a.row - b.row || a.column - b.column)) {
    const spectrum = await scene.spectrumAt(place.row, place.column);
    sights[sightKey(place)] = {
      spectrum: spectrum && pack(spectrum, bands),
      chip: chipAt.get(sightKey(place)) ?? null,
    };
  }
  const positions = bands.map((band) => Number((wavelengths?.[band] ?? band + 1).toPrecision(6)));
  const isNear = (nm: number): boolean => positions.some((position) => Math.abs(position - nm) < 50);
  return {
    facts: sceneFacts(scene),
    picture,
    isTrueColour: wavelengths !== null && TRUE_COLOUR_NM.every(isNear),
    axis: { label: wavelengths ? "wavelength (nm)" : "band", positions },
    background: pack(scene.mean, bands),
    targets: scene.targets.map(({ name, spectrum }) => ({
      name: shortened(name, LONGEST_NAME),
      spectrum: spectrum && pack(spectrum, bands),
    })),
    sights,
  };
}
