import type { LayerWriter } from "./layer-job.js";

export interface WritingTasks {
  readonly writeLayer: LayerWriter;
}

/** The writer loads when it is first needed, so that a worker starts no later for it. */
export function writingTasks(): WritingTasks {
  let write: LayerWriter | undefined;
  return {
    async writeLayer(job, shared) {
      write ??= (await import("./layer-job.js")).createLayerWriter();
      return write(job, shared);
    },
  };
}
