import { toBase64 } from "../../common/bytes.js";
import type { Grid } from "../../raster/grid.js";
import { BUDGET } from "./budget.js";
import type { Reduced } from "./data.js";
import { ChipCutter, forEachRow, type Pixel, type Reduction, reductionOf, roughQuantiles } from "./reduce.js";

/** The bits of red, green and blue in a cell, and how far each is shifted. */
const CHANNELS = [
  { bits: 5, shift: 11 },
  { bits: 6, shift: 5 },
  { bits: 5, shift: 0 },
] as const;
const TONE_STEPS = 1023;
const GAMMA = 0.62;
const MOST_CAST = 1.25;

function addRow(values: Float32Array, first: number, factor: number, sums: Float32Array, counts: Uint32Array): void {
  for (let cell = 0; cell < counts.length; cell++) {
    const value = values[Math.min(values.length - 1, first + cell * factor)];
    if (Number.isNaN(value)) continue;
    sums[cell] += value;
    counts[cell]++;
  }
}

function takeMeans(sums: Float32Array, counts: Uint32Array): void {
  for (let cell = 0; cell < counts.length; cell++) sums[cell] /= counts[cell];
  counts.fill(0);
}

/** The mean of the valid pixels on each cell's diagonal, which looks like that of them all; NaN where there are none. */
async function meanCells(grid: Grid, band: number, reduction: Reduction, cutter: ChipCutter): Promise<Float32Array> {
  const { width, height, factor } = reduction;
  const means = new Float32Array(width * height);
  const counts = new Uint32Array(width);
  await forEachRow(grid, band, cutter, (values, row) => {
    const sums = means.subarray(Math.floor(row / factor) * width);
    addRow(values, row % factor, factor, sums, counts);
    if ((row + 1) % factor === 0 || row + 1 === grid.height) takeMeans(sums, counts);
  });
  return means;
}

/** The values that each channel shows as black and as its brightest. */
function stretchesOf(channels: readonly Float32Array[]): [low: number, high: number][] {
  const ranges = channels.map((means) => roughQuantiles(means, [0.005, 0.997]));
  const usualSpan = ranges.reduce((sum, [dark, bright]) => sum + bright - dark, 0) / ranges.length;
  return ranges.map(([dark, bright]) => {
    // One gain for all keeps the hues true, but a channel far from the others needs its own.
    const own = bright - dark;
    const span = Math.max(own / MOST_CAST, Math.min(own * MOST_CAST, usualSpan)) || 1;
    // A little room under the darkest pixels keeps water and shade from turning black.
    return [dark - 0.05 * span, dark + span];
  });
}

/** One channel's part of a cell, at each step of its stretch. It is at least 1, since 0 is no-data. */
function tonesOf({ bits, shift }: (typeof CHANNELS)[number]): Uint16Array {
  const tones = new Uint16Array(TONE_STEPS + 1);
  return tones.map((_, step) => Math.max(1, Math.round((2 ** bits - 1) * (step / TONE_STEPS) ** GAMMA)) << shift);
}

function paint(values: Float32Array, low: number, high: number, tones: Uint16Array, image: Uint8Array): void {
  const perValue = TONE_STEPS / (high - low);
  for (let i = 0; i < values.length; i++) {
    const step = (values[i] - low) * perValue;
    if (Number.isNaN(step)) continue;
    const tone = tones[step < 0 ? 0 : step > TONE_STEPS ? TONE_STEPS : step | 0];
    image[2 * i] |= tone;
    image[2 * i + 1] |= tone >> 8;
  }
}

/** The quick-look and, if that is reduced, a chip at full resolution around each of `places`. */
export async function makePicture(
  colours: Grid,
  places: readonly Pixel[],
): Promise<{ picture: Reduced; chips: string[] }> {
  const reduction = reductionOf(colours, BUDGET.pictureCells);
  const cutters = CHANNELS.map(() => new ChipCutter(reduction.factor > 1 ? places : []));
  const means: Float32Array[] = [];
  for (const [band, cutter] of cutters.entries()) means.push(await meanCells(colours, band, reduction, cutter));
  const stretches = stretchesOf(means);
  const tones = CHANNELS.map(tonesOf);
  const encode = (channels: readonly Float32Array[]): string => {
    const image = new Uint8Array(2 * channels[0].length);
    for (const [band, values] of channels.entries()) paint(values, ...stretches[band], tones[band], image);
    return toBase64(image);
  };
  const chips = cutters[0].chips.map((_, i) => encode(cutters.map((cutter) => cutter.chips[i])));
  return { picture: { ...reduction, cells: encode(means) }, chips };
}
