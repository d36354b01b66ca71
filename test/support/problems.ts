import { dotRows, matrixOf, transpose } from "../../src/compute/linalg/matrix.js";
import { Background } from "../../src/demix/background/background.js";
import { paper } from "../../src/demix/detectors/presets.js";
import { KEPT_PIXELS } from "../../src/engine/panel-spool.js";
import { heldCandidates } from "../../src/stages/fit/candidates.js";
import { entry } from "./matrices.js";
import { toPanels } from "./planted.js";
import { range } from "./spectra.js";

/** `pixels` has a row for each. */
function inFrame(pixels, { bands, centre }) {
  return matrixOf(pixels.rows, bands.length + 1, (i, j) =>
    j < bands.length ? entry(pixels, i, bands[j]) - centre[j] : 1,
  );
}

export function sumsOf(pixels, bands = range(pixels.columns), centre = bands.map(() => 0)) {
  const rows = transpose(inFrame(pixels, { bands, centre }));
  const largest = pixels.data.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return { bands, centre, gram: dotRows(rows, rows), largest };
}

/** The paper's problem for these pixels, with all of them as candidates. */
export function paperProblem(pixels, spectra, settings = {}) {
  const sums = sumsOf(pixels);
  const material = { spectra, atoms: null, rejected: matrixOf(0, pixels.columns, () => 0) };
  const { problem } = paper(new Background(sums, sums.bands), material, settings);
  const panels = toPanels(inFrame(pixels, sums), KEPT_PIXELS);
  return {
    problem,
    candidates: heldCandidates(panels, sums, [{ problem, bands: sums.bands }])[0],
  };
}
