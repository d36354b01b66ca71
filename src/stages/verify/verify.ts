// Verification. In: each target's components, and the scene. Out: a verdict on each of the strongest. A score says that
// a pixel is more like the target than the background is, so any odd pixel becomes a detection of almost anything. Here
// the target has to explain the detection's spectrum better than the ground around it does, better than an unknown
// material does, and as well as any rival: demix/identify/hypotheses.ts has the equations.

import { fairShare } from "../../common/numbers.js";
import type { Watcher } from "../../common/progress.js";
import type { Window } from "../../geo/window.js";
import { cropLookup } from "../../raster/crop.js";
import type { Lookup, Scene } from "../../raster/scene.js";
import type { Component, Components } from "../segment/components.js";
import { annotate, type Segmentation } from "../segment/segment.js";
import type { Judges } from "./judges.js";
import { observe, type Sighting } from "./observe.js";
import { coreOf, PIXEL, type Place, ringOf, WINDOW_ROWS, windowAround } from "./places.js";
import type { Verifier } from "./verifier.js";

/**
 * So many of each target's strongest detections are checked. Where most of the last ones were rejected, so are as many
 * again as before, up to the most for a whole run. docs/limits.md states the same figures.
 */
export const MOST_CHECKED = { each: 100, all: 5000 } as const;

export interface Verifying {
  readonly scene: Scene;
  /** The part of it that the layers cover. */
  readonly window: Window;
  readonly verifier: Verifier;
  readonly judges: Judges;
}

type Found = Omit<Component, "outline">;

/** Each PIXEL of a window, as ground or no data. `rows` are its whole rows of scores, each `stride` long. */
function groundIn({ column, width, height }: Window, rows: Float32Array, stride: number): Uint8Array {
  const kinds = new Uint8Array(width * height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++)
      kinds[y * width + x] = Number.isNaN(rows[y * stride + column + x]) ? PIXEL.noData : PIXEL.ground;
  }
  return kinds;
}

/** Marks the component's own pixels in a window, and those of its neighbours. */
function markComponents(
  kinds: Uint8Array,
  { column: left, row: top, width, height }: Window,
  components: Components,
  own: number,
): void {
  components.eachRun(top, height, (index, row, start, end) => {
    const kind = index === own ? PIXEL.own : PIXEL.other;
    for (let x = Math.max(0, start - left); x < Math.min(width, end - left); x++) kinds[(row - top) * width + x] = kind;
  });
}

/** On a swath the layers are on the map, where `lookup` says which of the scene's pixels each one is. */
async function placeOf(
  { scene, window: layers }: Verifying,
  lookup: Lookup | null,
  { score, components }: Segmentation,
  found: Found,
  spare: Float32Array,
): Promise<Place> {
  const window = windowAround(found.bounds, found.peakRow, found.peakColumn, score);
  const { column: left, row: top, width, height } = window;
  const rows = await score.readRows(0, top, height, spare);
  const inRows = (at: number): number => Math.floor(at / width) * score.width + left + (at % width);
  const kinds = groundIn(window, rows, score.width);
  markComponents(kinds, window, components, found.index);
  const place = { core: coreOf(kinds, (at) => rows[inRows(at)]), ring: ringOf(kinds, window) };
  if (!lookup) {
    const corner = (layers.row + top) * scene.info.width + layers.column + left;
    return mapped(place, (at) => corner + Math.floor(at / width) * scene.info.width + (at % width));
  }
  const pairs = await lookup.readRows(top, height);
  return distinct(mapped(place, (at) => pairs[2 * inRows(at) + 1] * scene.info.width + pairs[2 * inRows(at)]));
}

function mapped({ core, ring }: Place, inScene: (at: number) => number): Place {
  return { core: core.map(inScene), ring: ring.map(inScene) };
}

/** Several pixels of a map may be one of its swath. */
function distinct({ core, ring }: Place): Place {
  return { core: [...new Set(core)], ring: [...new Set(ring)].filter((pixel) => !core.includes(pixel)) };
}

/** Gives a verdict to those of each target's `found` that have none yet. */
async function check(
  verifying: Verifying,
  lookup: Lookup | null,
  segmentations: readonly Segmentation[],
  found: readonly (readonly Found[])[],
  watcher: Watcher,
): Promise<void> {
  const { scene, verifier, judges } = verifying;
  const spare = new Float32Array(WINDOW_ROWS * (segmentations[0]?.score.width ?? 0));
  // Targets that are alike are detected at the same places, each of which is then read and explained once.
  const shared = new Map<string, Sighting & { readonly claims: { target: number; index: number }[] }>();
  for (const [target, segmentation] of segmentations.entries()) {
    const { backdrop } = verifier.targets[target];
    for (const component of found[target]) {
      const { index } = component;
      if (segmentation.annotations.get(index)?.verification) continue;
      const { core, ring } = await placeOf(verifying, lookup, segmentation, component, spare);
      const key = `${backdrop} ${core} ${ring}`;
      const sighting = shared.get(key) ?? { core, ring, bins: verifier.backdrops[backdrop].bins, claims: [] };
      sighting.claims.push({ target, index });
      shared.set(key, sighting);
    }
    if (segmentations.length > 1) segmentation.components.park();
  }
  const sightings = [...shared.values()];
  await observe(scene, verifier.preprocessing, sightings, watcher, (i, observation) => {
    for (const { target, index } of sightings[i].claims)
      annotate(segmentations[target], index, { verification: judges.judge(target, observation) });
  });
}

export async function verify(
  verifying: Verifying,
  segmentations: readonly Segmentation[],
  watcher: Watcher,
): Promise<void> {
  const lookup = await cropLookup(verifying.scene, verifying.window);
  const checked = segmentations.map(() => 0);
  let wanted = segmentations.map((): number => MOST_CHECKED.each);
  for (let left: number = MOST_CHECKED.all; wanted.some(Boolean); ) {
    const next = segmentations.map(({ components }, i) => {
      const found = wanted[i] > 0 ? components.strongest(checked[i] + wanted[i]).slice(checked[i]) : [];
      if (segmentations.length > 1) components.park();
      return found;
    });
    const most = fairShare(
      next.map(({ length }) => length),
      left,
    );
    const batches = next.map((found) => found.slice(0, most));
    await check(verifying, lookup, segmentations, batches, watcher);
    wanted = batches.map((batch, i) => {
      const isRejected = ({ index }: Found): boolean =>
        segmentations[i].annotations.get(index)?.verification?.verdict === "rejected";
      checked[i] += batch.length;
      left -= batch.length;
      return batch.length === wanted[i] && 2 * batch.filter(isRejected).length > batch.length ? checked[i] : 0;
    });
  }
}
