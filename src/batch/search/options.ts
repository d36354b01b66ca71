// The `search` key of a pipeline file: which Items of a STAC API are its scenes.
import * as v from "valibot";

const DAY_MS = 86_400_000;
const TEXT = v.pipe(v.string(), v.nonEmpty());
const TIME = v.pipe(v.string(), v.regex(/^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/));

/** Each with what it expects, in words. */
export const SEARCH_KEYS = {
  api: [v.pipe(v.string(), v.regex(/^https?:\/\/./)), "the URL of a STAC API"],
  collections: [v.union([TEXT, v.pipe(v.array(TEXT), v.minLength(1))]), "a collection's id, or a list of them"],
  bbox: [v.optional(v.pipe(v.array(v.number()), v.length(4))), "[west, south, east, north] in degrees"],
  from: [v.optional(TIME), "a day or a time, such as 2024-06-01"],
  to: [v.optional(TIME), "a day or a time, such as 2024-06-30"],
  "last-days": [v.optional(v.pipe(v.number(), v.minValue(1), v.maxValue(36_500))), "a number of days"],
  "max-cloud": [v.optional(v.pipe(v.number(), v.minValue(0), v.maxValue(100))), "a percentage"],
  asset: [v.optional(TEXT), "a part of an asset's key or file name"],
  mask: [v.optional(TEXT), "a part of an asset's key or file name, or none"],
} as const satisfies Record<string, readonly [v.GenericSchema, string]>;

type Schemas = { [Key in keyof typeof SEARCH_KEYS]: (typeof SEARCH_KEYS)[Key][0] };

export const SEARCH: v.StrictObjectSchema<Schemas, undefined> = v.strictObject(
  Object.fromEntries(Object.entries(SEARCH_KEYS).map(([key, [schema]]) => [key, schema])) as Schemas,
);

export type StacSearch = v.InferOutput<typeof SEARCH>;

/** A time with no zone is in UTC. NaN for a day that no calendar has. */
function instantOf(text: string, ofDay: string): number {
  const day = text.slice(0, 10);
  if (new Date(`${day}T00:00Z`).toJSON()?.slice(0, 10) !== day) return Number.NaN;
  return Date.parse(text === day ? `${day}T${ofDay}Z` : /Z|[+-]\d\d:\d\d$/.test(text) ? text : `${text}Z`);
}

/** Both ends, since servers differ in how they take an open one. Null for all times. */
export function intervalOf({ from, to, "last-days": days }: StacSearch, now: number): [number, number] | null {
  if (from === undefined && to === undefined && days === undefined) return null;
  const start = days === undefined ? instantOf(from ?? "1970-01-01", "00:00:00") : now - days * DAY_MS;
  return [start, to === undefined ? Math.max(now, start) + DAY_MS : instantOf(to, "23:59:59")];
}

/** What is wrong with values that are each good alone, if anything. */
export function searchFault(search: StacSearch): string | null {
  const [west, south, east, north] = search.bbox ?? [0, 0, 0, 0];
  if (Math.max(Math.abs(west), Math.abs(east)) > 180 || south < -90 || north > 90 || south > north)
    return `bbox: expected ${SEARCH_KEYS.bbox[1]}, with longitudes to 180 and latitudes to 90.`;
  if (search["last-days"] !== undefined && (search.from ?? search.to))
    return "give last-days, or from and to, and not both.";
  const [start, end] = intervalOf(search, Date.now()) ?? [0, 0];
  return start <= end ? null : "from and to must be real days, and in that order.";
}
