import { CARTESIAN_REFERENCE, GeoPackageWriter, WGS84_REFERENCE } from "../../geo/vector/geopackage-writer.js";
import { withBreaks } from "../breaks.js";
import { readDetections } from "../result/detections.js";
import { ATTRIBUTES, attributesOf, type Ground } from "./attributes.js";
import { geometryOn } from "./geometry.js";

/** A GeoPackage takes each outline whole. One of this many runs has up to a million corners. */
const MOST_RUNS = 250_000;

/** A target's listed detections, from its stored `result`, in the coordinates of its GeoJSON. */
export async function writeGeoPackage(
  path: string,
  { target, result }: { readonly target: string; readonly result: string },
  ground: Ground,
  signal?: AbortSignal,
): Promise<void> {
  const reference = ground.globe ? WGS84_REFERENCE : CARTESIAN_REFERENCE;
  const writer = await GeoPackageWriter.create(path, { name: "detections", fields: ATTRIBUTES, reference });
  const geometryOf = geometryOn(ground.globe);
  try {
    await withBreaks(readDetections(result), signal, async (detection) => {
      if (!detection.isListed) return;
      if (detection.runs > MOST_RUNS) throw new RangeError("a detection's outline is too large for it");
      writer.add(attributesOf(target, detection, ground), (await geometryOf(detection)).polygons);
    });
    writer.end();
  } finally {
    writer.close();
  }
}
