// A stack of pages is an array of three dimensions, and numpy's rows, columns and bands are saved as a page a row.

import { roundUp } from "../../../common/numbers.js";
import type { Block } from "../../../compute/block.js";
import type { Window } from "../../../geo/window.js";
import { blockMaker, copyBox, fittingChunk, moved, viewOf } from "../array/assemble.js";
import type { AxisHints } from "../array/axes.js";
import { checkShape, INTERLEAVES, lengthsOf, type Shape } from "../raw/layout.js";
import { checkWindow, type SampleReader } from "../raw/reader.js";
import type { TiffLayout } from "./layout.js";

type Interleave = NonNullable<AxisHints["interleave"]>;

/** What the description says of the pages: tifffile's and OME's name the axes, and ImageJ's pages are images. */
export async function statedInterleave({ pages }: TiffLayout): Promise<Interleave | undefined> {
  const description = await pages[0].text("description");
  const axes = /"axes": *"(\w{3})"/.exec(description)?.[1].toUpperCase();
  if (axes?.startsWith("YX")) return "bip";
  if (axes?.startsWith("Y") && axes.endsWith("X")) return "bil";
  return axes?.endsWith("YX") || /^ImageJ=|<OME\b/.test(description) ? "bsq" : undefined;
}

/** The pages one under another, as an image of one band. Each is padded to whole strips or tiles. */
export function pagesInColumn(layout: TiffLayout): TiffLayout {
  const { pages, height, block, units } = layout;
  const padded = roundUp(height, block.height);
  return {
    ...layout,
    bands: 1,
    planes: 1,
    pageHeight: height,
    height: padded * pages.length,
    units: units * pages.length,
  };
}

/** Reads each page of `column`, as `pagesInColumn` gave it, as a row of the scene. It takes over `reader`. */
export function rowPagesReader(
  column: TiffLayout,
  reader: SampleReader,
  interleave: "bip" | "bil",
): { shape: Shape; reader: SampleReader } {
  const { name, pages, dtype, pageHeight = column.height } = column;
  const isBip = interleave === "bip";
  const [width, bands] = isBip ? [pageHeight, column.width] : [column.width, pageHeight];
  const shape = { width, height: pages.length, bands, dtype };
  checkShape(name, shape);
  const order = INTERLEAVES[interleave];
  const blockFor = blockMaker(shape, order);

  async function read(window: Window): Promise<Block> {
    checkWindow(name, shape, window);
    const block = blockFor(window);
    for (let row = 0; row < window.height; row++) {
      const top = ((window.row + row) * column.height) / pages.length;
      const { data, rowStride, columnStride } = await reader.read(
        isBip
          ? { column: 0, row: top + window.column, width: bands, height: window.width }
          : { column: window.column, row: top, width: window.width, height: bands },
      );
      const strides = { row: 0, column: isBip ? rowStride : columnStride, band: isBip ? columnStride : rowStride };
      const counts = lengthsOf({ width: window.width, height: 1, bands });
      copyBox({ data, start: 0, strides }, moved(viewOf(block), { row }), counts, order);
    }
    return block;
  }

  return { shape, reader: { chunk: fittingChunk({ width, height: 1 }, shape), read, close: () => reader.close() } };
}
