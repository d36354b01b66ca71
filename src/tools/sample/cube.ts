import { endianness } from "node:os";
import { setImmediate } from "node:timers/promises";
import type { Watcher } from "../../common/progress.js";
import { gaussian, seededRandom } from "../../common/random.js";
import { closeDescriptor, openDescriptor, writeAt } from "../../storage/descriptor.js";
import { Landscape } from "./landscape.js";
import { COVERS, type Material, noiseAt, TARGETS } from "./materials.js";
import { cellDraw } from "./noise.js";
import { NODATA, PLACE, type Plan } from "./plan.js";
import { plantsInRow, swathAt } from "./plants.js";

const STRIP_SAMPLES = 2 ** 22;
/** Each pixel takes its noise from somewhere in a table this long, which is far quicker than drawing it afresh. */
const NOISE_DRAWS = 2 ** 18;

type Stored = Int16Array | Float32Array;

function addScaled(sum: Float64Array, spectrum: Float64Array, weight: number): void {
  for (let band = 0; band < sum.length; band++) sum[band] += weight * spectrum[band];
}

function setNoise(pixel: Float64Array, deviation: Float64Array, draws: Float32Array, from: number): void {
  for (let band = 0; band < pixel.length; band++) pixel[band] = deviation[band] * draws[from + band];
}

function storePixel(pixel: Float64Array, strip: Stored, at: number, bandStride: number): void {
  // Storing in an integer array drops the fraction, so add a half.
  const rounding = strip instanceof Int16Array && pixel[0] !== NODATA ? 0.5 : 0;
  for (let band = 0; band < pixel.length; band++) strip[at + band * bandStride] = pixel[band] + rounding;
}

/** Makes the function that simulates one row into `strip`, from `start`, with these distances between samples. */
function rowSimulator(
  plan: Plan,
  strip: Stored,
  columnStride: number,
  bandStride: number,
): (row: number, start: number) => void {
  const { width, wavelengths, scale, seed } = plan;
  const onBands = (material: Material): Float64Array => Float64Array.from(wavelengths, (nm) => scale * material(nm));
  const covers = Object.values(COVERS).map(onBands);
  const targets = Object.values(TARGETS).map(onBands);
  const deviation = onBands(noiseAt);
  const random = seededRandom(seed);
  const noise = new Float32Array(NOISE_DRAWS + wavelengths.length).map(() => gaussian(random));
  const landscape = new Landscape(seed);
  const pixel = new Float64Array(wavelengths.length);
  const fills = new Float64Array(width);
  const materials = new Uint8Array(width);

  const simulate = (column: number, row: number): void => {
    const fill = fills[column];
    setNoise(pixel, deviation, noise, Math.floor(NOISE_DRAWS * cellDraw(column, row, ~seed)));
    landscape.look(column, row);
    for (let cover = 0; cover < covers.length; cover++) {
      if (landscape.weights[cover] > 0) addScaled(pixel, covers[cover], landscape.weights[cover] * (1 - fill));
    }
    if (fill > 0) addScaled(pixel, targets[materials[column]], fill);
  };

  return (row, start) => {
    fills.fill(0);
    for (const { column, side, fill, material } of plantsInRow(plan.plants, row)) {
      fills.fill(fill, column, column + side);
      materials.fill(material, column, column + side);
    }
    const [first, end] = swathAt(row, width, seed);
    for (let column = 0; column < width; column++) {
      if (column >= first && column < end) simulate(column, row);
      else pixel.fill(NODATA);
      storePixel(pixel, strip, start + column * columnStride, bandStride);
    }
  };
}

/** Simulates the flightline and writes it, a strip of rows at a time. */
export async function writeCube(path: string, plan: Plan, watcher: Watcher): Promise<void> {
  const { width, height, interleave } = plan;
  const bands = plan.wavelengths.length;
  const stripRows = Math.min(height, Math.ceil(STRIP_SAMPLES / (width * bands)));
  const strip = new (plan.dtype === "int16" ? Int16Array : Float32Array)(stripRows * width * bands);
  const [columnStride, rowStride, bandStride] = {
    bil: [1, width * bands, width],
    bip: [bands, width * bands, 1],
    bsq: [1, width, width * stripRows],
  }[interleave];
  const simulateRow = rowSimulator(plan, strip, columnStride, bandStride);
  const file = openDescriptor(path, "write");
  const store = (from: number, samples: number, to: number): void =>
    writeAt(file, strip.subarray(from, from + samples), to * strip.BYTES_PER_ELEMENT);
  try {
    for (let top = 0; top < height; top += stripRows) {
      // A turn of the event loop lets a signal arrive.
      await setImmediate();
      watcher.signal?.throwIfAborted();
      const rows = Math.min(stripRows, height - top);
      for (let row = 0; row < rows; row++) simulateRow(top + row, row * rowStride);
      const planes = interleave === "bsq" ? bands : 1;
      for (let plane = 0; plane < planes; plane++) {
        store(plane * bandStride, rows * rowStride, (plane * height + top) * rowStride);
      }
      watcher.onProgress?.({ stage: "simulate", fraction: (top + rows) / height });
    }
  } finally {
    closeDescriptor(file);
  }
}

export function enviHeader(plan: Plan): string {
  const { zone, easting, northing, metres, degrees } = PLACE;
  const spacing = (plan.wavelengths[1] - plan.wavelengths[0]).toFixed(2);
  return `ENVI
description = {A flightline simulated by hsdemix sample, with seed ${plan.seed}}
samples = ${plan.width}
lines = ${plan.height}
bands = ${plan.wavelengths.length}
header offset = 0
file type = ENVI Standard
data type = ${plan.dtype === "int16" ? 2 : 4}
interleave = ${plan.interleave}
byte order = ${endianness() === "LE" ? 0 : 1}
map info = {UTM, 1, 1, ${easting}, ${northing}, ${metres}, ${metres}, ${zone}, North, WGS-84, units=Meters, rotation=${degrees}}
data ignore value = ${NODATA}
reflectance scale factor = ${plan.scale}
wavelength units = Nanometers
wavelength = {${plan.wavelengths.join(", ")}}
fwhm = {${plan.wavelengths.map(() => spacing).join(", ")}}
`;
}
