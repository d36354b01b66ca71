import type { Room } from "../../common/room.js";
import { halve, type Resampling } from "../../compute/kernels/tiles.js";
import { Spool } from "../../storage/byte-spool.js";
import type { Level } from "./level.js";

/** How much of an overview stays in memory. Only what it fills is taken from the system. */
const SPOOL_BYTES = 2 ** 21;

/** Makes the tiles of all overviews from the full image's strips, and keeps them until the file is ready for them. */
export class Overviews {
  /** From the largest down. */
  readonly spools: readonly Spool[];
  private readonly strips: readonly Float32Array[];

  /** `levels` begin with the full image. `path` begins the names of the files that large overviews wait in. */
  constructor(
    private readonly levels: readonly Level[],
    private readonly side: number,
    private readonly how: Resampling,
    path: string,
    private readonly room: Room,
  ) {
    const sizes = levels.slice(1).map(({ size }) => size);
    this.spools = sizes.map((_, i) => new Spool(`${path}${i}`, room.take(`spool ${i}`, Uint8Array, SPOOL_BYTES)));
    this.strips = sizes.map(({ width }, i) => room.take(`overview ${i}`, Float32Array, width * side));
  }

  /** Takes the strip of level `depth` that starts at `row`. Two of them fill one strip of the next level. */
  add(strip: Float32Array, row: number, depth: number = 0): void {
    if (depth === this.strips.length) return;
    const { side } = this;
    const [{ size }, next] = this.levels.slice(depth);
    const filled = (row / 2) % side;
    halve(strip, size.width, this.how, this.strips[depth].subarray(filled * next.size.width));
    if (filled === 0 && row + side < size.height) return;
    const top = row / 2 - filled;
    const whole = this.strips[depth].subarray(0, Math.min(side, next.size.height - top) * next.size.width);
    this.spools[depth].append(next.encode(whole, this.room));
    this.add(whole, top, depth + 1);
  }
}
