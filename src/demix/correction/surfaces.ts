// Typical surfaces of a radiance scene, found by ranking pixels, which no gain or offset of a band can change.

/** Mean spectra, in the scene's units. */
export interface Surfaces {
  /** From the least vegetated to the most, and last the brightest of the bare. */
  readonly lit: readonly Float64Array[];
  /** The darkest pixels in the shorter wavelengths, and in the longer. */
  readonly dark: readonly Float64Array[];
  /** Nearly the least value of each band. */
  readonly floor: Float64Array;
}

type Span = readonly [from: number, to: number];

/** Leaves are bright in the first span and dark in the second. The first pair that a sensor has is used. */
const GREENNESS: readonly (readonly [Span, Span])[] = [
  [
    [745, 880],
    [640, 685],
  ],
  [
    [1000, 1300],
    [1480, 1560],
  ],
  [
    [1600, 1750],
    [1980, 2100],
  ],
];
/** Where the lit pixels are cut, by greenness. The ends hold blue roofs, paints and other oddities. */
const CUTS: readonly number[] = [0.01, 0.08, 0.25, 0.6, 0.97];
const RED_EDGE_NM = 720;
const DARK_SHARE = 0.01;
const FLOOR_SHARE = 0.002;
/** Of each surface's pixels, the share that is most alike. The rest may be targets. */
const TYPICAL_SHARE = 0.7;
/** Added to a pixel's brightness, where the scene's mean is 1, so that the ratios of dark pixels are not noise. */
const SOFTENING = 0.2;
/** Enough bands to tell an odd pixel by, and enough pixels to find a band's floor. */
const SHAPE_BANDS = 48;
const FLOOR_PIXELS = 2000;

export function meanSpectrum(pixels: readonly ArrayLike<number>[]): Float64Array {
  const mean = new Float64Array(pixels[0].length);
  for (const pixel of pixels) for (let band = 0; band < mean.length; band++) mean[band] += pixel[band];
  return mean.map((total) => total / pixels.length);
}

/** For each band, the value that `share` of the pixels lie under. */
export function bandQuantiles(pixels: readonly ArrayLike<number>[], share: number): Float64Array {
  const values = new Float32Array(pixels.length);
  return Float64Array.from(pixels[0], (_, band) => {
    for (let i = 0; i < values.length; i++) values[i] = pixels[i][band];
    return values.sort()[Math.round(share * (values.length - 1))];
  });
}

export function floorOf(pixels: readonly Float32Array[]): Float64Array {
  const step = Math.ceil(pixels.length / FLOOR_PIXELS);
  return bandQuantiles(
    pixels.filter((_, i) => i % step === 0),
    FLOOR_SHARE,
  );
}

function ranked<T>(items: readonly T[], keyOf: (item: T) => number): T[] {
  return items
    .map((item) => ({ item, key: keyOf(item) }))
    .sort((a, b) => a.key - b.key)
    .map(({ item }) => item);
}

/** The items from one share of the way to another; at least one. */
function between<T>(items: readonly T[], from: number, to: number): T[] {
  const first = Math.floor(from * items.length);
  return items.slice(first, Math.max(first + 1, Math.floor(to * items.length)));
}

export function findSurfaces(pixels: readonly Float32Array[], wavelengths: readonly number[]): Surfaces {
  const floor = floorOf(pixels);
  const scales = meanSpectrum(pixels).map((mean, band) => (mean > floor[band] ? 1 / (mean - floor[band]) : 0));
  const relative = (pixel: Float32Array, band: number): number => (pixel[band] - floor[band]) * scales[band];
  /** 0 at the floor, and 1 for the scene's mean. */
  function level(pixel: Float32Array, bands: readonly number[]): number {
    let total = 0;
    for (const band of bands) total += relative(pixel, band);
    return total / bands.length;
  }
  const all = [...wavelengths.keys()];
  const within = ([from, to]: Span): number[] =>
    all.filter((band) => wavelengths[band] >= from && wavelengths[band] <= to);
  const few = all.filter((band) => band % Math.ceil(all.length / SHAPE_BANDS) === 0);

  function typical(group: readonly Float32Array[]): Float64Array {
    const shapes = group.map((pixel) => {
      const size = Math.abs(level(pixel, few)) + SOFTENING;
      return few.map((band) => relative(pixel, band) / size);
    });
    const usual = bandQuantiles(shapes, 0.5);
    const oddness = (i: number): number => shapes[i].reduce((sum, value, band) => sum + (value - usual[band]) ** 2, 0);
    return meanSpectrum(between(ranked([...group.keys()], oddness), 0, TYPICAL_SHARE).map((i) => group[i]));
  }

  const pairs = GREENNESS.map((spans) => spans.map(within));
  const halves = [all.slice(0, all.length >> 1), all.slice(all.length >> 1)];
  const [bright, absorbed] = pairs.find((pair) => pair.every(({ length }) => length > 0)) ?? halves;
  function greenness(pixel: Float32Array): number {
    const [high, low] = [level(pixel, bright), level(pixel, absorbed)];
    return (high - low) / (Math.abs(high) + Math.abs(low) + SOFTENING);
  }
  const sunlit = pixels.filter((pixel) => level(pixel, few) > 0.5);
  const land = ranked(sunlit.length > 0 ? sunlit : pixels, greenness);
  const bare = ranked(between(land, 0, CUTS[2]), (pixel) => -level(pixel, few));
  const lit = [...CUTS.slice(1).map((cut, i) => between(land, CUTS[i], cut)), between(bare, 0, 0.2)];
  const sides = [within([0, RED_EDGE_NM - 20]), within([RED_EDGE_NM + 20, Number.POSITIVE_INFINITY])];
  const dark = (sides.every(({ length }) => length > 0) ? sides : halves).map((bands) =>
    between(
      ranked(pixels, (pixel) => level(pixel, bands)),
      0,
      DARK_SHARE,
    ),
  );
  return { lit: lit.map(typical), dark: dark.map(typical), floor };
}
