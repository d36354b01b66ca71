import { InputError } from "../../common/errors.js";
import type { Preprocessing } from "../../compute/kernels/pack.js";
import { HUGE_SAMPLE } from "../../compute/kernels/pack.js";
import type { Frame } from "../../demix/background/sums.js";
import type { SceneInfo } from "../../raster/scene.js";
import { describeBands } from "../../spectra/bands.js";
import { countData, measureLevels, varies } from "./band-statistics.js";
import type { RawSample } from "./raw-sample.js";

/** A band that lacks data in more of the pixels is dropped. In fewer, those pixels are. */
const MISSING_SHARE = 0.1;
/**
 * A spectrum is fill if it is this common, stands far above every other repeat, and has enough pixels near the edge to
 * line that share of a side. A patch of one spectrum that merely lies there may be a target that someone planted.
 */
const REPEAT = { least: 6, share: 0.001, lead: 4, side: 0.5 };
/** The usual mark of a missing sample. It is taken for one wherever no real sample comes half as low. One far lower is wild. */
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
  const isNear = (value: number): boolean => value < SENTINEL / 2 && value > 10 * SENTINEL && value !== SENTINEL;
  const standsAlone = values.includes(SENTINEL) && !values.some(isNear);
  return standsAlone ? SENTINEL : null;
}

/** A zero that means no-data also occurs in dark bands of good pixels, so it counts only where every band has it. */
function nodataOf({ nodata }: SceneInfo, raw: RawSample): number | null {
  const isForBands = nodata !== null && !Number.isNaN(nodata) && (nodata !== 0 || raw.bands <= 2);
  return isForBands ? Math.fround(nodata) : undeclaredNodata(raw);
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
  const allGains = bands.map((band) => info.gains?.[band] ?? 1);
  const allOffsets = bands.map((band) => info.offsets?.[band] ?? 0);
  const usable = { raw, skipped: new Set(filled), nodata: nodata ?? Number.NaN, gains: allGains, offsets: allOffsets };
  const seen = countData(usable);
  const most = Math.max(...seen);
  if (most === 0) throw noValidPixels(info);
  const present = [...bands.keys()].filter(
    (i) => seen[i] >= (1 - MISSING_SHARE) * most && (frame || varies(usable, i, HUGE_SAMPLE)),
  );
  const { sound, limit, means } = measureLevels(usable, present);
  // A wild value does not bring a constant band to life.
  const alive = sound.filter((i) => frame || varies(usable, i, limit));
  const wild = present.filter((i) => !sound.includes(i)).map((i) => bands[i]);
  const dead = bands.filter((band, i) => !alive.includes(i) && !wild.includes(band));
  if (frame && alive.length < bands.length) {
    const lacking = bands.filter((_, i) => !alive.includes(i));
    throw new InputError(
      `${info.path}: it lacks data in bands ${describeBands(lacking)}, which the campaign uses. Leave them out with --bands.`,
    );
  }
  if (alive.length < 2) {
    const found = alive.length === 0 ? "no band varies" : "only one band varies";
    throw new InputError(
      `${info.path}: ${found} from pixel to pixel, and detection needs two or more. Give a spectral scene.`,
    );
  }
  const preprocessing = {
    bands: alive.map((i) => bands[i]),
    gains: alive.map((i) => allGains[i]),
    offsets: alive.map((i) => allOffsets[i]),
    centre: frame?.centre ?? alive.map((i) => means[sound.indexOf(i)]),
    limit,
    nodata,
    fill: filled.length > 0 ? alive.map((i) => raw.values[filled[0] * raw.bands + i]) : null,
  };
  const warnings: string[] = [];
  if (dead.length === 1) warnings.push(`Band ${describeBands(dead)} is constant or lacks data, and was left out.`);
  if (dead.length > 1) warnings.push(`Bands ${describeBands(dead)} are constant or lack data, and were left out.`);
  if (wild.length > 0) {
    const [noun, verb] = wild.length === 1 ? ["Band", "was"] : ["Bands", "were"];
    warnings.push(`${noun} ${describeBands(wild)} ${verb} left out for wild values, far beyond the other bands'.`);
  }
  if (nodata !== null && nodata !== Math.fround(info.nodata ?? Number.NaN))
    warnings.push(`The scene has fill of ${nodata} that it does not declare. That was taken for no-data.`);
  return { preprocessing, warnings };
}
