import type { Verdict } from "../../../demix/identify/verification.js";
import type { Point } from "../../../geo/crs/projection.js";
import type { Globe } from "../../../geo/globe.js";
import type { Member } from "../member.js";
import { isLater, type SceneTime } from "./dates.js";
import type { Extent, Patch } from "./patch.js";

export const SITE_STATUSES = ["new", "seen again", "gone"] as const;
export type SiteStatus = (typeof SITE_STATUSES)[number];

/** The verdicts that a site can have, the best first. */
export const SITE_VERDICTS = ["confirmed", "possible", "unchecked"] as const satisfies readonly Verdict[];
export type SiteVerdict = (typeof SITE_VERDICTS)[number];

/** A scene whose place on Earth is known. */
export interface PlacedScene extends Member {
  readonly globe: Globe;
  readonly extent: Extent;
  readonly time: SceneTime;
}

/** A site's id, tied to a longitude and latitude. */
export interface Pin {
  readonly target: string;
  readonly id: string;
  readonly at: Point;
}

/** A detection, as one look at a site. */
export interface Sighting {
  readonly scene: PlacedScene;
  readonly detection: string;
  readonly patch: Patch;
  readonly verdict: SiteVerdict;
  readonly score: number;
  /** Square metres. */
  readonly area: number;
  /** Longitude and latitude: of its centroid, and of its best pixel, which unlike the centroid always lies in it. */
  readonly centre: Point;
  readonly peak: Point;
  /** The stored ids that lie in or near it, with their distances. */
  readonly pins: readonly (readonly [Pin, number])[];
}

/** A place on the ground, and what is kept of the sightings of it. */
export interface Site {
  readonly first: Omit<Sighting, "patch">;
  /** Those of its latest visit, in the order of time. Earlier outlines are let go, so that memory does not grow. */
  readonly latest: readonly Sighting[];
  readonly scenes: ReadonlySet<string>;
  /** The best of all its sightings. */
  readonly verdict: SiteVerdict;
  readonly score: number;
  readonly pins: ReadonlyMap<Pin, number>;
}

export function lastOf({ latest }: Site): Sighting {
  return latest[latest.length - 1];
}

/** The sighting that stands for a site: the largest of its latest visit, since a line's edge may cut the others. */
export function shownOf({ latest }: Site): Sighting {
  return latest.reduce((a, b) => (b.area > a.area || (b.area === a.area && b.score > a.score) ? b : a));
}

export function statusOf(site: Site, isGone: boolean): SiteStatus {
  if (isGone) return "gone";
  return isLater(lastOf(site).scene.time, site.first.scene.time) ? "seen again" : "new";
}
