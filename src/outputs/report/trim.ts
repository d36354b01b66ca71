// Spends the page's bytes on its places, in the order in which a reader would miss them.
import { toBase64 } from "../../common/bytes.js";
import { BUDGET } from "./budget.js";
import { CHIP, type Place, type ReportData, type Sight, sightKey } from "./data.js";

/** Enough for a thumbnail, and for a small detection with its ground. */
const SMALL_CHIP = 16;

/** How much of a place the page holds. Each includes those before it. */
const DETAIL = { none: 0, row: 1, closeUp: 2, wideView: 3 } as const;

function bytesIn(value: unknown): number {
  const text = JSON.stringify(value);
  // The page spells each "<" in six bytes.
  return Buffer.byteLength(text) + 5 * (text.split("<").length - 1) + 1;
}

/** The middle of a chip, as much as `detail` allows. */
function chipFor(detail: number, chip: string | null, bytesPerPixel: number): string | null {
  if (detail < DETAIL.closeUp || chip === null) return null;
  const bytes = Buffer.from(chip, "base64");
  if (detail === DETAIL.wideView || bytes.length < CHIP * CHIP * bytesPerPixel) return chip;
  const margin = (CHIP - SMALL_CHIP) / 2;
  const rows = Array.from({ length: SMALL_CHIP }, (_, row) => {
    const start = ((margin + row) * CHIP + margin) * bytesPerPixel;
    return bytes.subarray(start, start + SMALL_CHIP * bytesPerPixel);
  });
  return toBase64(Buffer.concat(rows));
}

function placeWith(detail: number, place: Place): Place {
  const check = place.check && detail < DETAIL.closeUp ? { ...place.check, spectra: null } : place.check;
  return { ...place, check, chip: chipFor(detail, place.chip, 1) };
}

function sightWith(detail: number, sight: Sight): Sight {
  return { ...sight, chip: chipFor(detail, sight.chip, 2) };
}

/** The best of each kind of each target, then the second best, and so on. */
export function byTurns<T extends Pick<Place, "kind">>(lists: readonly (readonly T[])[]): T[] {
  const turns = lists.flatMap((places) => {
    const taken = { detection: 0, rejected: 0, small: 0, under: 0 };
    return places.map((place) => ({ place, turn: taken[place.kind]++ }));
  });
  return turns.sort((a, b) => a.turn - b.turn).map(({ place }) => place);
}

/** The data, cut down to `room` bytes of JSON. */
export function trimmed(data: ReportData, room: number): ReportData {
  const sights = new Map(Object.entries(data.scenery?.sights ?? {}));
  const order = byTurns(data.targets.map(({ places }) => places));
  const placeDetail = new Map<Place, number>();
  const sightDetail = new Map<string, number>();
  const assemble = (): ReportData => {
    const kept = [...sights].filter(([key]) => sightDetail.has(key));
    const cut = kept.map(([key, sight]) => [key, sightWith(sightDetail.get(key) ?? DETAIL.none, sight)]);
    const targets = data.targets.map((target) => {
      const listed = target.places.filter((place) => placeDetail.has(place));
      return { ...target, places: listed.map((place) => placeWith(placeDetail.get(place) ?? DETAIL.none, place)) };
    });
    return { ...data, targets, scenery: data.scenery && { ...data.scenery, sights: Object.fromEntries(cut) } };
  };
  if (bytesIn(data) <= room) return data;

  let left = room - bytesIn(assemble());
  const placeBytes = (detail: number, place: Place): number => (detail ? bytesIn(placeWith(detail, place)) : 0);
  const sightBytes = (detail: number, key: string): number => {
    const sight = sights.get(key);
    return sight && detail >= DETAIL.closeUp ? bytesIn([key, sightWith(detail, sight)]) : 0;
  };
  // A wide view differs from a close-up only in its chip, and measuring the spectra again would be slow.
  const widening = (chip: string | null | undefined, bytesPerPixel: number): number =>
    chip ? chip.length - (chipFor(DETAIL.closeUp, chip, bytesPerPixel)?.length ?? 0) : 0;
  const raise = (places: readonly Place[], detail: number): void => {
    for (const place of places) {
      const key = sightKey(place);
      const [had, sightHad] = [placeDetail.get(place) ?? DETAIL.none, sightDetail.get(key) ?? DETAIL.none];
      if (had >= detail) continue;
      let cost = had === DETAIL.closeUp ? widening(place.chip, 1) : placeBytes(detail, place) - placeBytes(had, place);
      if (sightHad < detail)
        cost += sightHad === DETAIL.closeUp ? widening(sights.get(key)?.chip, 2) : sightBytes(detail, key);
      if (cost > left) return;
      left -= cost;
      placeDetail.set(place, detail);
      if (detail >= DETAIL.closeUp) sightDetail.set(key, Math.max(detail, sightHad));
    }
  };
  raise(order.slice(0, BUDGET.firstCloseUps), DETAIL.closeUp);
  raise(order, DETAIL.row);
  raise(order, DETAIL.closeUp);
  raise(order, DETAIL.wideView);
  return assemble();
}
