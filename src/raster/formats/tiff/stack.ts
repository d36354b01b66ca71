import type { Source } from "../../../storage/source.js";
import { bytesPerSample, LITTLE_ENDIAN, sampleBytes, swapBytes } from "../raw/samples.js";
import type { BlockTable } from "./block-table.js";
import type { TiffLayout } from "./layout.js";
import type { DecodedUnits } from "./units.js";

/**
 * A TIFF's blocks end to end, as if they were one raw cube a block wide. They come from `decoded` in the machine's
 * byte order or, without it, straight from the file.
 */
export function blockStack(layout: TiffLayout, table: BlockTable, decoded: DecodedUnits | null): Source {
  const { source } = layout.pages[0];
  const blockBytes = layout.rowBytes * layout.block.height;
  const blank = sampleBytes(layout.nodata ?? 0, layout.dtype);
  if (!decoded && layout.littleEndian !== LITTLE_ENDIAN) swapBytes(blank, bytesPerSample(layout.dtype));

  async function readInto(target: Uint8Array, position: number): Promise<void> {
    // Blocks that are neighbours in the file are read together.
    let run = { start: 0, end: 0, position: 0 };
    const flush = (): Promise<void> | undefined =>
      run.end > run.start ? source.readInto(target.subarray(run.start, run.end), run.position) : undefined;
    for (let start = 0; start < target.length; ) {
      const index = Math.floor((position + start) / blockBytes);
      const within = (position + start) % blockBytes;
      const end = Math.min(target.length, start + blockBytes - within);
      let extent = table.extentOf(index);
      if (extent instanceof Promise) extent = await extent;
      if (extent.length === 0) Buffer.from(target.buffer, target.byteOffset + start, end - start).fill(blank);
      else if (decoded) {
        const pending = decoded.readInto(target.subarray(start, end), index, within);
        if (pending) await pending;
      } else if (run.end === start && run.position + start - run.start === extent.position + within) run.end = end;
      else {
        const pending = flush();
        if (pending) await pending;
        run = { start, end, position: extent.position + within };
      }
      start = end;
    }
    return flush();
  }

  async function close(): Promise<void> {
    await decoded?.close();
    await source.close();
  }

  return { name: layout.name, size: blockBytes * layout.units * layout.planes, readInto, close };
}
