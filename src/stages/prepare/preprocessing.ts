import { InputError } from "../../common/errors.js";
import type { Preprocessing } from "../../compute/kernels/pack.js";
import type { Frame } from "../../demix/background/sums.js";
import type { SceneInfo } from "../../raster/scene.js";
import { describeBands } from "../../spectra/bands.js";
import type { RawSample } from "./raw-sample.js";

/** A band that lacks data in more of the pixels is dropped. In fewer, those pixels are. */
const MISSING_SHARE = 0.1;
/** As in compute/kernels/c/pack.c. */
const HUGE_SAMPLE = 1e17;
/**
 * A spectrum is fill if it is this common, stands far above every other repeat, and has enough pixels near the edge to
 * line that share of a side. A patch of one spectrum that merely lies there may be a target that someone planted.
 */
const REPEAT = { least: 6, share: 0.001, lead: 4, side: 0.5 };
/** The usual mark of a missing sample. It is taken for one wherever no real sample comes half as low. */
const SENTINEL = -9999;

export interface Preparation {
  readonly preprocessing: Preprocessing;
  readonly warnings: readonly string[];
}

/** The raw sample's pixels that repeat one spectrum along the margin, as fill does once it has been calibrated. */
function repeatedFill({ bands, count, values, nearEdge, scenePixels }: RawSample): number[] {
  const bits = new Int32Array(values.buffer, values.byteOffset, count * bands);
  const step = Math.ceil(bands / 48);
  const groups = new Map<number, number[]>();
  for (let pixel = 0; pixel < count; pixel++) {
    let hash = 0;
    for (let at = pixel * bands; at < (pixel + 1) * bands; at += step)
      hash = Math.imul(hash ^ bits[at] ^ (hash >>> 15), 0x2c1b3c6d);
    const group = groups.get(hash);
    if (group) group.push(pixel);
    else groups.set(hash, [pixel]);
  }
  const [most = [], next = []] = [...groups.values()]
    .filter((group) => group.length > 1)
    .sort((a, b) => b.length - a.length);
  const isCommon = most.length >= Math.max(REPEAT.least, REPEAT.share * count, REPEAT.lead * next.length);
  // A simulated scene may have one spectrum for its whole background, and only a few others.
  const isSceneVaried = groups.size > Math.min(bands, 32);
  const alongEdge = (most.filter((pixel) => nearEdge[pixel]).length * scenePixels) / count;
  return isCommon && isSceneVaried && alongEdge >= REPEAT.side * Math.sqrt(scenePixels) ? most : [];
}

function undeclaredNodata({ values, flatValues }: RawSample): number | null {
  const flat = [...flatValues].find((value) => value <= -999);
  if (flat !== undefined) return flat;
  const standsAlone = values.includes(SENTINEL) && !values.some((value) => value < SENTINEL / 2 && value !== SENTINEL);
  return standsAlone ? SENTINEL : null;
}

/** A zero that means no-data also occurs in dark bands of good pixels, so it counts only where every band has it. */
function nodataOf({ nodata }: SceneInfo, raw: RawSample): number | null {
  const isForBands = nodata !== null && !Number.isNaN(nodata) && (nodata !== 0 || raw.bands <= 2);
  return isForBands ? Math.fround(nodata) : undeclaredNodata(raw);
}

interface BandTally {
  readonly seen: Int32Array;
  readonly total: Float64Array;
  readonly varies: Uint8Array;
}

