import { InputError } from "../common/errors.js";
import { allFinished } from "../common/promises.js";
import { countOf } from "../demix/background/sums.js";
import { scoredScene } from "../stages/score/place-layers.js";
import { keepInflatedBlocks } from "../storage/inflated-blocks.js";
import { inSession } from "../storage/session.js";
import { withContext } from "./context.js";
import type { Demixed, Resumption } from "./demix-scene.js";
import { demixScene } from "./demix-scene.js";
import { diagnose } from "./diagnose.js";
import { checkJob, type JobOptions } from "./job.js";
import type { RunRecord } from "./record.js";
import { explicit } from "./settings.js";
import { type Folders, withStaging } from "./staging.js";

export interface DetectOptions extends JobOptions {
  /** A path or a URL. */
  scene: string;
  /** The folder for the layers. */
  out: string;
}

function warningsOf({ prepared, solution }: Demixed): string[] {
  const { model, region, filled, valid } = solution;
  const { nodata } = region.scene.info;
  const all = [...prepared.warnings, ...solution.warnings, ...model.targets.flatMap((target) => target.warnings)];
  if (filled > 0 && nodata !== 0) {
    all.push(
      `${filled} of ${filled + valid} pixels are fill that the scene does not declare (one value in every band, or one spectrum repeated along the margin). They were left out.`,
    );
  }
  if (countOf(model.sums) <= model.sums.bands.length) {
    all.push(
      `The scene has ${countOf(model.sums)} valid pixels for ${model.sums.bands.length} bands: too few to learn its background from. Take the scores with care.`,
    );
  }
  for (const [i, { details: fit }] of solution.targets.entries()) {
    if (fit && !fit.converged) {
      all.push(
        `${model.targets[i].name}: the solver stopped short of its tolerance after ${fit.iterations} iterations, with a duality gap of ${fit.gap.toPrecision(2)}. Raise --iterations.`,
      );
    }
  }
  return [...new Set(all)];
}

/** Finds the targets in a scene, writes the layers, the detections and the report to `out`, and returns run.json. */
export function detect(options: DetectOptions & Resumption): Promise<RunRecord> {
  return inSession({ signal: options?.signal }, () => detectInSession(options));
}

async function detectInSession({
  scene: path,
  out,
  model,
  checkpoint,
  ...options
}: DetectOptions & Resumption): Promise<RunRecord> {
  if (typeof path !== "string" || typeof out !== "string")
    throw new InputError("detect needs `scene` and `out`, each a path.");
  const job = checkJob(options);
  const { settings, sources, watcher } = job;
  const work = (folders: Folders): Promise<RunRecord> => {
    keepInflatedBlocks(folders.scratch);
    return withContext(path, job, folders.scratch, async (context) => {
      const { backend, workers } = context.engine;
      // The writers load while this thread waits for the passes.
      const [demixed, { publish }] = await allFinished([
        demixScene(context, job, { model, checkpoint }),
        import("./publish.js"),
      ]);
      const { solution, files } = demixed;
      const { region } = solution;
      const diagnoses = solution.targets.map((_, target) => diagnose(solution.model, target, settings));
      const warnings = [...warningsOf(demixed), ...diagnoses.flatMap((diagnosis) => diagnosis?.warnings ?? [])];
      for (const warning of warnings) watcher.onWarning?.(warning);
      const scored = await scoredScene(folders.scratch, solution);
      const targets = scored.targets.map((target, i) => ({
        ...target,
        details: { ...target.details, theory: diagnoses[i]?.theory },
      }));
      return publish(
        { ...scored, targets },
        {
          ...folders,
          settings: explicit(settings),
          sources,
          out,
          inputs: [...context.scene.info.files, ...files],
          backend: backend.name,
          warnings,
          details: {
            kernels: backend.detail,
            threads: workers.length,
            tile: region.tile,
            window: region.window,
            correction: demixed.prepared.correction ?? undefined,
            // Only a campaign gives a model, and it keeps each scene's folder beside its index.
            index: model && "../index.html",
            validPixels: solution.valid,
            scoringReads: solution.reads,
          },
          watcher,
          workers,
        },
      );
    });
  };
  return withStaging(out, work, undefined, watcher.onWarning);
}
