import { codeOf, InputError, messageOf } from "../../../common/errors.js";
import { type ScratchFile, scratchFile } from "../../../storage/inflated.js";
import type { InflatedBlocks } from "../../../storage/inflated-blocks.js";
import { inflatedBlocks } from "../../../storage/inflated-blocks.js";
import { PIECE_BYTES, RemoteError, scanPieces } from "../../../storage/source.js";
import { reusedBytes } from "../raw/samples.js";
import type { BlockTable, Extent } from "./block-table.js";
import { codecOf, type Decoder } from "./codecs.js";
import { damaged } from "./directory.js";
import { rowsIn, type TiffLayout } from "./layout.js";
import { restoreRows } from "./rows.js";

/** Decoded units past this much go to scratch files. */
const MEMORY_BYTES = 2 ** 25;
/** Blocks whose first bytes are asked for ahead of their turn, which hides a server's delay. */
const BLOCKS_AHEAD = 8;

/** Holds one decoded unit, plane after plane. */
type Slot = Pick<ScratchFile, "write" | "readInto" | "close">;

function memorySlot(size: number): Slot {
  const memory = new Uint8Array(size);
  return {
    write: (bytes, position) => memory.set(bytes, position),
    readInto: (target, position) => void target.set(memory.subarray(position, position + target.length)),
    close: async () => {},
  };
}

/** Decodes each unit once for as long as windows stay on it, in bounded memory however large it is. */
export class DecodedUnits {
  private readonly slots: Slot[] = [];
  /** The least recently used first. */
  private readonly held: Map<number, Slot> = new Map();
  private readonly rows: (length: number) => Uint8Array = reusedBytes();
  private readonly spare: (length: number) => Uint8Array = reusedBytes();
  private readonly predictor: number;
  private readonly planeBytes: number;
  private readonly fitInMemory: number;
  private readonly kept: InflatedBlocks | null;
  private capacity: number = 1;
  private decoder?: Decoder;

  constructor(
    private readonly layout: TiffLayout,
    private readonly table: BlockTable,
    private readonly scratch?: string,
  ) {
    this.predictor = codecOf(layout).predicts ? layout.predictor : 1;
    this.planeBytes = layout.rowBytes * Math.min(layout.block.height, layout.height);
    this.fitInMemory = Math.floor(MEMORY_BYTES / (this.planeBytes * layout.planes));
    const identity = [layout.name, layout.pages[0].nextPosition];
    this.kept = inflatedBlocks(scratch, identity, layout.units, this.planeBytes * layout.planes);
  }

  /** Makes room for a window's units: always a row of them, to which the next window down will come back. */
  reserve(across: number, down: number): void {
    this.capacity = Math.max(this.capacity, across, Math.min(across * down, this.fitInMemory));
  }

  async readInto(target: Uint8Array, index: number, within: number): Promise<void> {
    const unit = index % this.layout.units;
    const position = Math.floor(index / this.layout.units) * this.planeBytes + within;
    const { kept } = this;
    if (kept) {
      if (!kept.has(unit)) {
        await this.decodeUnit(unit, { write: (bytes, at) => kept.write(unit, bytes, at) });
        kept.finish(unit);
      }
      return kept.readInto(unit, target, position);
    }
    const slot = this.held.get(unit) ?? (await this.decodeUnit(unit, this.freeSlot()));
    this.held.delete(unit);
    this.held.set(unit, slot);
    await slot.readInto(target, position);
  }

  async close(): Promise<void> {
    this.kept?.close();
    for (const slot of this.slots) await slot.close();
  }

  private freeSlot(): Slot {
    if (this.held.size < this.slots.length) {
      const used = new Set(this.held.values());
      return this.slots.find((slot) => !used.has(slot)) as Slot;
    }
    if (this.slots.length >= this.capacity) {
      const [[oldest, slot]] = this.held;
      this.held.delete(oldest);
      return slot;
    }
    const size = this.planeBytes * this.layout.planes;
    const inMemory = this.slots.length < this.fitInMemory;
    const slot = inMemory ? memorySlot(size) : scratchFile(this.layout.name, size, this.scratch);
    this.slots.push(slot);
    return slot;
  }

  private async decodeUnit<Target extends Pick<Slot, "write">>(unit: number, slot: Target): Promise<Target> {
    const { units, planes, pages } = this.layout;
    for (let first = 0; first < planes; first += BLOCKS_AHEAD) {
      const extents: Extent[] = [];
      for (let plane = first; plane < Math.min(planes, first + BLOCKS_AHEAD); plane++)
        extents.push(await this.table.extentOf(plane * units + unit));
      const stored = extents.map(({ position, length }) => scanPieces(pages[0].source, position, length));
      for (const [i, pieces] of stored.entries())
        if (extents[i].length > 0) await this.decodeBlock(pieces, (first + i) * units + unit, slot);
    }
    return slot;
  }

  private async decodeBlock(
    stored: AsyncIterable<Uint8Array>,
    index: number,
    slot: Pick<Slot, "write">,
  ): Promise<void> {
    const { layout } = this;
    const { packedRowBytes, rowBytes } = layout;
    let rowsLeft = rowsIn(layout, index);
    let position = Math.floor(index / layout.units) * this.planeBytes;
    const batchRows = Math.min(rowsLeft, Math.ceil(PIECE_BYTES / 4 / rowBytes));
    const [batch, spare] = [this.rows(batchRows * packedRowBytes), this.spare(batchRows * rowBytes)];
    let [filled, total] = [0, 0];
    try {
      this.decoder ??= await codecOf(layout).load(layout);
      for await (const piece of this.decoder(stored)) {
        for (let at = 0; at < piece.length && rowsLeft > 0; ) {
          const rows = Math.min(batchRows, rowsLeft);
          const taken = piece.subarray(at, at + rows * packedRowBytes - filled);
          batch.set(taken, filled);
          at += taken.length;
          filled += taken.length;
          if (filled < rows * packedRowBytes) break;
          slot.write(restoreRows(batch.subarray(0, filled), spare, layout, this.predictor), position);
          [filled, rowsLeft, position] = [0, rowsLeft - rows, position + rows * rowBytes];
        }
        // The padding below the image is decoded too, since the checksum comes after it.
        total += piece.length;
        if (total > layout.block.height * packedRowBytes && !codecOf(layout).isChecked) break;
      }
    } catch (error) {
      if (error instanceof InputError || error instanceof RemoteError || /^E[A-Z]+$/.test(codeOf(error) ?? ""))
        throw error;
      throw damaged(layout.name, `strip or tile ${index} does not decode: ${messageOf(error)}`);
    }
    if (rowsLeft > 0) throw damaged(layout.name, `strip or tile ${index} decodes to too few pixels`);
  }
}
