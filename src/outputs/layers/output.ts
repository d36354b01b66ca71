import { join } from "node:path";
import type { Georeference } from "../../geo/georeference.js";
import type { CogOptions } from "../../raster/cog/options.js";
import type { BandStatistics } from "../../raster/cog/statistics.js";
import { writeCog } from "../../raster/cog/write.js";
import type { Grid } from "../../raster/grid.js";
import { writeLocalFile } from "../../storage/files.js";

/** What all of a run's products share. Plain data, but for the signal. */
export interface Output {
  readonly staging: string;
  readonly scratch: string;
  readonly georeference: Georeference;
  readonly signal?: AbortSignal;
}

/** Writes `name`.tif and the style `name`.qml beside it. */
export async function writeLayer(
  { staging, georeference, signal }: Output,
  name: string,
  grid: Grid,
  options: Omit<CogOptions, "georeference" | "signal">,
  style: (statistics: readonly BandStatistics[]) => string,
): Promise<BandStatistics[]> {
  const statistics = await writeCog(join(staging, `${name}.tif`), grid, { ...options, georeference, signal });
  await writeLocalFile(join(staging, `${name}.qml`), style(statistics));
  return statistics;
}
