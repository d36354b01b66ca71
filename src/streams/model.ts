// The model that tiles are scored with: the shared dictionary, the scene's normalization, and its fit.

import * as v from "valibot";
import { InputError } from "../common/errors.js";
import type { Preprocessing } from "../compute/kernels/pack.js";
import type { Sums } from "../demix/background/sums.js";
import type { SceneInfo } from "../raster/scene.js";
import { withContext } from "../run/context.js";
import { surveyAlone } from "../run/demix-scene.js";
import { checkJob } from "../run/job.js";
import { MODEL_FILE, type ModelFile, SUMS, sensorOf, storedModel } from "../run/model-file.js";
import { explicit } from "../run/settings.js";
import { planVerification, readLibraries } from "../run/verification.js";
import { type FitCheck, fitScenes, screenRegion } from "../stages/fit/fit.js";
import { takeOutCommon } from "../stages/fit/take-out.js";
import { sceneLambdas } from "../stages/score/apg/solver.js";
import { checkWritable } from "../storage/files.js";
import { folderOf } from "../storage/paths.js";
import type { StoredFormat } from "../storage/stored-format.js";
import { readStored, writeStored } from "../storage/stored-format.js";
import { withTemporaryFolder } from "../storage/temporary.js";
import { checkTaken, type FitOptions } from "./options.js";
import type { Model } from "./tile.js";

/** From a tile's values to the model's: a correction to reflectance if it has one, and the limit past which they are wild. */
type Levels = Pick<Preprocessing, "gains" | "offsets" | "limit">;

export interface ModelContent extends ModelFile {
  /** A campaign's model has none, since each of its scenes gets its own. */
  readonly levels?: Levels;
  /** Where some target is a common material: the sums without it, and the lambdas of the whole scene, which apg uses. */
  readonly common?: { readonly rests: readonly (Sums | null)[]; readonly lambdas: readonly number[] };
  /** The scene that it was fitted to. It is not saved. */
  readonly path?: string;
}

const COMMON = v.object({ rests: v.array(v.nullable(SUMS)), lambdas: v.array(v.number()) });
const LEVELS = v.object({ gains: v.array(v.number()), offsets: v.array(v.number()), limit: v.number() });

/** A campaign's model file, with more keys. */
const SAVED_MODEL: StoredFormat<ModelContent> = {
  ...MODEL_FILE,
  schema: v.pipe(
    v.intersect([MODEL_FILE.schema, v.object({ levels: v.optional(LEVELS), common: v.optional(COMMON) })]),
    v.check(
      ({ sums, levels }) =>
        !levels || [levels.gains, levels.offsets].every(({ length }) => length === sums.bands.length),
    ),
  ),
  remedy: "Give a file that saveModel or a campaign wrote.",
};

const contents: WeakMap<Model, ModelContent> = new WeakMap();

function modelOf(content: ModelContent): Model {
  const model = { targets: content.targets.map(({ name }) => name), ...structuredClone(content.sensor) };
  contents.set(model, content);
  return model;
}

export function contentOf(model: Model): ModelContent {
  const content = contents.get(model);
  if (content) return content;
  throw new InputError("model: expected what fitModel or loadModel resolves to. Await it, and pass it on uncopied.");
}

/** The preprocessing less the file's own gains and offsets, which tiles have had already. */
function levelsOf(info: SceneInfo, { bands, gains, offsets, limit }: Preprocessing): Levels {
  const further = bands.map((band, i) => gains[i] / (info.gains?.[band] ?? 1));
  return {
    gains: further,
    offsets: bands.map((band, i) => offsets[i] - further[i] * (info.offsets?.[band] ?? 0)),
    limit,
  };
}

/** Detect's stages up to the fit. The read that checks the fit scores nothing here. */
export async function fitModel({ scene: path, ...options }: FitOptions): Promise<Model> {
  checkTaken("fitModel", options);
  const job = checkJob(options);
  return withTemporaryFolder((scratch) =>
    withContext(path, job, scratch, async (context) => {
      const { engine, scene } = context;
      const libraries = await readLibraries(job.settings, scene.info);
      const start = await surveyAlone(context, job, undefined, libraries);
      const materials = planVerification(job, start.prepared, start.model, libraries)?.common ?? [];
      const { prepared, model: unfitted, pools } = await takeOutCommon(engine, start, materials);
      const { rests } = unfitted;
      const common = rests && { rests, lambdas: job.method.demixes ? await sceneLambdas(engine, start) : [] };
      const { region } = prepared;
      const read: FitCheck["read"] = async (_scene, screenings) =>
        screenings.length === 0 ? [] : screenRegion(engine, region, screenings);
      const model = await fitScenes(engine, unfitted, [pools], { read });
      const targetWarnings = model.targets.flatMap(({ name, warnings }, i) =>
        model.fits[i]?.converged === false
          ? [...warnings, `${name}: the fit stopped short of its tolerance. Raise --iterations.`]
          : warnings,
      );
      for (const warning of new Set([...prepared.warnings, ...targetWarnings])) job.watcher.onWarning?.(warning);
      const stored = storedModel(sensorOf(scene.info), { ...model, settings: explicit(job.settings) });
      return modelOf({
        ...stored,
        common,
        levels: levelsOf(scene.info, region.reading.preprocessing),
        path: scene.info.path,
      });
    }),
  );
}

export async function saveModel(model: Model, path: string): Promise<void> {
  const content = contentOf(model);
  await checkWritable(folderOf(path), path);
  await writeStored(path, SAVED_MODEL, { ...content, path: undefined });
}

export async function loadModel(path: string): Promise<Model> {
  const content = await readStored(path, SAVED_MODEL);
  if (content.sums.isCorrected && !content.levels) {
    throw new InputError(
      `${path}: its campaign corrects each scene to reflectance, which tiles cannot show how to do. Use fitModel on the scene.`,
    );
  }
  return modelOf(content);
}
