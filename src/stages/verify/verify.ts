import { fairShare } from "../../common/numbers.js";
import type { Watcher } from "../../common/progress.js";
import type { Window } from "../../geo/window.js";
import { cropLookup } from "../../raster/crop.js";
import type { Lookup, Scene } from "../../raster/scene.js";
import type { Component } from "../segment/components.js";
import { annotate, type Segmentation } from "../segment/segment.js";
import type { Judges } from "./judges.js";
import { observe, type Sighting } from "./observe.js";
import { coreOf, PIXEL, type Place, ringOf, windowAround } from "./places.js";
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

/** On a swath the layers are on the map, where `lookup` says which of the scene's pixels each one is. */
async function placeOf(
  { scene, window: layers }: Verifying,
  lookup: Lookup | null,
  { score, components }: Segmentation,
  found: Found,
): Promise<Place> {
  const window = windowAround(found.bounds, found.peakRow, found.peakColumn, score);
  const { column: left, row: top, width, height } = window;
  const [rows, pairs] = await Promise.all([score.readRows(0, top, height), lookup?.readRows(top, height)]);
  const inRows = (at: number): number => Math.floor(at / width) * score.width + left + (at % width);
  const scores = new Float32Array(width * height);
  const kinds = new Uint8Array(scores.length);
  for (let at = 0; at < scores.length; at++) {
    scores[at] = rows[inRows(at)];
    kinds[at] = Number.isNaN(scores[at]) ? PIXEL.noData : PIXEL.ground;
  }
  components.eachRun(top, height, (index, row, start, end) => {
    if (end <= left || start >= left + width) return;
    const first = (row - top) * width;
    kinds.fill(
      index === found.index ? PIXEL.own : PIXEL.other,
      first + Math.max(0, start - left),
      first + Math.min(width, end - left),
    );
  });
  const inScene = (at: number): number =>
    pairs
      ? pairs[2 * inRows(at) + 1] * scene.info.width + pairs[2 * inRows(at)]
      : (layers.row + top + Math.floor(at / width)) * scene.info.width + layers.column + left + (at % width);
  const core = new Set(coreOf(kinds, scores).map(inScene));
  return {
    core: [...core],
    ring: [...new Set(ringOf(kinds, window).map(inScene))].filter((pixel) => !core.has(pixel)),
  };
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
  // Targets that are alike are detected at the same places, each of which is then read and explained once.
  const shared = new Map<string, Sighting & { readonly claims: { target: number; index: number }[] }>();
  for (const [target, segmentation] of segmentations.entries()) {
    const { backdrop } = verifier.targets[target];
    for (const component of found[target]) {
      const { index } = component;
      if (segmentation.annotations.get(index)?.verification) continue;
      const { core, ring } = await placeOf(verifying, lookup, segmentation, component);
      const key = `${backdrop} ${core.toSorted((a, b) => a - b)} ${ring}`;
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
