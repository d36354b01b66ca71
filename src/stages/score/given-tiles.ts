// A worker's side of scoring tiles that are handed to it, where a pass would read them from a scene.
import type { Backend } from "../../compute/backend.js";
import type { Block } from "../../compute/block.js";
import { loadBackend } from "../../compute/load-backend.js";
import { PixelReader, type Reading } from "../../engine/pixel-reader.js";
import type { Window } from "../../geo/window.js";
import { type ApgResult, type ApgSpec, apgScorer } from "./apg/pass.js";
import type { LayerName } from "./layers.js";
import { type ScoreSpec, sceneScorer } from "./pass.js";
import type { ScoredPixels, TileScorer } from "./tile-scorer.js";

export type ScorerSpec = ({ readonly solver: "scene" } & ScoreSpec) | ({ readonly solver: "apg" } & ApgSpec);

/** One target's layers over a tile. */
export type TargetValues = { score: Float32Array } & Partial<Record<LayerName, Float32Array>>;

export interface GivenTileTasks {
  /** The reading's unit must hold any tile whole. */
  startTiles(backend: Backend["name"], reading: Reading, spec: ScorerSpec, worker: number): Promise<void>;
  /** `data` is band after band. */
  scoreTile(window: Window, data: Float32Array): Promise<TargetValues[]>;
  finishTiles(): ScoredPixels | ApgResult;
  disposeTiles(): void;
}

export function givenTileTasks(): GivenTileTasks {
  let scorer: TileScorer<ScoredPixels | ApgResult>;
  let layers: ScorerSpec["layers"] | undefined;
  let block: Block;
  return {
    async startTiles(backend, reading, spec, worker) {
      const reader = new PixelReader(await loadBackend(backend), { read: async () => block }, reading);
      scorer = spec.solver === "apg" ? apgScorer(reader, spec, worker) : sceneScorer(reader, spec, worker);
      layers = spec.layers;
    },
    async scoreTile(window, data) {
      const { width, height } = window;
      block = { width, height, data, columnStride: 1, rowStride: width, bandStride: width * height };
      const values = await scorer.score(window);
      return (layers?.targets ?? []).map(({ grids }) => {
        const copies = Object.entries(grids).map(([name, grid]) => [
          name,
          values.get(grid)?.slice(0, grid.bands * width * height),
        ]);
        return Object.fromEntries(copies);
      });
    },
    finishTiles: () => scorer.finish(),
    disposeTiles: () => layers && scorer.dispose(),
  };
}
