import { seededRandom } from "../../src/common/random.js";
import { crsFromEpsg } from "../../src/geo/crs/crs.js";
import { NO_GEOREFERENCE } from "../../src/geo/georeference.js";

export const UTM = { ...NO_GEOREFERENCE, transform: [500000, 2, 0, 5000000, 0, -2], crs: crsFromEpsg(32632) };

/** A grid whose every row is worked out when it is read, so that it can be any size. */
function computedGrid(width, height, bands, fillRow) {
  const readRows = async (band, top, count) => {
    const rows = new Float32Array(width * count);
    for (let row = 0; row < count; row++) fillRow(rows.subarray(row * width, (row + 1) * width), top + row, band);
    return rows;
  };
  return { width, height, bands, readRows };
}

/**
 * What a run would hand to the report: scores under 0.2, a first column of no-data, and the same one-pixel
 * detections for every target. A spectrum starts with its pixel's row and column.
 */
export function reportInput(options = {}) {
  const { width = 60, height = 40, bands = 30, names = ["roof"], threshold = 0.5, georeference = UTM } = options;
  const {
    peaks = [
      { row: 10, column: 20, peak: 0.9 },
      { row: 30, column: 45, peak: 0.7 },
      { row: 5, column: 50, peak: 0.4 },
    ],
  } = options;
  const random = seededRandom(1);
  const noise = new Float32Array(width + 997).map(() => 0.2 * random());
  const background = (values, row, band) => {
    const from = (row * 331 + band * 17) % 997;
    values.set(noise.subarray(from, from + width));
    values[0] = Number.NaN;
  };
  const score = computedGrid(width, height, 1, (values, row) => {
    background(values, row, 0);
    for (const place of peaks) if (place.row === row) values[place.column] = place.peak;
  });
  const ramp = (top) => Float64Array.from({ length: bands }, (_, band) => (top * band) / bands);
  const detections = peaks
    .filter(({ peak }) => peak > threshold)
    .map(({ row, column, peak }) => ({
      ...{ peak, mean: peak, peakRow: row, peakColumn: column, bounds: { row, column, width: 1, height: 1 } },
      ...{ pixels: 1, area: 4, filledPixels: 0.75, position: [9.000123456789012, 45.15312345678901] },
    }));
  const totals = { detections: detections.length, pixels: detections.length, area: 4 * detections.length };
  const wavelengths = Array.from(ramp(2000), (nm) => 400 + nm);
  const scene = {
    info: {
      path: options.path ?? "flights/line.hdr",
      format: "ENVI",
      dtype: "int16",
      bands,
      wavelengths,
      acquired: null,
    },
    georeference,
    targets: names.map((name) => ({ name, spectrum: ramp(300) })),
    colours: computedGrid(width, height, 3, background),
    mean: ramp(100),
    spectrumAt: async (row, column) => Float64Array.of(row, column, ...ramp(200).subarray(2)),
  };
  const how = options.how ?? "It was given.";
  const details = options.details ?? { lambda: 0.25 };
  const targets = names.map((name) => ({ name, source: name, score, threshold, how, detections, totals, details }));
  return { scene, georeference, targets, settings: options.settings ?? {}, warnings: options.warnings ?? [] };
}
