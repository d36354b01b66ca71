import { readFileSync } from "node:fs";
import { join } from "node:path";
import { publish } from "../../src/run/publish.js";
import { withStaging } from "../../src/run/staging.js";
import { gridOf, ROTATED_UTM } from "./grids.js";

const WAVELENGTHS = [470, 550, 640, 860];

/** Publishes made-up scores, given by target's name, into `out`. The abundance is 0.5 everywhere. */
export function publishScores(out, scores, options = {}) {
  const { georeference = ROTATED_UTM, settings = { threshold: 0.5 }, target = {}, info = {}, ...more } = options;
  const { width, height } = Object.values(scores)[0];
  const spectrum = Float64Array.of(1, 2, 3, 4);
  const scored = {
    info: {
      ...{ path: "line.hdr", format: "ENVI", files: [], width, height, bands: 4, dtype: "float32", georeference },
      ...{ wavelengths: WAVELENGTHS, fwhm: null, reflectanceScale: null, acquired: null, warnings: [], ...info },
    },
    georeference,
    targets: Object.entries(scores).map(([name, score]) => ({
      ...{ name, score, abundance: gridOf(width, height, () => 0.5), parts: {}, spectrum },
      ...{ calibration: { match: 1 }, details: { lambda: 0.25 }, ...target },
    })),
    colours: gridOf(width, height, (row, column, band) => row + column + band, 3),
    mean: spectrum,
    spectrumAt: async () => spectrum,
  };
  const publication = { settings, sources: {}, inputs: [], backend: "wasm", warnings: [], ...more };
  return withStaging(
    out,
    (folders) => publish(scored, { ...folders, out, ...publication }),
    undefined,
    more.watcher?.onWarning,
  );
}

/** A grid drawn as text: a digit is that many tenths, "." is 0 and "x" is no-data. */
export function drawn(...rows: string[]) {
  return gridOf(rows[0].length, rows.length, (row, column) => Number(rows[row][column].replace(".", "0")) / 10);
}

export const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), "utf8"));
