import { drawFrom, gaussian, seededRandom } from "../../src/common/random.js";
import { add, fromRows, product, rowsOf, transpose, unitRows, zeros } from "../../src/compute/linalg/matrix.js";
import { fromPanel, randomMatrix, toPanel } from "./matrices.js";

/** M = L + DS, each with a row for each pixel. An active pixel uses `perPixel` atoms. */
export function plant({ bands, pixels, rank, atoms: count, active, perPixel, seed = 1 }) {
  const random = seededRandom(seed);
  const atoms = unitRows(randomMatrix(count, bands, seed + 1));
  const basis = unitRows(randomMatrix(rank, bands, seed + 2));
  const background = product(randomMatrix(pixels, rank, seed + 3), basis);
  const coefficients = zeros(pixels, count);
  for (const row of drawFrom(rowsOf(coefficients), active, random)) {
    for (const atom of drawFrom([...row.keys()], perPixel, random))
      row[atom] = Math.sign(gaussian(random)) * (1 + random());
  }
  return { atoms, basis, background, coefficients, scene: add(background, product(coefficients, atoms)) };
}

/** A matrix with a row for each pixel, as panels. */
export function toPanels(pixels, capacity) {
  const rows = rowsOf(pixels);
  return Array.from({ length: Math.ceil(rows.length / capacity) }, (_, i) =>
    toPanel(transpose(fromRows(rows.slice(i * capacity, (i + 1) * capacity))), capacity),
  );
}

export const fromPanels = (panels) => fromRows(panels.flatMap((panel) => rowsOf(transpose(fromPanel(panel)))));
