import type { Block, Samples } from "../../compute/block.js";
import type { Window } from "../../geo/window.js";
import { reusedBytes, samplesOf } from "../formats/raw/samples.js";
import type { SampleType, Scene } from "../scene.js";

/** A block whose first band is 0 at the pixels of `window` that hold no data. `block` is the scene's own there. */
export type MaskReader = (window: Window, block: Block) => Promise<Block>;

/** Where in `block` each pixel starts that `mask` hides. */
function hiddenStarts(block: Block, { data, rowStride, columnStride }: Block, starts: Uint32Array): Uint32Array {
  let count = 0;
  for (let row = 0; row < block.height; row++) {
    for (let column = 0; column < block.width; column++) {
      if (data[row * rowStride + column * columnStride] === 0)
        starts[count++] = row * block.rowStride + column * block.columnStride;
    }
  }
  return starts.subarray(0, count);
}

/** In the order of the memory, whichever the interleave. */
function blank(data: Samples, starts: Uint32Array, bands: number, bandStride: number): void {
  if (bandStride === 1) for (const start of starts) data.fill(Number.NaN, start, start + bands);
  else
    for (let band = 0; band < bands; band++)
      for (let i = 0; i < starts.length; i++) data[starts[i] + band * bandStride] = Number.NaN;
}

/** The same scene with NaN in every band of a hidden pixel. A block of integers that has one becomes floats. */
export function masked(scene: Scene, readMask: MaskReader): Scene {
  const [startMemory, floatMemory] = [reusedBytes(), reusedBytes()];
  function asFloats(data: Samples): Samples {
    if (data instanceof Float32Array || data instanceof Float64Array) return data;
    const [size, dtype]: [number, SampleType] = data.BYTES_PER_ELEMENT < 4 ? [4, "float32"] : [8, "float64"];
    const floats = samplesOf(floatMemory(size * data.length), dtype);
    floats.set(data);
    return floats;
  }
  async function read(window: Window): Promise<Block> {
    const block = await scene.read(window);
    const room = samplesOf(startMemory(4 * window.width * window.height), "uint32") as Uint32Array;
    const starts = hiddenStarts(block, await readMask(window, block), room);
    if (starts.length === 0) return block;
    const data = asFloats(block.data);
    blank(data, starts, scene.info.bands, block.bandStride);
    return { ...block, data };
  }
  return { ...scene, read };
}
