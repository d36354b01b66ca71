import type { FieldType } from "../../../geo/vector/geopackage-writer.js";
import { lastOf, type PlacedScene, type Site, type SiteStatus, type SiteVerdict, shownOf, statusOf } from "./site.js";

/** The fields of NAME.sites.geojson, in their order. A new one goes last. */
export const SITE_FIELDS = {
  id: "text",
  first_seen: "text",
  last_seen: "text",
  sightings: "integer",
  status: "text",
  target: "text",
  verdict: "text",
  peak_score: "real",
  area_m2: "real",
  longitude: "real",
  latitude: "real",
  scene: "text",
  detection: "text",
  gone_by: "text",
  gone_in: "text",
} as const satisfies Record<keyof SiteAttributes, FieldType>;

/** A place on the ground at which a campaign's scenes have detected a target. Days are YYYY-MM-DD, in UTC. */
export type SiteAttributes = {
  readonly id: string;
  readonly first_seen: string;
  readonly last_seen: string;
  /** How many scenes have detected it. */
  readonly sightings: number;
  readonly status: SiteStatus;
  readonly target: string;
  /** The best of all its sightings. */
  readonly verdict: SiteVerdict;
  readonly peak_score: number;
  /** From here to `detection`, of the largest sighting on its latest visit. */
  readonly area_m2: number;
  readonly longitude: number;
  readonly latitude: number;
  readonly scene: string;
  readonly detection: string;
  /** The day and the name of the first scene that shows it gone. */
  readonly gone_by: string | null;
  readonly gone_in: string | null;
};

export function siteAttributes(
  target: string,
  id: string,
  site: Site,
  goneIn: PlacedScene | undefined,
): SiteAttributes {
  const { area, centre, scene, detection } = shownOf(site);
  return {
    id,
    first_seen: site.first.scene.time.day,
    last_seen: lastOf(site).scene.time.day,
    sightings: site.scenes.size,
    status: statusOf(site, goneIn !== undefined),
    target,
    verdict: site.verdict,
    peak_score: Number(site.score.toPrecision(9)),
    area_m2: Number(area.toPrecision(7)),
    longitude: centre[0],
    latitude: centre[1],
    scene: scene.name,
    detection,
    gone_by: goneIn?.time.day ?? null,
    gone_in: goneIn?.name ?? null,
  };
}
