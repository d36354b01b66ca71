// What is at these pixels? Each place's spectrum, with the ground around it, against a library.

import { InputError } from "../common/errors.js";
import type { Watcher } from "../common/progress.js";
import { zeros } from "../compute/linalg/matrix.js";
import type { Match, Verification } from "../demix/identify/verification.js";
import { placeOnGlobe } from "../geo/globe.js";
import { withContext } from "../run/context.js";
import { checkJob } from "../run/job.js";
import { checkOptions, pickSettings, type Setting, type Settings } from "../run/settings.js";
import { readLibraries } from "../run/verification.js";
import { selectBands } from "../spectra/bands.js";
import { type MarkedPlace, markedPlaces } from "../spectra/examples/places.js";
import type { RunContext } from "../stages/context.js";
import { prepare } from "../stages/prepare/prepare.js";
import { Judges } from "../stages/verify/judges.js";
import { observe } from "../stages/verify/observe.js";
import { placeOfPixels } from "../stages/verify/places.js";
import { BinnedSample, verifierOf } from "../stages/verify/verifier.js";
import { withTemporaryFolder } from "../storage/temporary.js";

const SHARED = [
  "bands",
  "nodata",
  "mask",
  "wavelengths",
  "glt",
  "variable",
  "reader",
  "correct",
  "panels",
  "panelSpectra",
] as const;
export const IDENTIFY_OPTIONS: Readonly<Record<string, Setting>> = pickSettings(["library", ...SHARED]);

export interface IdentifyOptions extends Pick<Settings, (typeof SHARED)[number]>, Watcher {
  /** A path or a URL. */
  readonly scene: string;
  /** "pixels:ROW,COL;ROW,COL", or a vector or a mask that marks pixels. */
  readonly at: string;
  /** Files of spectra to choose from. */
  readonly library: readonly string[];
}

export interface IdentifiedPlace {
  readonly name: string;
  readonly pixels: number;
  /** Its middle pixel in the scene, from 0, and where that is in WGS 84 if the scene has a transform. */
  readonly row: number;
  readonly column: number;
  readonly longitude: number | null;
  readonly latitude: number | null;
  /** A spectrum's name, or "none of these"; null where the place holds no data. */
  readonly bestMatch: string | null;
  /** Best first. */
  readonly matches: readonly Pick<Match, "name" | "evidence" | "fit" | "fillFraction">[];
}

export interface Identification {
  readonly scene: string;
  readonly library: readonly string[];
  readonly places: readonly IdentifiedPlace[];
}

async function identifyIn(context: RunContext, at: string, settings: Settings): Promise<Identification> {
  const { scene, engine } = context;
  const { info } = scene;
  const libraries = await readLibraries(settings, info);
  const { places: marked, warnings } = await markedPlaces(at, scene);
  const prepared = await prepare(context, settings, selectBands(info, settings.bands), {
    targets: async () => [],
    libraries,
  });
  const { bands } = prepared.region.reading.preprocessing;
  const { backdrop } = new BinnedSample(prepared, bands);
  const verifier = verifierOf(
    prepared,
    [{ name: "", aliases: [], bands, spectra: zeros(0, bands.length) }],
    [backdrop],
  );
  const judges = new Judges(verifier, info, libraries);
  const middleOf = ({ pixels }: MarkedPlace): MarkedPlace["pixels"][number] => pixels[pixels.length >> 1];
  const sightings = marked.map((place) => ({
    ...placeOfPixels(place.pixels, middleOf(place), info),
    bins: backdrop.bins,
  }));
  const verifications: Verification[] = [];
  await observe(scene, verifier.preprocessing, sightings, engine.watcher, (i, observation) => {
    verifications[i] = judges.judge(0, observation);
  });
  const { globe } = await placeOnGlobe(info, info.georeference);
  const places = marked.map((place, i): IdentifiedPlace => {
    const { row, column } = middleOf(place);
    const [longitude = null, latitude = null] = globe?.place([column + 0.5, row + 0.5]) ?? [];
    const { bestMatch = null, matches = [] } = verifications[i] ?? {};
    const kept = matches.map(({ name, evidence, fit, fillFraction }) => ({ name, evidence, fit, fillFraction }));
    return {
      name: place.name,
      pixels: place.pixels.length,
      row,
      column,
      longitude,
      latitude,
      bestMatch,
      matches: kept,
    };
  });
  for (const warning of [...prepared.warnings, ...warnings, ...judges.warnings]) engine.watcher.onWarning?.(warning);
  return { scene: info.path, library: libraries.map(({ path }) => path), places };
}

/** Names the material at each of some pixels or marks, from a library; or says that it is none of those. */
export async function identify({
  scene,
  at,
  signal,
  onProgress,
  onWarning,
  ...given
}: IdentifyOptions): Promise<Identification> {
  const settings: Settings = checkOptions(given, IDENTIFY_OPTIONS);
  if (!settings.library?.length) throw new InputError("No library is given. Add one, as in --library usgs.sli.");
  const job = checkJob({ ...settings, method: "rx", threads: 1, signal, onProgress, onWarning });
  return withTemporaryFolder((scratch) =>
    withContext(scene, job, scratch, (context) => identifyIn(context, at, job.settings)),
  );
}
