import type { Size } from "../../geo/window.js";
import { Spool } from "../../storage/byte-spool.js";
import { TAG } from "../formats/tiff/tags.js";
import type { Tag } from "./directory.js";

/** A tile's size stands before it and its last bytes again after it. */
const FRAME_BYTES = 4;

/** The compressed tiles of the full image or of one overview, kept until the file's header is known. */
export class Level {
  readonly spool: Spool;
  private readonly byteCounts: number[] = [];

  constructor(
    readonly size: Size,
    spoolPath: string,
  ) {
    this.spool = new Spool(spoolPath);
  }

  /** Tiles come in the file's order: by band, then by row. */
  add(tile: Uint8Array): void {
    const leader = Buffer.allocUnsafe(FRAME_BYTES);
    leader.writeUInt32LE(tile.length);
    for (const bytes of [leader, tile, tile.subarray(-FRAME_BYTES)]) this.spool.append(bytes);
    this.byteCounts.push(tile.length);
  }

  /** TileOffsets and TileByteCounts, for a spool that is copied to `start`. */
  indexTags(start: number, big: boolean): Tag[] {
    let end = start;
    const offsets = this.byteCounts.map((bytes) => {
      end += bytes + 2 * FRAME_BYTES;
      return end - bytes - FRAME_BYTES;
    });
    return [
      { id: TAG.tileOffsets, type: big ? "long8" : "long", values: offsets },
      { id: TAG.tileBytes, type: "long", values: this.byteCounts },
    ];
  }
}
