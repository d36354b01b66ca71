// A campaign's sites: its detections, merged across lines and dates into places on the ground.
import { join } from "node:path";
import { groupBy } from "../../../common/group.js";
import { readDetections } from "../../../outputs/result/detections.js";
import { geometryOn } from "../../../outputs/vectors/geometry.js";
import { GeoJsonWriter } from "../../../outputs/vectors/text-formats.js";
import { type Observer, warn } from "../../events.js";
import type { Member } from "../member.js";
import { SITE_FIELDS, type SiteAttributes, siteAttributes } from "./attributes.js";
import { byTime, timeOf } from "./dates.js";
import { findGone } from "./gone.js";
import { assignIds } from "./ids.js";
import { SiteMatcher } from "./match.js";
import { extentAround } from "./patch.js";
import { localResult, MOST_SIGHTINGS, readSightings } from "./sightings.js";
import type { Pin, PlacedScene } from "./site.js";

export interface SiteSearch extends Observer {
  readonly target: string;
  /** The target's stored ids. */
  readonly pins: readonly Pin[];
  readonly siteDistance?: number;
  /** A local folder for this search alone. */
  readonly scratch: string;
}

export interface FoundSites {
  readonly sites: readonly SiteAttributes[];
  readonly pins: readonly Pin[];
  /** The GeoJSON, in `scratch`. */
  readonly file: string;
}

/** Those of the members that have a place on Earth, in the order of time. */
export function placedScenes(members: readonly Member[]): PlacedScene[] {
  return members
    .flatMap(({ globe, ...member }) =>
      globe ? [{ ...member, globe, extent: extentAround(globe.border), time: timeOf(member) }] : [],
    )
    .sort((a, b) => byTime(a.time, b.time));
}

/** Outlines are read again as they are written, so that they need not all be in memory. */
async function writeSites(
  file: string,
  sites: readonly SiteAttributes[],
  results: ReadonlyMap<PlacedScene, string>,
): Promise<void> {
  const byScene = groupBy(sites, ({ scene }) => scene);
  const writer = new GeoJsonWriter(file, SITE_FIELDS);
  try {
    for (const [{ name, globe }, result] of results) {
      const wanted = new Map(byScene.get(name)?.map((site) => [site.detection, site]));
      const geometryOf = geometryOn(globe);
      for (const detection of wanted.size > 0 ? readDetections(result) : []) {
        const site = wanted.get(detection.id);
        if (site) writer.add(site, await geometryOf(detection));
      }
    }
    writer.end();
  } finally {
    writer.close();
  }
}

export async function findSites(scenes: readonly PlacedScene[], search: SiteSearch): Promise<FoundSites> {
  const { target, siteDistance, scratch, signal } = search;
  const matcher = new SiteMatcher(siteDistance);
  const results = new Map<PlacedScene, string>();
  for (const scene of scenes) {
    signal?.throwIfAborted();
    const { detections } = scene.record.targets[target];
    if (detections === 0) continue;
    if (detections > MOST_SIGHTINGS)
      warn(
        search,
        `Only the strongest ${MOST_SIGHTINGS} of its ${detections} detections of ${target} count towards sites.`,
        scene.name,
      );
    const result = await localResult(scene, target, join(scratch, `${results.size}.jsonl`));
    results.set(scene, result);
    matcher.add(scene, readSightings(scene, result, search.pins, siteDistance));
  }
  const gone = await findGone(matcher, target, scenes, signal);
  const { ids, pins } = assignIds(target, [...matcher.sites], search.pins);
  const sites = [...ids].map(([site, id]) => siteAttributes(target, id, site, gone.get(site)));
  const file = join(scratch, "sites.geojson");
  await writeSites(file, sites, results);
  return { sites, pins, file };
}
