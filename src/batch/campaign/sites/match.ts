// Scenes are taken in the order of time. A detection joins the sites that it overlaps, which become one; failing that
// the nearest within the site distance; failing that it is a new site. Nearness alone never joins two sites, so a row
// of close objects stays a row.
import { byTime, isLater } from "./dates.js";
import { mayBeWithin, type Patch, sieveOf } from "./patch.js";
import { type PlacedScene, SITE_VERDICTS, type Sighting, type Site } from "./site.js";

/** Orthorectified scenes commonly agree to a pixel or two. */
const DEFAULT_PIXELS = 2;

/** The widest gap, in metres, between patches that are one place. */
export function siteDistance(given: number | undefined, ...patches: Patch[]): number {
  return given ?? DEFAULT_PIXELS * Math.max(...patches.map(({ pixelMetres }) => pixelMetres));
}

function separation({ latest }: Site, { patch }: Sighting, given: number | undefined): number {
  let least = Infinity;
  for (const { patch: other } of latest)
    least = Math.min(least, patch.separation(other, siteDistance(given, patch, other)));
  return least;
}

/** Those of `sites` that a sighting overlaps, or failing that the nearest. */
function closest(
  sighting: Sighting,
  sites: readonly Site[],
  given: number | undefined,
): { sites: Site[]; gap: number } {
  let found = { sites: [] as Site[], gap: Number.MAX_VALUE };
  for (const site of sites) {
    const gap = separation(site, sighting, given);
    if (gap < found.gap) found = { sites: [site], gap };
    else if (gap === 0) found.sites.push(site);
  }
  return found;
}

function siteOf(sighting: Sighting): Site {
  const { patch: _, ...first } = sighting;
  return {
    first,
    latest: [sighting],
    scenes: new Set([first.scene.name]),
    verdict: first.verdict,
    score: first.score,
    pins: new Map(first.pins),
  };
}

function join(a: Site, b: Site): Site {
  const both = [...a.latest, ...b.latest].sort((x, y) => byTime(x.scene.time, y.scene.time));
  const end = both[both.length - 1].scene.time;
  return {
    first: byTime(a.first.scene.time, b.first.scene.time) <= 0 ? a.first : b.first,
    latest: both.filter(({ scene }) => !isLater(end, scene.time)),
    scenes: new Set([...a.scenes, ...b.scenes]),
    verdict: SITE_VERDICTS.find((verdict) => verdict === a.verdict || verdict === b.verdict) ?? a.verdict,
    score: Math.max(a.score, b.score),
    // Of two entries for one pin the later counts, so the nearest goes last.
    pins: new Map([...a.pins, ...b.pins].sort(([, x], [, y]) => y - x)),
  };
}

/** Gathers a target's sightings into sites. */
export class SiteMatcher {
  readonly sites: Set<Site> = new Set();

  /** `given` is the pipeline's site-distance. */
  constructor(private readonly given: number | undefined) {}

  /** The sites that may lie in a scene. */
  near({ extent }: PlacedScene): Site[] {
    const isNear = ({ patch }: Sighting): boolean => mayBeWithin(patch.extent, extent, siteDistance(this.given, patch));
    return [...this.sites].filter(({ latest }) => latest.some(isNear));
  }

  /** Takes the next scene's sightings. They are held against the earlier scenes' sites, and not against each other. */
  add(scene: PlacedScene, sightings: readonly Sighting[]): void {
    const earlier = this.near(scene).flatMap((site) => site.latest.map(({ patch }) => ({ site, patch })));
    const sieve = sieveOf(earlier, ({ patch }) => patch.extent);
    const widest = earlier.reduce((most, { patch }) => Math.max(most, siteDistance(this.given, patch)), 0);
    const candidates = ({ patch }: Sighting): Site[] => {
      const found = sieve(patch.extent, Math.max(widest, siteDistance(this.given, patch)));
      return [...new Set(found.map(({ site }) => site))];
    };
    const successors = new Map<Site, Site>();
    const current = (site: Site): Site => {
      let now = site;
      while (successors.has(now)) now = successors.get(now) as Site;
      return now;
    };
    const matches = sightings.map((sighting) => ({ sighting, ...closest(sighting, candidates(sighting), this.given) }));
    for (const { sighting, sites, gap } of matches.sort((a, b) => a.gap - b.gap)) {
      // If this scene has seen the site closer by, it has also told this detection from it.
      const found = [...new Set(sites.filter((site) => gap === 0 || !successors.has(site)).map(current))];
      const joined = [...found, siteOf(sighting)].reduce(join);
      for (const site of found) {
        this.sites.delete(site);
        successors.set(site, joined);
      }
      this.sites.add(joined);
    }
  }
}
