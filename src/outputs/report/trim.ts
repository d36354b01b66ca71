// Spends the page's bytes on its places, in the order in which a reader would miss them.
import { base64Length } from "../../common/bytes.js";
import { jsonParts } from "../../common/json.js";
import { copyRuns } from "../../compute/kernels/sample-filters.js";
import { BUDGET } from "./budget.js";
import { CHIP, type Draft, type Place, type ReportData, sightKey } from "./data.js";

/** Enough for a thumbnail, and for a small detection with its ground. */
const SMALL_CHIP = 16;
const BYTES_PER_PIXEL = { place: 1, sight: 2 };

/** How much of a place the page holds. Each includes those before it. */
const DETAIL = { none: 0, row: 1, closeUp: 2, wideView: 3 } as const;

type Chip = Draft<Place>["chip"];

/** A place or a sight: the bytes that it takes at each detail, and the detail that it has been given. */
interface Share {
  readonly bytes: readonly number[];
  detail: number;
}

/** The page's JSON, in which no "<" can end its script element. */
export function pageJson(value: unknown): (string | ArrayBufferView)[] {
  return jsonParts(value).map((part) => (typeof part === "string" ? part.replaceAll("<", "\\u003c") : part));
}

/** In the page's JSON, of a value that holds no typed array. */
function bytesIn(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value).replaceAll("<", "\\u003c"));
}

/** A stored chip may have been cut already. */
function isWide(chip: string | Uint8Array, bytesPerPixel: number): boolean {
  return Buffer.byteLength(chip, "base64") >= CHIP * CHIP * bytesPerPixel;
}

/** The middle of a chip, as much as `detail` allows. */
function chipFor(detail: number, chip: Chip, bytesPerPixel: number): Chip {
  if (detail < DETAIL.closeUp || chip === null) return null;
  if (detail === DETAIL.wideView || !isWide(chip, bytesPerPixel)) return chip;
  const bytes = typeof chip === "string" ? Buffer.from(chip, "base64") : chip;
  const [margin, length] = [(CHIP - SMALL_CHIP) / 2, SMALL_CHIP * bytesPerPixel];
  const middle = new Uint8Array(SMALL_CHIP * length);
  const corner = (margin * CHIP + margin) * bytesPerPixel;
  const from = { data: bytes, start: corner, gap: CHIP * bytesPerPixel };
  copyRuns(from, { data: middle, start: 0, gap: length }, SMALL_CHIP, length);
  return middle;
}

/** `row` and `closeUp` are the bytes at those details, with null for the chip. */
function shareOf(row: number, closeUp: number, chip: Chip, bytesPerPixel: number): Share {
  if (chip === null) return { bytes: [0, row, closeUp, closeUp], detail: DETAIL.none };
  const whole = typeof chip === "string" ? bytesIn(chip) : base64Length(chip.length) + '""'.length;
  const middle = isWide(chip, bytesPerPixel) ? base64Length(SMALL_CHIP ** 2 * bytesPerPixel) + '""'.length : whole;
  const rest = closeUp - "null".length;
  return { bytes: [0, row, rest + middle, rest + whole], detail: DETAIL.none };
}

function placeWith(detail: number, place: Draft<Place>): Draft<Place> {
  const check = place.check?.spectra && detail < DETAIL.closeUp ? { ...place.check, spectra: null } : place.check;
  const chip = chipFor(detail, place.chip, BYTES_PER_PIXEL.place);
  return check === place.check && chip === place.chip ? place : { ...place, check, chip };
}

function placeShare(place: Draft<Place>): Share {
  const row = bytesIn(placeWith(DETAIL.row, place)) + ",".length;
  const spectra = place.check?.spectra ? bytesIn(place.check.spectra) - "null".length : 0;
  return shareOf(row, row + spectra, place.chip, BYTES_PER_PIXEL.place);
}

/** The best of each kind of each target, then the second best, and so on. */
export function byTurns<T extends Pick<Place, "kind">>(lists: readonly (readonly T[])[]): T[] {
  const turns: T[][] = [];
  for (const places of lists) {
    const taken = { detection: 0, rejected: 0, small: 0, under: 0 };
    for (const place of places) {
      const turn = taken[place.kind]++;
      turns[turn] ??= [];
      turns[turn].push(place);
    }
  }
  return ([] as T[]).concat(...turns);
}

/** The data, cut down to `room` bytes of JSON. */
export function trimmed(data: Draft<ReportData>, room: number): Draft<ReportData> {
  const sights = Object.entries(data.scenery?.sights ?? {});
  const order = byTurns(data.targets.map(({ places }) => places));
  const ofPlace = new Map(order.map((place) => [place, placeShare(place)]));
  const ofSight = new Map(
    sights.map(([key, { spectrum, chip }]) => {
      const closeUp = bytesIn([key, { spectrum, chip: null }]) + ",".length;
      return [key, shareOf(0, closeUp, chip, BYTES_PER_PIXEL.sight)];
    }),
  );
  const assemble = (): Draft<ReportData> => {
    const kept = sights.flatMap(([key, { spectrum, chip }]) => {
      const { detail } = ofSight.get(key) as Share;
      return detail < DETAIL.closeUp ? [] : [[key, { spectrum, chip: chipFor(detail, chip, BYTES_PER_PIXEL.sight) }]];
    });
    const targets = data.targets.map((target) => {
      const places = target.places.flatMap((place) => {
        const { detail } = ofPlace.get(place) as Share;
        return detail === DETAIL.none ? [] : [placeWith(detail, place)];
      });
      return { ...target, places };
    });
    return { ...data, targets, scenery: data.scenery && { ...data.scenery, sights: Object.fromEntries(kept) } };
  };

  let left = room - 1;
  for (const part of pageJson(assemble()))
    left -= typeof part === "string" ? Buffer.byteLength(part) : base64Length(part.byteLength);
  const shares = [...ofPlace.values(), ...ofSight.values()];
  if (shares.reduce((sum, { bytes }) => sum + bytes[DETAIL.wideView], 0) <= left) return data;

  const raise = (places: readonly Draft<Place>[], detail: number): void => {
    const costOf = (share: Share | undefined): number =>
      share && share.detail < detail ? share.bytes[detail] - share.bytes[share.detail] : 0;
    for (const place of places) {
      const own = ofPlace.get(place) as Share;
      if (own.detail >= detail) continue;
      const sight = ofSight.get(sightKey(place));
      const cost = costOf(own) + costOf(sight);
      if (cost > left) return;
      left -= cost;
      own.detail = detail;
      if (sight) sight.detail = Math.max(sight.detail, detail);
    }
  };
  raise(order.slice(0, BUDGET.firstCloseUps), DETAIL.closeUp);
  raise(order, DETAIL.row);
  raise(order, DETAIL.closeUp);
  raise(order, DETAIL.wideView);
  return assemble();
}
