// Setting up the verify stage: for a new run, and for a new threshold while the scene is still there.

import { parseBytes } from "../common/allowance.js";
import { InputError } from "../common/errors.js";
import { defaultMemory } from "../engine/budget.js";
import { wholeWindow } from "../geo/window.js";
import { openScene } from "../raster/open.js";
import type { SceneInfo } from "../raster/scene.js";
import { type ReferenceLibrary, readReferenceLibrary } from "../spectra/reference-library.js";
import { parseSource } from "../spectra/source.js";
import type { UnfittedModel } from "../stages/fit/model.js";
import type { Prepared } from "../stages/prepare/prepare.js";
import type { Segmentation } from "../stages/segment/segment.js";
import type { CommonMaterial } from "../stages/verify/common.js";
import { findCommon } from "../stages/verify/common.js";
import { Judges } from "../stages/verify/judges.js";
import type { Verifier } from "../stages/verify/verifier.js";
import { binnedSamples, verifierOf } from "../stages/verify/verifier.js";
import type { Verifying } from "../stages/verify/verify.js";
import { MOST_CHECKED, verify } from "../stages/verify/verify.js";
import { fingerprint } from "../storage/fingerprint.js";
import { localOnly, resolvePath } from "../storage/paths.js";
import type { Job } from "./job.js";
import type { RunRecord } from "./record.js";
import type { Settings } from "./settings.js";

export async function readLibraries({ library = [], memory }: Settings, info: SceneInfo): Promise<ReferenceLibrary[]> {
  const bytes = memory === undefined ? defaultMemory() : parseBytes(memory);
  const libraries: ReferenceLibrary[] = [];
  for (const source of library) libraries.push(await readReferenceLibrary(source, info, bytes));
  return libraries;
}

export interface VerificationPlan {
  readonly verifying: Verifying;
  /** For each target, where it is a common material. */
  readonly common: readonly (CommonMaterial | null)[];
  readonly warnings: readonly string[];
}

/** Null under --no-verify, and for anomalies with no library to name them from. */
export function planVerification(
  { settings, method, sources }: Job,
  prepared: Prepared,
  model: UnfittedModel,
  libraries: readonly ReferenceLibrary[],
): VerificationPlan | null {
  if (settings.verify === false || (method.takesNoTarget && libraries.length === 0)) return null;
  const { scene, window } = prepared.region;
  const targets = model.targets.map((target) => {
    const source = Object.hasOwn(sources, target.name) ? parseSource([sources[target.name]].flat()[0]) : null;
    return { ...target, aliases: source?.kind === "file" && source.text ? [source.text] : [] };
  });
  const samples = binnedSamples(prepared, targets);
  const first = verifierOf(
    prepared,
    targets,
    samples.map(({ backdrop }) => backdrop),
  );
  const firstJudges = new Judges(first, scene.info, libraries);
  const { verifier, materials, warnings } = findCommon(first, samples, firstJudges);
  const judges = materials.some(Boolean) ? firstJudges.over(verifier) : firstJudges;
  const verifying = { scene, window, verifier, judges };
  return { verifying, common: materials, warnings: [...warnings, ...judges.featurelessWarnings()] };
}

/** Verifies the components that a new threshold adds. They stay unchecked unless the scene and the libraries are as they were. */
export async function verifyAgain(
  record: RunRecord,
  verifier: Verifier,
  segmentations: readonly Segmentation[],
  { scratch, signal }: { readonly scratch: string; readonly signal?: AbortSignal },
): Promise<string[]> {
  const { directory, settings, inputs } = record;
  const isChecked = ({ components, annotations }: Segmentation): boolean =>
    components.strongest(MOST_CHECKED.each).every(({ index }) => annotations.get(index)?.verification);
  if (segmentations.every(isChecked)) return [];
  const from = (path: string): string => resolvePath(path, directory);
  try {
    const { reader, variable, nodata, wavelengths, glt } = settings;
    const options = { reader, variable, nodata, wavelengths: wavelengths && from(wavelengths), glt: glt && from(glt) };
    const scene = await openScene(from(record.scene.path), { ...options, scratch, signal });
    try {
      const libraries = await readLibraries({ ...settings, library: settings.library?.map(from) }, scene.info);
      for (const file of localOnly([...scene.info.files, ...libraries.flatMap(({ files }) => files)])) {
        const now = await fingerprint(file);
        if (!inputs.some((input) => input.fingerprint === now.fingerprint))
          throw new InputError(`${file}: it has changed.`);
      }
      const judges = new Judges(verifier, scene.info, libraries);
      await verify({ scene, window: record.window ?? wholeWindow(scene.info), verifier, judges }, segmentations, {
        signal,
      });
      return [...judges.warnings];
    } finally {
      await scene.close();
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return [
      `The detections that this threshold adds are unchecked, as the scene cannot be read as it was. ${error.message}`,
    ];
  }
}
