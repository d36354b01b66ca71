import { seededRandom } from "../../src/common/random.js";
import { VERDICTS } from "../../src/demix/identify/verification.js";
import { crsFromEpsg } from "../../src/geo/crs/crs.js";
import { NO_GEOREFERENCE } from "../../src/geo/georeference.js";
import { placeOnGlobe } from "../../src/geo/globe.js";
import { writeReport } from "../../src/outputs/report/write.js";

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
    for (const place of peaks) {
      if (place.row === row) values.fill(place.peak, place.column, place.column + (place.width ?? 1));
    }
  });
  const ramp = (top) => Float64Array.from({ length: bands }, (_, band) => (top * band) / bands);
  const found = peaks
    .filter(({ peak, isUnlisted }) => peak > threshold && !isUnlisted)
    .map(({ row, column, peak, width = 1, ...rest }) => ({
      ...{ peak, mean: peak, peakRow: row, peakColumn: column, bounds: { row, column, width, height: 1 } },
      ...{
        pixels: width,
        area: 4 * width,
        filledPixels: options.isAnomaly ? null : 0.75,
        id: `r${row}c${column}`,
        ...rest,
      },
    }));
  const withVerdict = (verdict) =>
    found.filter(({ verification }) => (verification?.verdict ?? "unchecked") === verdict);
  const rejected = withVerdict("rejected");
  const detections = found.filter((detection) => !rejected.includes(detection));
  const verdicts = Object.fromEntries(VERDICTS.map((verdict) => [verdict, withVerdict(verdict).length]));
  const totals = { detections: detections.length, pixels: detections.length, area: 4 * detections.length, verdicts };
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
    mean: ramp(options.meanTop ?? 100),
    spectrumAt: async (row, column) => Float64Array.of(row, column, ...ramp(200).subarray(2)),
  };
  const how = options.how ?? "It was given.";
  const details = options.details ?? { lambda: 0.25 };
  const targets = names.map((name) => ({
    name,
    source: options.isAnomaly ? null : name,
    minPixels: options.minPixels,
    score,
    threshold,
    how,
    detections,
    rejected,
    totals,
    details,
  }));
  return {
    scene,
    georeference,
    targets,
    settings: options.settings ?? {},
    warnings: options.warnings ?? [],
    origin: options.origin,
    index: options.index,
    correction: options.correction,
  };
}

/** Writes the report of a `reportInput`, where its georeference puts it. */
export async function writePlaced(path, { georeference, ...input }) {
  const { globe } = await placeOnGlobe(input.targets[0].score, georeference);
  return writeReport(path, { ...input, globe });
}

const POSITIONS = Array.from({ length: 100 }, (_, i) => 400 + 20 * i);
/** A sloping spectrum with one absorption, 40% deep. */
export const absorbing = (at) =>
  POSITIONS.map((nm) => (300 + nm / 10) * (1 - 0.4 * Math.exp(-(((nm - at) / 60) ** 2))));

/** Of a pixel that is 30% `material` and 70% a ground with a step in it. The target absorbs at 1000 nm. */
export function verificationOf(verdict, material = "roof") {
  const ground = POSITIONS.map((nm) => (nm < 700 ? 50 : 900));
  const spectra = {
    roof: absorbing(1000),
    "<i>slate</i>": absorbing(2000),
    tile: absorbing(1500),
    tar: absorbing(600),
  };
  const names = [material, ...Object.keys(spectra).filter((name) => name !== material)];
  const matches = names.map((name, i) => ({
    ...{ name, isTarget: name === "roof", evidence: 30 - 10 * i, fit: 0.99 - i / 10, spectrum: spectra[name] },
    ...{ fillFraction: 0.3 - i / 20, groundFraction: 0.7 + i / 20 },
  }));
  return {
    ...{ verdict, evidence: verdict === "confirmed" ? 24.5 : -8, bestMatch: material, matches },
    reason: verdict === "confirmed" ? null : `${material} explains it as well.`,
    ...{ isRivalled: material !== "roof", positions: POSITIONS, ground },
    spectrum: spectra[material].map((value, i) => 0.3 * value + 0.7 * ground[i]),
  };
}
