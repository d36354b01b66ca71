import { InputError, messageOf } from "../../../common/errors.js";
import type { Block } from "../../../compute/block.js";
import type { Window } from "../../../geo/window.js";
import type { SampleType } from "../../scene.js";
import { blockMaker, fittingChunk } from "../array/assemble.js";
import { checkShape, INTERLEAVES, type Shape } from "../raw/layout.js";
import { checkWindow, type SampleReader } from "../raw/reader.js";
import type { GdalBand, GdalDataset } from "./library.js";

function dtypeOf(name: string, band: GdalBand): SampleType {
  const type = band.dataType ?? "unknown";
  if (type === "Byte") return band.getMetadata("IMAGE_STRUCTURE").PIXELTYPE === "SIGNEDBYTE" ? "int8" : "uint8";
  if (/^(U?Int(8|16|32|64)|Float(16|32|64))$/.test(type)) return type.toLowerCase() as SampleType;
  throw new InputError(
    `${name}: its samples are of the type ${type}. Convert them to real numbers with gdal_translate.`,
  );
}

/** Bands of several types, which a VRT may have, are read as float64. */
export function gdalShape(name: string, { rasterSize }: GdalDataset, bands: readonly GdalBand[]): Shape {
  const size = { width: rasterSize.x, height: rasterSize.y, bands: bands.length };
  checkShape(name, size);
  const [dtype, ...others] = new Set(bands.map((band) => dtypeOf(name, band)));
  return { ...size, dtype: others.length === 0 ? dtype : "float64" };
}

export function gdalReader(
  name: string,
  dataset: GdalDataset,
  bands: readonly GdalBand[],
  shape: Shape,
): Omit<SampleReader, "close"> {
  const { x, y } = bands[0].blockSize;
  // A VRT's blocks are not those of its sources, which are most often whole lines.
  const virtual = dataset.driver.description === "VRT";
  const unit = { width: virtual ? shape.width : Math.min(x, shape.width), height: Math.min(y, shape.height) };
  const chunk = fittingChunk(unit, shape);
  const blockFor = blockMaker(shape, INTERLEAVES.bsq);
  // GDAL before 3.7 hands over signed bytes as unsigned ones.
  const disguised = shape.dtype === "int8" && bands[0].dataType === "Byte";

  async function read(window: Window): Promise<Block> {
    checkWindow(name, shape, window);
    const block = blockFor(window);
    const data = disguised ? new Uint8Array(block.data.buffer, block.data.byteOffset, block.data.length) : block.data;
    try {
      for (const [number, band] of bands.entries()) {
        band.pixels.read(window.column, window.row, window.width, window.height, data, {
          offset: number * block.bandStride,
        });
      }
    } catch (error) {
      throw new InputError(
        `${name}: GDAL cannot read row ${window.row} (${messageOf(error)}). Check that it is whole.`,
      );
    }
    return block;
  }

  return { chunk, storage: chunk.width * chunk.height < unit.width * unit.height ? unit : undefined, read };
}
