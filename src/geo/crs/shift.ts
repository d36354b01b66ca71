import { type ProjTerms, systemTerms } from "./epsg.js";

/** NAD27 needs grids for better than this mean shift over the United States. */
const NAD27: ProjTerms = { ellps: "clrk66", towgs84: "-8,160,176" };

/** The geographic systems of the older datums for which one shift is good to a few metres wherever they are used. */
const VOUCHED: readonly number[] = [
  4121, 4149, 4150, 4156, 4181, 4237, 4272, 4275, 4277, 4289, 4299, 4312, 4313, 4314, 4322, 4756,
];

/** On a datum of the satellite age, a smaller shift is only the drift of the plates. */
const SMALL_SHIFT_METRES = 5;

function isVouched({ datum, ellps, a, b, towgs84 }: ProjTerms): boolean {
  const metres = Math.hypot(
    ...String(towgs84 ?? 0)
      .split(",", 3)
      .map(Number),
  );
  const isModern =
    datum === "WGS84" || datum === "NAD83" || ellps === "GRS80" || ellps === "WGS84" || Number(a) === 6378137;
  const isSphere = a !== undefined && a === b;
  if ((isModern || isSphere) && metres < SMALL_SHIFT_METRES) return true;
  return towgs84 !== undefined && VOUCHED.some((code) => systemTerms(code)?.towgs84 === towgs84);
}

/** The terms with a shift to WGS 84, and a warning where that may be poor. `stated` is the source's own shift. */
export function withShift(
  terms: ProjTerms,
  stated: readonly number[] | null,
): [terms: ProjTerms, caveat: string | null] {
  const { datum, ...rest } = terms;
  if (datum === "NAD27") {
    const caveat = "The scene is on NAD27: positions in WGS 84 take its mean shift, and may be off by tens of metres.";
    return [{ ...NAD27, ...rest }, terms.towgs84 ? null : caveat];
  }
  if ((stated && stated.join() === terms.towgs84) || isVouched(terms)) return [terms, null];
  const cause = terms.towgs84
    ? "is taken to WGS 84 by one shift, which may not be its area's"
    : "has no known shift to WGS 84";
  return [terms, `The scene's datum ${cause}: positions in WGS 84 may be off by hundreds of metres.`];
}
