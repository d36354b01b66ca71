import { setImmediate } from "node:timers/promises";
import { Room } from "../../common/room.js";
import { writeTextParts } from "../../storage/text-file.js";
import { type Draft, REPORT_VERSION, type ReportData, type Scenery, type TargetData } from "./data.js";
import { groundOf } from "./ground.js";
import { reportHtml } from "./html.js";
import type { ReportInput } from "./input.js";
import { gatherScenery } from "./scenery.js";
import { allowanceOf, describeTarget } from "./target.js";

const NO_SCENERY =
  "The earlier report is gone, and with it the picture and the spectra. Run detect again to have them.";

/** Writes one page that works offline and stays under 5 MB. It returns what it took of the scene, to be kept. */
export async function writeReport(path: string, input: ReportInput): Promise<Draft<Scenery> | null> {
  const { scene, globe, settings, index, correction } = input;
  const { width, height } = input.targets[0].score;
  const allowance = allowanceOf(input.targets);
  const targets: Draft<TargetData>[] = [];
  const room = new Room();
  for (const target of input.targets) {
    targets.push(await describeTarget(target, allowance, globe, room));
    // The threads that write the layers meanwhile may be waiting for their next job.
    await setImmediate();
  }
  const [scenePath, scenery] =
    "scenery" in scene ? [scene.path, scene.scenery] : [scene.info.path, await gatherScenery(scene, targets, room)];
  const ground = globe && groundOf({ width, height }, globe);
  const origin = globe ? null : (input.origin ?? ([0, 0] as const));
  const data: Draft<ReportData> = {
    version: REPORT_VERSION,
    width,
    height,
    scene: scenePath,
    origin,
    ground,
    unit: correction ? "reflectance" : "scene units",
    scenery,
    targets,
  };
  const warnings = scenery ? input.warnings : [...input.warnings, NO_SCENERY];
  await writeTextParts(path, reportHtml(data, { index, correction, settings, warnings }));
  return scenery;
}
