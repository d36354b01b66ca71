import { codeOf, InputError, messageOf } from "../../../common/errors.js";
import { type ScratchFile, scratchFile } from "../../../storage/inflated.js";
import type { InflatedBlocks } from "../../../storage/inflated-blocks.js";
import { inflatedBlocks } from "../../../storage/inflated-blocks.js";
import { PIECE_BYTES, RemoteError, scanPieces } from "../../../storage/source.js";
import { RUN_BYTES } from "../raw/reader.js";
import { reusedBytes } from "../raw/samples.js";
import type { BlockTable, Extent } from "./block-table.js";
import { codecOf, type Decoder } from "./codecs.js";
import { damaged } from "./directory.js";
import { rowsIn, type TiffLayout, usedRowBytes } from "./layout.js";
import { restoreRows } from "./rows.js";

/** Decoded units past this much go to scratch files. */
const MEMORY_BYTES = 2 ** 25;
/** Blocks whose first bytes are asked for ahead of their turn, which hides a server's delay. */
const BLOCKS_AHEAD = 8;

/** Holds one decoded unit, plane after plane. */
interface Slot extends Pick<ScratchFile, "write" | "readInto" | "close"> {
  /** Unless it is a file. */
  readonly memory?: Uint8Array;
}

function memorySlot(size: number): Slot {
  const memory = new Uint8Array(size);
  return {
    memory,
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
  /** Whether a unit is many short blocks, which go to and from `kept` together, by way of a slot. */
  private readonly isGathered: boolean;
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
    this.isGathered = layout.planes > 1 && this.planeBytes < RUN_BYTES && this.fitInMemory > 0;
    const identity = [layout.name, layout.pages[0].nextPosition];
    this.kept = inflatedBlocks(scratch, identity, layout.units, this.planeBytes * layout.planes);
  }

  /** Makes room for a window's units: always a row of them, to which the next window down will come back. */
  reserve(across: number, down: number): void {
    this.capacity = Math.max(this.capacity, across, Math.min(across * down, this.fitInMemory));
  }

  /** At once if its unit is at hand: a band-interleaved file has a block for every few kilobytes. */
  readInto(target: Uint8Array, index: number, within: number): Promise<void> | undefined {
    const unit = index % this.layout.units;
    const position = Math.floor(index / this.layout.units) * this.planeBytes + within;
    const slot = this.held.get(unit);
    if (slot) {
      this.held.delete(unit);
      this.held.set(unit, slot);
      return slot.readInto(target, position);
    }
    if (!this.isGathered && this.kept?.has(unit)) return void this.kept.readInto(unit, target, position);
    return this.fetch(unit).then(() => this.readInto(target, index, within));
  }

  async close(): Promise<void> {
    this.kept?.close();
    for (const slot of this.slots) await slot.close();
  }

  private async fetch(unit: number): Promise<void> {
    const { kept } = this;
    if (kept && !this.isGathered) {
      await this.decodeUnit(unit, { write: (bytes, at) => kept.write(unit, bytes, at) });
      return kept.finish(unit);
    }
    const slot = this.freeSlot();
    if (slot.memory && kept?.has(unit)) kept.readInto(unit, slot.memory, 0);
    else {
      await this.decodeUnit(unit, slot);
      if (slot.memory && kept) {
        kept.write(unit, slot.memory, 0);
        kept.finish(unit);
      }
    }
    this.held.set(unit, slot);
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

  private async decodeUnit(unit: number, slot: Pick<Slot, "write">): Promise<void> {
    const { units, planes, pages } = this.layout;
    for (let first = 0; first < planes; first += BLOCKS_AHEAD) {
      const extents: Extent[] = [];
      for (let plane = first; plane < Math.min(planes, first + BLOCKS_AHEAD); plane++) {
        const extent = this.table.extentOf(plane * units + unit);
        extents.push(extent instanceof Promise ? await extent : extent);
      }
      const stored = extents.map(({ position, length }) => scanPieces(pages[0].source, position, length));
      for (const [i, pieces] of stored.entries())
        if (extents[i].length > 0) await this.decodeBlock(pieces, (first + i) * units + unit, slot);
    }
  }

  /** Leaves out the padding beside the image, where that spares more than the calls cost. */
  private writeRows(rows: Uint8Array, index: number, slot: Pick<Slot, "write">, position: number): void {
    const [{ rowBytes }, used] = [this.layout, usedRowBytes(this.layout, index)];
    if (rowBytes - used < RUN_BYTES) slot.write(rows, position);
    else for (let at = 0; at < rows.length; at += rowBytes) slot.write(rows.subarray(at, at + used), position + at);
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
          this.writeRows(restoreRows(batch.subarray(0, filled), spare, layout, this.predictor), index, slot, position);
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
