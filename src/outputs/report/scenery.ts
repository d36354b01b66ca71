import type { Room } from "../../common/room.js";
import { TRUE_COLOUR_NM } from "../../stages/score/layers.js";
import type { ScoredScene } from "../../stages/score/scored-scene.js";
import { BUDGET, LONGEST_NAME, shortened } from "./budget.js";
import { type Draft, type Scenery, type Sight, sightKey, type TargetData } from "./data.js";
import { sceneFacts } from "./facts.js";
import { packerOf } from "./pack.js";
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
export async function gatherScenery(
  scene: ScoredScene,
  targets: readonly Draft<TargetData>[],
  room: Room,
): Promise<Draft<Scenery>> {
  const { wavelengths } = scene.info;
  const bands = plottedBands(scene);
  const plotted = packerOf(bands);
  const closeUps = byTurns(targets.map(({ places }) => places)).slice(0, BUDGET.closeUps);
  const { picture, chips } = await makePicture(scene.colours, closeUps, room);
  const sights: Record<string, Draft<Sight>> = {};
  // In the file's order, since a spectrum may have to be read from it.
  const inOrder = [...closeUps.keys()].sort(
    (a, b) => closeUps[a].row - closeUps[b].row || closeUps[a].column - closeUps[b].column,
  );
  for (const i of inOrder) {
    const key = sightKey(closeUps[i]);
    if (key in sights) continue;
    const spectrum = await scene.spectrumAt(closeUps[i].row, closeUps[i].column);
    sights[key] = { spectrum: spectrum && plotted(spectrum), chip: chips[i] ?? null };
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