function tally({ bands, count, values }: RawSample, skipped: ReadonlySet<number>, nodata: number): BandTally {
  const [seen, total, varies, first] = [
    new Int32Array(bands),
    new Float64Array(bands),
    new Uint8Array(bands),
    new Float32Array(bands),
  ];
  // A few thousand pixels tell a live band from a dead one, and centre it well enough.
  const step = Math.ceil(count / 3000);
  for (let pixel = 0; pixel < count; pixel += step) {
    if (skipped.has(pixel)) continue;
    for (let band = 0; band < bands; band++) {
      const value = values[pixel * bands + band];
      if (value === nodata || !(Math.abs(value) < HUGE_SAMPLE)) continue;
      if (seen[band]++ === 0) first[band] = value;
      else if (value !== first[band]) varies[band] = 1;
      total[band] += value;
    }
  }
  for (let band = 0; band < bands; band++) {
    for (let pixel = 0; pixel < count && seen[band] > 0 && !varies[band]; pixel++) {
      const value = values[pixel * bands + band];
      if (value !== first[band] && value !== nodata && Math.abs(value) < HUGE_SAMPLE && !skipped.has(pixel))
        varies[band] = 1;
    }
  }
  return { seen, total, varies };
}

/** Whether the passes take a pixel with this spectrum, in the scene's units on all its bands, for no-data or fill. */
export function isLeftOut({ bands, gains, offsets, nodata, fill }: Preprocessing, spectrum: Float64Array): boolean {
  // The kernels compare samples as float32.
  const holds = (i: number, stored: number): boolean =>
    Math.abs((spectrum[bands[i]] - offsets[i]) / gains[i] - stored) <= 1e-7 * Math.abs(stored) + 1e-12;
  const first = (spectrum[bands[0]] - offsets[0]) / gains[0];
  return (
    (nodata !== null && bands.some((_, i) => holds(i, nodata))) ||
    (fill !== null && bands.every((_, i) => holds(i, fill[i]))) ||
    (bands.length > 2 && bands.every((_, i) => holds(i, first)))
  );
}

export function noValidPixels({ path }: SceneInfo): InputError {
  return new InputError(
    `${path}: it has no valid pixels: all are no-data, fill or masked. Check the file, and --nodata, --mask or --window if given.`,
  );
}

/**
 * Decides from a raw sample which of `bands` are alive, what is fill, and roughly where the spectra are centred.
 * A campaign's `frame`, whose bands these then are, settles the first and the last.
 */
export function choosePreprocessing(
  info: SceneInfo,
  bands: readonly number[],
  raw: RawSample,
  frame?: Frame,
): Preparation {
  const filled = repeatedFill(raw);
  const nodata = nodataOf(info, raw);
  const { seen, total, varies } = tally(raw, new Set(filled), nodata ?? Number.NaN);
  const most = Math.max(...seen);
  if (most === 0) throw noValidPixels(info);
  const alive = [...bands.keys()].filter((i) => (frame || varies[i]) && seen[i] >= (1 - MISSING_SHARE) * most);
  const dead = bands.filter((_, i) => !alive.includes(i));
  if (frame && dead.length > 0) {
    throw new InputError(
      `${info.path}: it lacks data in bands ${describeBands(dead)}, which the campaign uses. Leave them out with --bands.`,
    );
  }
  if (alive.length < 2) {
    const found = alive.length === 0 ? "no band varies" : "only one band varies";
    throw new InputError(
      `${info.path}: ${found} from pixel to pixel, and detection needs two or more. Give a spectral scene.`,
    );
  }
  const gains = alive.map((i) => info.gains?.[bands[i]] ?? 1);
  const offsets = alive.map((i) => info.offsets?.[bands[i]] ?? 0);
  const preprocessing = {
    bands: alive.map((i) => bands[i]),
    gains,
    offsets,
    centre: frame?.centre ?? alive.map((i, k) => Math.fround((total[i] / seen[i]) * gains[k] + offsets[k])),
    nodata,
    fill: filled.length > 0 ? alive.map((i) => raw.values[filled[0] * raw.bands + i]) : null,
  };
  const warnings: string[] = [];
  if (dead.length === 1) warnings.push(`Band ${describeBands(dead)} is constant or lacks data, and was left out.`);
  if (dead.length > 1) warnings.push(`Bands ${describeBands(dead)} are constant or lack data, and were left out.`);
  if (nodata !== null && nodata !== Math.fround(info.nodata ?? Number.NaN))
    warnings.push(`The scene has fill of ${nodata} that it does not declare. That was taken for no-data.`);
  return { preprocessing, warnings };
}
