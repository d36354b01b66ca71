import { average } from "./statistics.js";

type Span = readonly [from: number, to: number];

/** Where the air absorbs sunlight (oxygen, then water vapour), and the most that radiance keeps of its shoulders. */
const ABSORPTIONS: readonly { core: Span; before: Span; after: Span; keeps: number }[] = [
  { core: [757, 767], before: [744, 755], after: [772, 785], keeps: 0.85 },
  { core: [930, 955], before: [860, 885], after: [990, 1050], keeps: 0.7 },
  { core: [1115, 1145], before: [1030, 1070], after: [1225, 1255], keeps: 0.6 },
];

function valuesIn(wavelengths: readonly number[], values: Float64Array, [from, to]: Span): number[] {
  return [...values].filter((value, i) => wavelengths[i] >= from && wavelengths[i] <= to && Number.isFinite(value));
}

/** Land is brighter in the near infrared than in green light, and water darker. */
export function looksLikeWater(wavelengths: readonly number[], values: Float64Array): boolean {
  return average(valuesIn(wavelengths, values, [780, 900])) < average(valuesIn(wavelengths, values, [500, 600]));
}

/**
 * Whether a spectrum has the atmosphere's absorptions, as radiance and raw counts do and reflectance does not.
 * Null if it has no bands there.
 */
export function looksLikeRadiance(wavelengths: readonly number[], values: Float64Array): boolean | null {
  const within = (span: Span): number[] => valuesIn(wavelengths, values, span);
  const votes = ABSORPTIONS.flatMap(({ core, before, after, keeps }) => {
    const [least, shoulders] = [Math.min(...within(core)), [before, after].map((span) => average(within(span)))];
    const kept = least / average(shoulders);
    // A dye's steep edge may also lie under the mean of the shoulders, but not under both.
    const isDip = kept < keeps && !shoulders.some((shoulder) => least >= shoulder);
    return Number.isFinite(kept) && kept > 0 ? [isDip] : [];
  });
  return votes.length === 0 ? null : votes.filter(Boolean).length > votes.length / 2;
}

/** As `looksLikeRadiance`, for raw counts too, whose absorptions a camera's dark level makes shallow. */
export function isRadianceSpectrum(wavelengths: readonly number[], values: Float64Array, darkLevel: number): boolean {
  const light = values.map((value) => (value > 0.95 * darkLevel ? value - 0.95 * darkLevel : Number.NaN));
  return (
    looksLikeRadiance(wavelengths, values) === true || (darkLevel > 0 && looksLikeRadiance(wavelengths, light) === true)
  );
}

/** From each band's mean and deviation. The deviation has no dark level, but may have dips of its own. */
export function isRadianceScene(
  wavelengths: readonly number[],
  mean: Float64Array,
  deviation: Float64Array,
): boolean | null {
  return (
    looksLikeRadiance(wavelengths, mean) ||
    (looksLikeRadiance(wavelengths, deviation) && isRadianceSpectrum(wavelengths, mean, Math.min(...mean)))
  );
}
