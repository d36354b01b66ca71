import { Room } from "../../common/room.js";
import type { BandStatistics } from "../../compute/kernels/statistics.js";
import { tapped } from "../../engine/grids.js";
import { readGrid } from "../../engine/scratch-grid.js";
import { type StopFlag, throwIfStopped } from "../../engine/stop-flag.js";
import type { CogOptions } from "../../raster/cog/options.js";
import { writeCog } from "../../raster/cog/write.js";
import type { Grid, GridAddress } from "../../raster/grid.js";
import { type Drawing, draw } from "./drawing.js";

export interface LayerJob<Source = Grid | GridAddress> {
  readonly path: string;
  readonly grids: readonly Source[];
  readonly drawing: Drawing;
  readonly options: Omit<CogOptions, "signal">;
}

/** Memory that the writing thread shares with the one that asked, since neither takes messages while it works. */
export interface SharedState {
  /** The writer adds to its one number the values that it reads. */
  readonly valuesRead: Float64Array;
  readonly stopFlag: StopFlag;
}

export interface WritingTasks {
  writeLayer(job: LayerJob, shared: SharedState): Promise<BandStatistics[]>;
}

/** For one worker, whose memory passes from each layer to the next. */
export function writingTasks(): WritingTasks {
  const room = new Room();
  return {
    writeLayer({ path, grids, drawing, options }, { valuesRead, stopFlag }) {
      const watch = (rows: Float32Array): void => {
        throwIfStopped(stopFlag);
        valuesRead[0] += rows.length;
      };
      const watched = grids.map((grid) => tapped("readRows" in grid ? grid : readGrid(grid), watch));
      return writeCog(path, draw(drawing, watched, room), options, room);
    },
  };
}
