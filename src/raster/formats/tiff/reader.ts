import type { Block, Samples } from "../../../compute/block.js";
import { splitWindow, type Window } from "../../../geo/window.js";
import { INTERLEAVES, packedStrides } from "../raw/layout.js";
import { checkWindow, type SampleReader, stridedReader } from "../raw/reader.js";
import { LITTLE_ENDIAN } from "../raw/samples.js";
import type { BlockTable } from "./block-table.js";
import { type TiffLayout, UNCOMPRESSED } from "./layout.js";
import { blockStack } from "./stack.js";
import { DecodedUnits } from "./units.js";

/** Copies `part` to its place in `whole`. In both, either a pixel's bands or a band's columns are side by side. */
function paste(part: Block, whole: Block, column: number, row: number, planes: number): void {
  const run = part.width * whole.columnStride;
  for (let plane = 0; plane < planes; plane++) {
    for (let line = 0; line < part.height; line++) {
      const from = plane * part.bandStride + line * part.rowStride;
      const to = plane * whole.bandStride + (row + line) * whole.rowStride + column * whole.columnStride;
      whole.data.set(part.data.subarray(from, from + run), to);
    }
  }
}

/** The most that is at most `wanted` and divides `rows`, so that a grid of chunks is also a grid of blocks. */
function divisorOf(rows: number, wanted: number): number {
  let divisor = Math.min(rows, wanted);
  while (rows % divisor !== 0) divisor--;
  return divisor;
}

export function tiffReader(layout: TiffLayout, table: BlockTable, scratch?: string): SampleReader {
  const { block, bands, planes, dtype } = layout;
  const plain = layout.compression === UNCOMPRESSED && layout.bits % 8 === 0;
  const decoded = plain ? null : new DecodedUnits(layout, table, scratch);
  const shape = { width: block.width, height: block.height * layout.units, bands, dtype };
  const stack = stridedReader(blockStack(layout, table, decoded), {
    ...shape,
    littleEndian: plain ? layout.littleEndian : LITTLE_ENDIAN,
    offset: 0,
    strides: packedStrides(shape, planes === 1 ? INTERLEAVES.bip : INTERLEAVES.bsq),
  });
  // Plain strips are one raw cube, so a window need not be cut at their edges.
  const cell = plain && !layout.tiled ? shape : block;
  let mosaic: Samples | undefined;

  function readPart({ column, row, width, height }: Window): Promise<Block> {
    const unit = Math.floor(row / cell.height) * layout.unitsAcross + Math.floor(column / cell.width);
    return stack.read({ column: column % cell.width, row: unit * cell.height + (row % cell.height), width, height });
  }

  async function read(window: Window): Promise<Block> {
    checkWindow(layout.name, layout, window);
    const parts = [...splitWindow(window, cell)];
    if (parts.length === 1) return readPart(window);
    const across = parts.filter((part) => part.row === window.row).length;
    decoded?.reserve(across, parts.length / across);
    const { width, height } = window;
    const length = width * height * bands;
    const strides =
      planes === 1
        ? { bandStride: 1, columnStride: bands, rowStride: width * bands }
        : { columnStride: 1, rowStride: width, bandStride: width * height };
    for (const part of parts) {
      const piece = await readPart(part);
      if (!mosaic || mosaic.length < length)
        mosaic = new (piece.data.constructor as new (n: number) => Samples)(length);
      paste(
        piece,
        { width, height, data: mosaic, ...strides },
        part.column - window.column,
        part.row - window.row,
        planes,
      );
    }
    return { width, height, data: (mosaic as Samples).subarray(0, length), ...strides };
  }

  const unit = { width: Math.min(cell.width, layout.width), height: Math.min(cell.height, layout.height) };
  const rows =
    unit.height === layout.height
      ? Math.min(unit.height, stack.chunk.height)
      : divisorOf(unit.height, stack.chunk.height);
  const chunk = { width: Math.min(unit.width, stack.chunk.width), height: rows };
  const storage = decoded && (chunk.height < unit.height || chunk.width < unit.width) ? unit : undefined;
  return { chunk, storage, read, close: stack.close };
}
