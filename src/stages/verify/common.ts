// Whether a target is a common material in the scene, as an outcrop is. It is looked for in the pilot sample.

import { fromRows, type Matrix, meanRow, product, zeros } from "../../compute/linalg/matrix.js";
import { onBins } from "../../demix/identify/bins.js";
import {
  clustering,
  isTypical,
  liesBeyond,
  nearerHalf,
  type Population,
  peel,
  standsApart,
  typicalSpectrum,
} from "../../demix/identify/population.js";
import type { Judges } from "./judges.js";
import { type BinnedSample, binningOfPanels, type Verifier } from "./verifier.js";

/** The fit itself takes the most target-like 1% of a scene out of its background. A sample may show that as less. */
const LEAST_SHARE = 0.0075;
/** Fewer of a scene's pixels are a few objects, whatever share of a tiny scene they make. */
const LEAST_PIXELS = 50;
/** Scattered pixels that the detector sees as they are need no other threshold than any target has. A patch does. */
const LEAST_CLUSTERING = 0.4;
/** Beyond this share, the material's faint edges stay in the background, and the map falls short. */
const MOST_SHARE = 0.1;

export interface CommonMaterial {
  /** Of the sample's pixels. */
  readonly share: number;
  /** One row, whose product with a panel is above zero in the material's pixels. Null if they can stay in the background. */
  readonly filter: Matrix | null;
}

export interface CommonSearch {
  /** With the common materials left out of their targets' backdrops. */
  readonly verifier: Verifier;
  /** For each target. */
  readonly materials: readonly (CommonMaterial | null)[];
  readonly warnings: readonly string[];
}

function tooCommon(name: string, share: string): string {
  return (
    `${name}: it covers ${share} of the scene. Past a tenth it cannot be kept out of the background, and the mask may ` +
    "miss much of it. Search a larger area, or use --method sam with a --threshold."
  );
}

/** `samples` has one for each of the verifier's targets. */
export function findCommon(given: Verifier, samples: readonly BinnedSample[], judges: Judges): CommonSearch {
  const [backdrops, targets] = [[...given.backdrops], [...given.targets]];
  const warnings: string[] = [];
  const materials = given.targets.map((target, i): CommonMaterial | null => {
    const { cloud, bins, scenePixels } = samples[i];
    if (target.spectra.rows === 0) return null;
    const spectra = onBins(target, bins);
    const isTarget = (population: Population): boolean => {
      if (population.members.length / cloud.centred.rows < Math.max(LEAST_SHARE, LEAST_PIXELS / scenePixels))
        return false;
      const observation = { spectrum: typicalSpectrum(cloud, population), around: zeros(0, spectra.columns) };
      return judges.judge(i, observation, cloud.scatterWithout(population.members)).verdict === "confirmed";
    };
    const population = peel(cloud, meanRow(spectra));
    if (!isTarget(population)) {
      const half = nearerHalf(cloud, meanRow(spectra));
      if (isTarget(half) && liesBeyond(cloud, half, spectra)) warnings.push(tooCommon(target.name, "a large part"));
      return null;
    }
    // A sample may hold no pixel of a rare object. Examples of it then lie beyond the ground that is most like them.
    const isNulled = !target.fromScene && liesBeyond(cloud, population, spectra) && standsApart(cloud, population);
    if (!isNulled && (clustering(population) < LEAST_CLUSTERING || !isTypical(cloud, population, spectra))) return null;
    const share = population.members.length / cloud.centred.rows;
    if (share > MOST_SHARE) warnings.push(tooCommon(target.name, `about ${Math.round(100 * share)}%`));
    targets[i] = {
      ...target,
      backdrop: backdrops.push({ bins, scatter: cloud.trimmedScatter(population.members) }) - 1,
    };
    if (!isNulled) return { share, filter: null };
    const filter = product(fromRows([population.filter]), binningOfPanels(bins, given.preprocessing));
    filter.data[filter.columns - 1] -= population.threshold;
    return { share, filter };
  });
  return { verifier: { ...given, backdrops, targets }, materials, warnings };
}
