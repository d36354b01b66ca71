import type { Room } from "../../common/room.js";
import { encodeTiles, TILE_OVERHEAD, type TileShape } from "../../compute/kernels/tiles.js";
import type { Size } from "../../geo/window.js";
import { TAG } from "../formats/tiff/tags.js";
import type { Tag } from "./directory.js";

/** A tile's size stands before it and its last bytes again after it. */
const FRAME_BYTES = 4;

/** The full size, then halves of it until one tile holds all. */
export function levelSizes({ width, height }: Size, tile: number): Size[] {
  if (width <= tile && height <= tile) return [{ width, height }];
  return [{ width, height }, ...levelSizes({ width: Math.ceil(width / 2), height: Math.ceil(height / 2) }, tile)];
}

/** The full image or one overview: it encodes the tiles, and keeps their lengths for the file's header. */
export class Level {
  private readonly across: number;
  private readonly byteCounts: Int32Array;
  private encoded: number = 0;

  constructor(
    readonly size: Size,
    bands: number,
    private readonly tile: TileShape,
  ) {
    this.across = Math.ceil(size.width / tile.side);
    this.byteCounts = new Int32Array(bands * this.across * Math.ceil(size.height / tile.side));
  }

  /** What its tiles would take if none of them shrank. */
  get mostBytes(): number {
    return this.byteCounts.length * (this.tile.side ** 2 * this.tile.sampleBytes + TILE_OVERHEAD);
  }

  /** The next row of tiles in the file's order: by band, then from the top. */
  encode(strip: Float32Array, room: Room): Uint8Array {
    const lengths = this.byteCounts.subarray(this.encoded, this.encoded + this.across);
    this.encoded += this.across;
    return encodeTiles(strip, this.size.width, this.tile, lengths, room);
  }

  /** TileOffsets and TileByteCounts, for tiles that lie from `start` on. */
  indexTags(start: number, big: boolean): Tag[] {
    let end = start;
    const offsets = Array.from(this.byteCounts, (bytes) => {
      end += bytes + 2 * FRAME_BYTES;
      return end - bytes - FRAME_BYTES;
    });
    return [
      { id: TAG.tileOffsets, type: big ? "long8" : "long", values: offsets },
      { id: TAG.tileBytes, type: "long", values: this.byteCounts },
    ];
  }
}
