import { TRUE_COLOUR_NM } from "../../stages/score/layers.js";
import type { ScoredScene } from "../../stages/score/scored-scene.js";
import { BUDGET, LONGEST_NAME, shortened } from "./budget.js";
import { type PackedSpectrum, type Scenery, type Sight, sightKey, type TargetData } from "./data.js";
import { sceneFacts } from "./facts.js";
import { pack } from "./pack.js";
import { makePicture } from "./picture.js";
import { byTurns } from "./trim.js";

/** The bands in use, by rising wavelength; evenly thinned if there are more than a plot can show. */
function plottedBands({ info, mean }: ScoredScene): number[] {
  const used = [...mean.keys()].filter((band) => Number.isFinite(mean[band]));
  const { wavelengths } = info;
  if (wavelengths) used.sort((a, b) => wavelengths[a] - wavelengths[b]);
  const stride = Math.ceil(used.length / BUDGET.bands);
  return used.filter((_, i) => i % stride === 0);
}

/** The picture, and what lies at each of the targets' places. */
export async function gatherScenery(scene: ScoredScene, targets: readonly TargetData[]): Promise<Scenery> {
  const { wavelengths } = scene.info;
  const bands = plottedBands(scene);
  const plotted = (spectrum: Float64Array): PackedSpectrum => pack(bands.map((band) => spectrum[band]));
  const closeUps = byTurns(targets.map(({ places }) => places)).slice(0, BUDGET.closeUps);
  const { picture, chips } = await makePicture(scene.colours, closeUps);
  const chipAt = new Map(chips.map((chip, i) => [sightKey(closeUps[i]), chip]));
  const sights: Record<string, Sight> = {};
  // In the file's order, since a spectrum may have to be read from it.
  for (const place of closeUps.toSorted((a, b) => a.row - b.row || a.column - b.column)) {
    const spectrum = await scene.spectrumAt(place.row, place.column);
    sights[sightKey(place)] = {
      spectrum: spectrum && plotted(spectrum),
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
    background: plotted(scene.mean),
    targets: scene.targets.map(({ name, spectrum }) => ({
      name: shortened(name, LONGEST_NAME),
      spectrum: spectrum && plotted(spectrum),
    })),
    sights,
  };
}
