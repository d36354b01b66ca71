import { join } from "node:path";
import type { BandStatistics } from "../../compute/kernels/statistics.js";
import type { Georeference } from "../../geo/georeference.js";
import type { CogOptions } from "../../raster/cog/options.js";
import type { Grid } from "../../raster/grid.js";
import type { Drawing } from "../../stages/write/drawing.js";
import type { Writers } from "../../stages/write/writers.js";
import { writeLocalFile } from "../../storage/files.js";

/** What all of a run's products share. */
export interface Output extends Writers {
  readonly staging: string;
  readonly scratch: string;
  readonly georeference: Georeference;
}

export interface Layer extends Omit<CogOptions, "georeference" | "signal"> {
  readonly grids: readonly Grid[];
  /** Default: the one grid as it is. */
  readonly drawing?: Drawing;
}

/** Writes `name`.tif and the style `name`.qml beside it. */
export async function writeLayer(
  { staging, georeference, write }: Output,
  name: string,
  { grids, drawing = { kind: "copy" }, ...options }: Layer,
  style: (statistics: readonly BandStatistics[]) => string,
): Promise<BandStatistics[]> {
  const path = join(staging, `${name}.tif`);
  const statistics = await write({ path, grids, drawing, options: { ...options, georeference } });
  await writeLocalFile(join(staging, `${name}.qml`), style(statistics));
  return statistics;
}
