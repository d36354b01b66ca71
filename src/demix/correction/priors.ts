// What is known of sunlight, air, soil and leaves before a scene is seen. The curves are drawn by hand from the
// well-known features of each, and are no measurement: the covariances say how far a real scene may depart from them.

/** Knots of wavelength in nanometres and reflectance. */
type Curve = readonly (readonly [number, number])[];

// biome-ignore format: a table
const CANOPY: Curve = [
  [350, 0.022], [400, 0.025], [450, 0.03], [490, 0.034], [510, 0.045], [530, 0.066], [552, 0.074], [575, 0.062],
  [600, 0.053], [630, 0.047], [655, 0.039], [675, 0.035], [690, 0.047], [700, 0.085], [715, 0.17], [730, 0.28],
  [745, 0.36], [760, 0.395], [780, 0.41], [850, 0.43], [910, 0.44], [940, 0.43], [975, 0.41], [1020, 0.435],
  [1080, 0.455], [1120, 0.445], [1160, 0.38], [1200, 0.365], [1270, 0.385], [1310, 0.365], [1350, 0.3], [1400, 0.14],
  [1450, 0.085], [1500, 0.115], [1550, 0.165], [1600, 0.2], [1660, 0.22], [1720, 0.2], [1780, 0.18], [1830, 0.18],
  [1880, 0.08], [1930, 0.025], [2000, 0.045], [2060, 0.065], [2120, 0.08], [2210, 0.1], [2260, 0.085], [2310, 0.068],
  [2380, 0.053], [2450, 0.035], [2550, 0.02],
];

/** Halfway between a brown soil and grey paving. */
// biome-ignore format: a table
const GROUND: Curve = [
  [350, 0.121], [400, 0.14], [500, 0.177], [600, 0.212], [700, 0.235], [800, 0.25], [1000, 0.268], [1300, 0.282],
  [1650, 0.287], [2000, 0.273], [2150, 0.268], [2300, 0.253], [2550, 0.225],
];

/** The lines of the sun, oxygen, water vapour, carbon dioxide and methane: centre, width, and rough optical depth. */
// biome-ignore format: a table
const ABSORPTIONS: readonly (readonly [number, number, number])[] = [
  [400, 35, 0.06], [590, 12, 0.02], [652, 8, 0.02], [690, 7, 0.08], [723, 10, 0.12], [762, 7, 0.5], [820, 13, 0.12],
  [940, 32, 0.8], [1130, 32, 0.8], [1268, 12, 0.2], [1400, 65, 2], [1590, 30, 0.05], [1880, 85, 2], [2030, 35, 0.8],
  [2350, 100, 0.15], [2550, 80, 1],
];

/** The wavelengths that the curves cover. */
export const SOLAR_NM: readonly [number, number] = [330, 2560];

/** A monotone cubic through the logarithms, since a corner would be taken for a feature of the scene. */
function along(curve: Curve, nm: number): number {
  const last = curve.length - 1;
  const slope = (i: number): number => Math.log(curve[i + 1][1] / curve[i][1]) / (curve[i + 1][0] - curve[i][0]);
  function tangent(i: number): number {
    const [before, after] = [slope(Math.max(i - 1, 0)), slope(Math.min(i, last - 1))];
    return before * after > 0 ? (2 * before * after) / (before + after) : 0;
  }
  const i = Math.max(
    0,
    curve.slice(0, last).findLastIndex(([knot]) => knot <= nm),
  );
  const width = curve[i + 1][0] - curve[i][0];
  const t = Math.min(1, Math.max(0, (nm - curve[i][0]) / width));
  const rise = slope(i) * t * t * (3 - 2 * t) + t * (1 - t) * (tangent(i) * (1 - t) - tangent(i + 1) * t);
  return curve[i][1] * Math.exp(width * rise);
}

export const canopy = (nm: number): number => along(CANOPY, nm);
export const ground = (nm: number): number => along(GROUND, nm);

/** The logarithm of a black body at 5800 K, less a constant. */
export const logSunlight = (nm: number): number => -5 * Math.log(nm) - Math.log(Math.expm1(2480 / nm));

/** Path radiance as a reflectance, seen from high up: between the slopes of molecules and of aerosols. */
export const haze = (nm: number): number => 0.07 * (nm / 450) ** -3;

/** How far the logarithm of the gain may lie from a smooth curve, for the air's absorptions. */
export function absorption(nm: number): number {
  return ABSORPTIONS.reduce(
    (sum, [centre, width, depth]) => sum + depth * Math.exp(-0.5 * ((nm - centre) / width) ** 2),
    0,
  );
}

/** A random curve: its standard deviation, and the ratio of wavelengths (as a logarithm) over which it changes. */
export interface Variation {
  readonly size: (nm: number) => number;
  /** Absent where the curve is a multiple of `size`. */
  readonly length?: number;
}

export const constant = (size: number, length?: number): Variation => ({ size: () => size, length });
const visible = (nm: number): number => 1 / (1 + Math.exp((nm - 720) / 12));

/** Of the logarithm of the gain, beside its absorptions. It is wide, since raw counts have the sensor's response too. */
export const GAIN_VARIATION: readonly Variation[] = [
  constant(3),
  constant(1, 0.5),
  constant(0.2, 0.15),
  constant(0.05, 0.05),
];

export const HAZE_VARIATION: readonly Variation[] = [{ size: haze }, { size: (nm) => 0.3 * haze(nm), length: 0.5 }];

/** Of the logarithm of bare ground: its colour, and the small absorptions of clay and dry plants past 1950 nm. */
export const GROUND_VARIATION: readonly Variation[] = [
  constant(0.2, 0.6),
  constant(0.025, 0.15),
  { size: (nm) => (nm > 1950 ? 0.018 : 0.006), length: 0.03 },
  { size: (nm) => 0.8 * Math.log(ground(nm) / 0.25) },
];

/** Of the logarithm of a canopy: its slope and details, its chlorophyll, its water, and 5 nm in its red edge. */
export const CANOPY_VARIATION: readonly Variation[] = [
  constant(0.12, 0.4),
  { size: (nm) => 0.04 + 0.06 * visible(nm), length: 0.04 },
  { size: (nm) => 0.15 * Math.log(canopy(nm) / 0.42) * visible(nm) },
  { size: (nm) => (nm > 900 ? 0.2 * Math.log(canopy(nm) / 0.45) : 0) },
  { size: (nm) => (nm > 670 && nm < 790 ? Math.log(canopy(nm + 2.5) / canopy(nm - 2.5)) : 0) },
];

/** In reflectance: what is neither ground nor canopy, such as water or a roof. */
export const OTHER_VARIATION: readonly Variation[] = [constant(0.02, 0.3), constant(0.006, 0.08)];
