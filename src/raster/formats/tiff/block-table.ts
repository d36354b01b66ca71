import { checkHolds } from "../../../storage/source.js";
import { damaged, type Tag } from "./directory.js";
import { rowsIn, type TiffLayout, UNCOMPRESSED } from "./layout.js";

/** Where a block lies in the file. A sparse file gives an empty block a length of 0. */
export interface Extent {
  readonly position: number;
  readonly length: number;
}

const SECTION_BLOCKS = 128;
const SECTIONS_PER_PLANE = 2;
const SCAN_BLOCKS = 2 ** 14;

/** The extents of the blocks, plane by plane. A long scene has millions, so only those near the last read are kept. */
export class BlockTable {
  private readonly sections: Map<number, Float64Array> = new Map();
  private readonly tags: readonly [positions: Tag, lengths: Tag];
  private readonly perPage: number;

  constructor(private readonly layout: TiffLayout) {
    const { pages, units, planes, name } = layout;
    this.tags = pages[0].count("tileOffsets") > 0 ? ["tileOffsets", "tileBytes"] : ["stripOffsets", "stripBytes"];
    this.perPage = (units * planes) / pages.length;
    if (pages.some((page) => this.tags.some((tag) => page.count(tag) < this.perPage)))
      throw damaged(name, `it lists fewer than the ${this.perPage} strips or tiles that its size calls for`);
  }

  /** Positions, then lengths, of at most `most` blocks from `first` to the end of its page. */
  private async load(first: number, most: number): Promise<Float64Array> {
    const page = this.layout.pages[Math.floor(first / this.perPage)];
    const start = first % this.perPage;
    const count = Math.min(most, this.perPage - start);
    const extents = new Float64Array(2 * count);
    extents.set(await page.numbers(this.tags[0], start, count));
    extents.set(await page.numbers(this.tags[1], start, count), count);
    return extents;
  }

  /** At once if it is at hand: a band-interleaved file has a block for every few kilobytes. */
  extentOf(index: number): Extent | Promise<Extent> {
    const within = (index % this.perPage) % SECTION_BLOCKS;
    const section = this.sections.get(index - within);
    if (section) return { position: section[within], length: section[section.length / 2 + within] };
    return this.load(index - within, SECTION_BLOCKS).then((loaded) => {
      if (this.sections.size > SECTIONS_PER_PLANE * this.layout.planes) this.sections.clear();
      this.sections.set(index - within, loaded);
      return this.extentOf(index);
    });
  }

  /** Refuses a file that ends before its last block, or whose plain blocks are too short for their pixels. */
  async check(): Promise<void> {
    const { layout } = this;
    let end = 0;
    for (let first = 0; first < layout.units * layout.planes; ) {
      const extents = await this.load(first, SCAN_BLOCKS);
      const count = extents.length / 2;
      if (!extents.every((value) => Number.isInteger(value) && value >= 0))
        throw damaged(layout.name, "the place of a strip or tile is not a count of bytes");
      for (let i = 0; i < count; i++) {
        const length = extents[count + i];
        if (length === 0) continue;
        end = Math.max(end, extents[i] + length);
        if (layout.compression === UNCOMPRESSED && length < rowsIn(layout, first + i) * layout.packedRowBytes)
          throw damaged(layout.name, `strip or tile ${first + i} is too short for its pixels`);
      }
      first += count;
    }
    checkHolds(layout.pages[0].source, end);
  }
}
