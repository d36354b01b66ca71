import type { Room } from "../../common/room.js";
import { currentMachine } from "../../compute/kernels/machine.js";
import type { Grid } from "../../raster/grid.js";
import { BUDGET } from "./budget.js";
import type { Draft, Reduced } from "./data.js";
import {
  ChipCutter,
  cellsUnder,
  chipAt,
  forEachStrip,
  type Pixel,
  type Reduction,
  reductionOf,
  roughQuantiles,
} from "./reduce.js";

/** The bits of red, green and blue in a cell, and how far each is shifted. */
const CHANNELS = [
  { bits: 5, shift: 11 },
  { bits: 6, shift: 5 },
  { bits: 5, shift: 0 },
] as const;
const TONE_STEPS = 1023;
const GAMMA = 0.62;
const MOST_CAST = 1.25;

/** The mean of the valid pixels on each cell's diagonal, which looks like that of them all; NaN where there are none. */
async function meanCells(
  grid: Grid,
  band: number,
  reduction: Reduction,
  cutter: ChipCutter<Float32Array>,
  room: Room,
): Promise<Float32Array> {
  const means = new Float32Array(reduction.width * reduction.height);
  const counts = new Float32Array(reduction.width);
  const { kernels } = currentMachine();
  await forEachStrip(grid, band, room, (values, strip) => {
    const cells = cellsUnder(strip, reduction, means);
    kernels.mean_diagonals(values, strip.width, strip.row, strip.height, reduction.factor, grid.height, cells, counts);
    cutter.add(values, strip);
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

/** One channel's part of a cell: 0 for no-data, and then at least 1 at each step of its stretch. */
function tonesOf({ bits, shift }: (typeof CHANNELS)[number]): Uint16Array {
  const tones = new Uint16Array(TONE_STEPS + 2);
  for (let step = 0; step <= TONE_STEPS; step++)
    tones[step + 1] = Math.max(1, Math.round((2 ** bits - 1) * (step / TONE_STEPS) ** GAMMA)) << shift;
  return tones;
}

/** The quick-look and, if that is reduced, a chip at full resolution around each of `places`. */
export async function makePicture(
  colours: Grid,
  places: readonly Pixel[],
  room: Room,
): Promise<{ picture: Draft<Reduced>; chips: Uint8Array[] }> {
  const reduction = reductionOf(colours, BUDGET.pictureCells);
  const centres = reduction.factor > 1 ? places : [];
  const cutters = CHANNELS.map(() => new ChipCutter(centres, (length) => new Float32Array(length).fill(Number.NaN)));
  const means: Float32Array[] = [];
  for (const [band, cutter] of cutters.entries()) means.push(await meanCells(colours, band, reduction, cutter, room));
  const stretches = stretchesOf(means);
  const tones = CHANNELS.map(tonesOf);
  const paint = (channels: readonly Float32Array[]): Uint8Array => {
    const image = new Uint8Array(2 * channels[0].length);
    for (const [band, values] of channels.entries()) {
      const [low, high] = stretches[band];
      const perValue = TONE_STEPS / (high - low);
      currentMachine().kernels.paint_channel(values, values.length, low, perValue, tones[band], TONE_STEPS, image);
    }
    return image;
  };
  const chips = paint(cutters.map((cutter) => cutter.chips));
  return { picture: { ...reduction, cells: paint(means) }, chips: centres.map((_, i) => chipAt(chips, i, 2)) };
}
