import { join } from "node:path";
import type { Point } from "../../../geo/crs/projection.js";
import { readDetections } from "../../../outputs/result/detections.js";
import { resultFileOf } from "../../../run/finished.js";
import type { Detection } from "../../../stages/segment/detection.js";
import { verdictOf } from "../../../stages/segment/detection.js";
import { smallPieces, writeLocalFile } from "../../../storage/files.js";
import { withTemporaryFolder } from "../../../storage/temporary.js";
import { siteDistance } from "./match.js";
import { type Extent, mayBeWithin, Patch, sieveOf } from "./patch.js";
import type { Pin, PlacedScene, Sighting, SiteVerdict } from "./site.js";

/** Of one target in one scene. Each is held against every site in the scene, so time grows with their square. */
export const MOST_SIGHTINGS = 5000;
const PIECE_BYTES = 2 ** 16;

/** A file on this machine with a scene's stored detections, which is `copy` if the scene's folder has none to offer. */
export async function localResult({ folder, record }: PlacedScene, target: string, copy: string): Promise<string> {
  if (record.targets[target].files.result) return resultFileOf(folder, record, target, copy);
  // Finding detections again unpacks whole layers, which must not pile up.
  return withTemporaryFolder(async (scratch) => {
    await writeLocalFile(
      copy,
      smallPieces(await resultFileOf(folder, record, target, join(scratch, "found")), PIECE_BYTES),
    );
    return copy;
  });
}

function pinsAt(patch: Patch, pins: readonly Pin[], limit: number): [Pin, number][] {
  return pins
    .filter((pin) => mayBeWithin(extentOf(pin), patch.extent, limit))
    .map((pin): [Pin, number] => [pin, patch.distanceFrom(pin.at, limit)])
    .filter(([, distance]) => distance <= limit);
}

function extentOf({ at }: Pin): Extent {
  return { centre: at, reach: [0, 0] };
}

/** Null for a detection that is no sighting. An analyst's mark outranks a rejection. */
function standingOf(detection: Detection): SiteVerdict | null {
  const [verdict, { review }] = [verdictOf(detection), detection];
  if (review === "false") return null;
  return verdict !== "rejected" ? verdict : review === "true" ? "possible" : null;
}

/** A scene's strongest detections, less those that were rejected or marked false. `given` is the pipeline's site-distance. */
export function readSightings(
  scene: PlacedScene,
  result: string,
  pins: readonly Pin[],
  given: number | undefined,
): Sighting[] {
  const { globe, record, extent } = scene;
  const sightings: Sighting[] = [];
  let sieve: ReturnType<typeof sieveOf<Pin>> | undefined;
  for (const detection of readDetections(result)) {
    if (detection.isListed && detection.rank > MOST_SIGHTINGS) break;
    const verdict = standingOf(detection);
    if (!verdict) continue;
    const { id, peak: score, pixels, centroid, peakColumn, peakRow } = detection;
    const patch = new Patch(detection, record.layers, globe);
    const limit = siteDistance(given, patch);
    sieve ??= sieveOf(
      pins.filter((pin) => mayBeWithin(extentOf(pin), extent, limit)),
      extentOf,
    );
    const peak: Point = globe.place([peakColumn + 0.5, peakRow + 0.5]);
    const [area, centre] = [pixels * globe.pixelArea(centroid), globe.place(centroid)];
    sightings.push({
      scene,
      detection: id,
      patch,
      verdict,
      score,
      area,
      centre,
      peak,
      pins: pinsAt(patch, sieve(patch.extent, limit), limit),
    });
  }
  return sightings;
}
