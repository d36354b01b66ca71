// A site is gone only on evidence: a later scene has valid pixels over it, and they score under the threshold at which
// it was last seen. So a cloud, the edge of a line, or a scene with a stricter threshold makes nothing go.
import { groupBy } from "../../../common/group.js";
import { sampleAt } from "../../../compute/block.js";
import type { Point } from "../../../geo/crs/projection.js";
import { intersect, wholeWindow } from "../../../geo/window.js";
import { openScene } from "../../../raster/open.js";
import { joinPath } from "../../../storage/paths.js";
import { isLater } from "./dates.js";
import type { SiteMatcher } from "./match.js";
import { lastOf, type PlacedScene, type Site, shownOf } from "./site.js";

/** All of a small site, while a stray bad pixel in a large one does not keep it for ever. */
const LEAST_VALID_SHARE = 0.9;

/** A layer's values at these pixels; NaN outside it. Each of its tiles is read once. */
async function valuesAt(layer: string, pixels: readonly Point[]): Promise<Float32Array> {
  const values = new Float32Array(pixels.length).fill(Number.NaN);
  const scene = await openScene(layer);
  try {
    const { width, height } = scene.info.chunk;
    const cornerOf = ([x, y]: Point): Point => [width * Math.floor(x / width), height * Math.floor(y / height)];
    for (const inTile of groupBy(pixels.keys(), (i) => String(cornerOf(pixels[i]))).values()) {
      const [column, row] = cornerOf(pixels[inTile[0]]);
      const window = intersect({ column, row, width, height }, wholeWindow(scene.info));
      if (!window) continue;
      const block = await scene.read(window);
      for (const i of inTile) {
        const [x, y] = [Math.floor(pixels[i][0]) - column, Math.floor(pixels[i][1]) - row];
        if (x < block.width && y < block.height) values[i] = sampleAt(block, y, x, 0);
      }
    }
    return values;
  } finally {
    await scene.close();
  }
}

async function absentFrom(scene: PlacedScene, target: string, sites: readonly Site[]): Promise<Site[]> {
  const pixels = sites.map((site) => Array.from(shownOf(site).patch.samples(), (place) => scene.globe.locate(place)));
  const scores = await valuesAt(joinPath(scene.folder, scene.record.targets[target].files.score), pixels.flat());
  let end = 0;
  return sites.filter((site, i) => {
    const start = end;
    end += pixels[i].length;
    const valid = scores.subarray(start, end).filter((score) => !Number.isNaN(score));
    const { threshold } = shownOf(site).scene.record.targets[target];
    return valid.length >= LEAST_VALID_SHARE * pixels[i].length && valid.every((score) => score <= threshold);
  });
}

/** For each site that is gone, the first of `scenes` that shows it. They are in the order of time. */
export async function findGone(
  matcher: SiteMatcher,
  target: string,
  scenes: readonly PlacedScene[],
  signal?: AbortSignal,
): Promise<Map<Site, PlacedScene>> {
  const gone = new Map<Site, PlacedScene>();
  for (const scene of scenes) {
    signal?.throwIfAborted();
    const unseen = matcher
      .near(scene)
      .filter((site) => !gone.has(site) && isLater(scene.time, lastOf(site).scene.time));
    if (unseen.length > 0) for (const site of await absentFrom(scene, target, unseen)) gone.set(site, scene);
  }
  return gone;
}
