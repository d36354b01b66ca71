// result.json: what a run saw of its scene, kept so that the report can be made again once the scene is gone.

import { join } from "node:path";
import * as v from "valibot";
import { codeOf } from "../../common/errors.js";
import type { Size } from "../../geo/window.js";
import type { SceneInfo } from "../../raster/scene.js";
import type { Verifier } from "../../stages/verify/verifier.js";
import { joinPath } from "../../storage/paths.js";
import { MATRIX, readStored, type StoredFormat, writeStored } from "../../storage/stored-format.js";
import { REPORT_FILE, RESULT_FILE } from "../names.js";
import type { Draft, Scenery } from "../report/data.js";
import { earlierScenery } from "../report/earlier.js";

export interface SceneResult {
  /** The picture and the spectra. Null where a first release's folder had lost its report. */
  readonly scenery: Scenery | null;
  /** For the detections that a new threshold adds. Absent where nothing was verified. */
  readonly verifier?: Verifier;
  /** What the detections' stored spectra are on. */
  readonly bands?: Pick<SceneInfo, "wavelengths" | "reflectanceScale">;
  /** Of the files that a user may edit, as they were written. */
  readonly digests?: Readonly<Record<string, string>>;
}

const NUMBERS = v.array(v.number());
const VERIFIER: v.GenericSchema<unknown, Verifier> = v.object({
  preprocessing: v.custom<Verifier["preprocessing"]>((value) =>
    v.is(v.object({ bands: NUMBERS, centre: NUMBERS }), value),
  ),
  mismatch: v.custom<Verifier["mismatch"]>((value) => v.is(v.object({ tilt: v.number() }), value)),
  backdrops: v.array(
    v.object({
      bins: v.object({ groups: v.array(NUMBERS), positions: NUMBERS, nanometres: NUMBERS }),
      scatter: v.object({ mean: MATRIX, covariance: MATRIX }),
    }),
  ),
  targets: v.array(
    v.object({ name: v.string(), aliases: v.array(v.string()), bands: NUMBERS, spectra: MATRIX, backdrop: v.number() }),
  ),
});

const RESULT: StoredFormat<SceneResult> = {
  name: "hsdemix-result",
  version: 1,
  schema: v.object({
    verifier: v.optional(VERIFIER),
    bands: v.optional(v.object({ wavelengths: v.nullable(NUMBERS), reflectanceScale: v.nullable(v.number()) })),
    digests: v.optional(v.record(v.string(), v.string())),
    scenery: v.nullable(v.custom<Scenery>((value) => v.is(v.object({ sights: v.object({}) }), value))),
  }),
};

export function writeSceneResult(
  folder: string,
  result: Omit<SceneResult, "scenery"> & { readonly scenery: Draft<Scenery> | null },
): Promise<void> {
  return writeStored(join(folder, RESULT_FILE), RESULT, result);
}

/** The first release kept this in the report alone, which still serves where the file is absent. */
export async function readSceneResult(folder: string, layers: Size): Promise<SceneResult> {
  return readStored(join(folder, RESULT_FILE), RESULT).catch(async (error: Error) => {
    if (codeOf(error.cause) !== "ENOENT") throw error;
    return { scenery: await earlierScenery(join(folder, REPORT_FILE), layers) };
  });
}

/** Absent for a folder of the first release, or one whose result cannot be read. */
export function readDigests(folder: string): Promise<SceneResult["digests"]> {
  return readStored(joinPath(folder, RESULT_FILE), RESULT).then(
    ({ digests }) => digests,
    () => undefined,
  );
}
