// Sites are found afresh from the scenes each time, so that they follow a new threshold or a deleted scene. Only their
// ids are stored, each pinned to a point on the ground. An id whose site is not found stays pinned, in case it returns.

import { createHash } from "node:crypto";
import * as v from "valibot";
import { allPresent, replaceJson } from "../../../storage/files.js";
import { joinPath } from "../../../storage/paths.js";
import { readStored, type StoredFormat } from "../../../storage/stored-format.js";
import type { Pin } from "./site.js";
import { type Site, shownOf } from "./site.js";

const STORE_FILE = "campaign.sites.json";
const ID_DIGITS = 6;

const PIN = v.object({ target: v.string(), id: v.string(), at: v.tuple([v.number(), v.number()]) });

const STORE: StoredFormat<{ pins: Pin[] }> = {
  name: "hsdemix-sites",
  version: 1,
  schema: v.object({ pins: v.array(PIN) }),
};

/** The oldest first. */
export async function readPins(out: string): Promise<Pin[]> {
  return (await allPresent(out, [STORE_FILE])) ? (await readStored(joinPath(out, STORE_FILE), STORE)).pins : [];
}

export function writePins(out: string, pins: readonly Pin[]): Promise<void> {
  return replaceJson(joinPath(out, STORE_FILE), { format: STORE.name, version: STORE.version, pins });
}

/** From the first sighting and not from a count, so that the same scenes give the same ids, also if the store is lost. */
function newId({ first }: Site, target: string, taken: ReadonlyMap<string, Pin>): string {
  for (let salt = 0; ; salt++) {
    const hash = createHash("sha256").update(JSON.stringify([target, first.scene.name, first.detection, salt]));
    const id = `S${hash.digest("hex").slice(0, ID_DIGITS)}`;
    if (!taken.has(id)) return id;
  }
}

/**
 * Gives each of a target's sites the nearest pin's id, the oldest of equals, or else a new one. Returns the target's
 * `pins` too, with the new ones added, and with those that have slipped off their sites moved back.
 */
export function assignIds(
  target: string,
  sites: readonly Site[],
  pins: readonly Pin[],
): { ids: Map<Site, string>; pins: Pin[] } {
  const ages = new Map(pins.map((pin, i) => [pin, i]));
  const claims = sites.flatMap((site) => [...site.pins].map(([pin, distance]) => ({ site, pin, distance })));
  claims.sort((a, b) => a.distance - b.distance || (ages.get(a.pin) ?? 0) - (ages.get(b.pin) ?? 0));
  const byId = new Map(pins.map((pin) => [pin.id, pin]));
  const [ids, claimed] = [new Map<Site, string>(), new Set<Pin>()];
  for (const { site, pin, distance } of claims) {
    if (ids.has(site) || claimed.has(pin)) continue;
    claimed.add(pin);
    ids.set(site, pin.id);
    if (distance > 0) byId.set(pin.id, { ...pin, at: shownOf(site).peak });
  }
  for (const site of sites.filter((other) => !ids.has(other))) {
    const id = newId(site, target, byId);
    ids.set(site, id);
    byId.set(id, { target, id, at: site.first.peak });
  }
  return { ids, pins: [...byId.values()] };
}
