import { openScene } from "../raster/open.js";
import { resolveTarget } from "../spectra/resolve.js";
import { withTemporaryFolder } from "../storage/temporary.js";
import { judge, type Outcome } from "./outcome.js";
import type { Plan } from "./plan.js";

/** Foretells which of a plan's scenes would wait or fail, as far as opening them and their targets tells. */
export async function preview({ pipeline, toScore }: Plan, signal: AbortSignal | undefined): Promise<Outcome[]> {
  const { reader, variable, nodata, wavelengths, glt } = pipeline.settings;
  const outcomes: Outcome[] = [];
  for (const scene of toScore) {
    signal?.throwIfAborted();
    await withTemporaryFolder(async (scratch) => {
      const opened = await openScene(scene.path, { reader, variable, nodata, wavelengths, glt, scratch });
      try {
        for (const [name, sources] of Object.entries(pipeline.targets)) {
          for (const source of [sources].flat())
            await resolveTarget(name, source, opened, { allowEmpty: pipeline.model !== null });
        }
      } finally {
        await opened.close();
      }
    }).catch(async (error: unknown) => outcomes.push(await judge(pipeline, scene, error)));
  }
  return outcomes;
}
