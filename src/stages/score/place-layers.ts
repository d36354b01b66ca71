import { meanRow } from "../../compute/linalg/matrix.js";
import { momentsOf } from "../../demix/background/sums.js";
import { readGrid } from "../../engine/scratch-grid.js";
import type { Georeference } from "../../geo/georeference.js";
import type { Window } from "../../geo/window.js";
import { cropGeoreference, cropLookup } from "../../raster/crop.js";
import type { Grid, GridAddress } from "../../raster/grid.js";
import type { Lookup, Scene } from "../../raster/scene.js";
import { describeBands, overAllBands } from "../../spectra/bands.js";
import { readPixels } from "../../spectra/examples/read-pixels.js";
import type { TargetDetails } from "./scored-scene.js";
import { PARTS, type ScoredScene, type ScoredTarget } from "./scored-scene.js";
import type { Solution } from "./solver.js";

function detailsOf({ model, targets }: Solution, target: number): TargetDetails {
  const { bands, spectra, atoms, scale, notes } = model.targets[target];
  return {
    ...targets[target].details,
    spectra: spectra.rows,
    learnedAtoms: atoms?.rows,
    scale,
    bandsUsed: bands.length,
    bands: describeBands(bands),
    notes,
  };
}

/** Where layers that cover a window of the scene lie, and how they get there. */
export interface Placement {
  readonly georeference: Georeference;
  /** Cut to the window; null for a scene that is on its map already. */
  readonly lookup: Lookup | null;
  place(grid: GridAddress): Grid;
}

export async function placementOf(
  scene: Pick<Scene, "info" | "lookup">,
  window: Window,
  scratch: string,
): Promise<Placement> {
  const lookup = await cropLookup(scene, window);
  if (!lookup) return { georeference: cropGeoreference(scene.info.georeference, window), lookup, place: readGrid };
  const { placerOnMap } = await import("../../raster/swath/place.js");
  const onMap = placerOnMap(lookup, window, scratch);
  return { georeference: lookup.georeference, lookup, place: (grid) => onMap(readGrid(grid)) };
}

/** Stitched layers as the products see them: on the map, where the scene is a swath with a lookup table. */
export async function scoredScene(scratch: string, solution: Solution): Promise<ScoredScene> {
  const { scene, window, reading } = solution.region;
  const { info } = scene;
  const { georeference, lookup, place } = await placementOf(scene, window, scratch);
  const { model, layers } = solution;
  const { bands, centre } = reading.preprocessing;
  const peaks = new Map(solution.peaks.map(({ pixel, values }) => [pixel, values]));
  let reads: Promise<unknown> = Promise.resolve();

  async function spectrumAt(gridRow: number, gridColumn: number): Promise<Float64Array | null> {
    const [column, row] = lookup
      ? (await lookup.readRows(gridRow, 1)).subarray(2 * gridColumn)
      : [window.column + gridColumn, window.row + gridRow];
    if (row < 0) return null;
    const peak = peaks.get(row * info.width + column);
    if (peak) {
      const spectrum = overAllBands(info.bands, bands, peak);
      for (let i = 0; i < bands.length; i++) spectrum[bands[i]] += centre[i];
      return spectrum;
    }
    // A scene takes one read at a time.
    const read = reads.then(() => readPixels(scene, [{ row, column }]));
    reads = read;
    const [values] = await read;
    return (
      values &&
      overAllBands(
        info.bands,
        bands,
        bands.map((band) => values[band]),
      )
    );
  }

  const targets = model.targets.map((target, i): ScoredTarget => {
    const { grids } = layers.targets[i];
    return {
      name: target.name,
      score: place(grids.score),
      abundance: grids.abundance ? place(grids.abundance) : null,
      parts: Object.fromEntries(PARTS.flatMap((part) => (grids[part] ? [[part, place(grids[part])]] : []))),
      calibration: solution.targets[i].calibration,
      spectrum: target.spectra.rows > 0 ? overAllBands(info.bands, target.bands, meanRow(target.spectra)) : null,
      details: detailsOf(solution, i),
    };
  });
  return {
    info,
    georeference,
    targets,
    colours: place(layers.colours),
    mean: overAllBands(info.bands, model.sums.bands, momentsOf(model.sums).mean),
    verifying: solution.verifying,
    spectrumAt,
  };
}
