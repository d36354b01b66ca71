import { closeSync, openSync, rmSync } from "node:fs";
import { readAt, writeAt } from "./descriptor.js";

const PAGE_BITS = 5;
const PAGE_RECORDS = 2 ** PAGE_BITS;
/** So few take less memory than a file is worth. */
const FEW_PAGES = 16;
const CACHE_BYTES = 4 * 2 ** 20;

/**
 * A list of records of numbers that takes a fixed amount of memory, however long it grows: the pages that do not
 * fit are in the file at `path`, which a short list never makes. A new record is all zeros.
 */
export class Table {
  length: number = 0;
  /** It grows with the slots in use, so that a short or parked list costs little. */
  private cache: Float64Array = new Float64Array();
  private readonly pageLength: number;
  private readonly slotOf: Map<number, number> = new Map();
  private readonly pageIn: Int32Array;
  private readonly changed: Uint8Array;
  private nextSlot: number = 0;
  private lastPage: number = -1;
  private lastSlot: number = 0;
  private storedPages: number = 0;
  private file: number | null = null;

  constructor(
    private readonly path: string,
    private readonly fields: number,
    cacheBytes: number = CACHE_BYTES,
  ) {
    this.pageLength = PAGE_RECORDS * fields;
    const slots = Math.ceil(cacheBytes / (8 * this.pageLength));
    this.pageIn = new Int32Array(slots).fill(-1);
    this.changed = new Uint8Array(slots);
  }

  /** Adds a record, and returns its index. */
  append(): number {
    return this.length++;
  }

  get(record: number, field: number): number {
    const at = this.find(record) + field;
    return this.cache[at];
  }

  set(record: number, field: number, value: number): void {
    const at = this.find(record) + field;
    this.cache[at] = value;
    this.changed[this.lastSlot] = 1;
  }

  add(record: number, field: number, value: number): void {
    this.set(record, field, this.get(record, field) + value);
  }

  /** Puts a table of many pages wholly in its file, and so frees its memory until it is next used. */
  park(): void {
    if (this.slotOf.size <= FEW_PAGES) return;
    for (const slot of this.slotOf.values()) this.save(slot);
    this.empty();
  }

  /** It cannot be used afterwards. */
  discard(): void {
    this.empty();
    if (this.file === null) return;
    closeSync(this.file);
    this.file = null;
    rmSync(this.path, { force: true });
  }

  /** It may replace the cache. */
  private find(record: number): number {
    const page = record >>> PAGE_BITS;
    if (page !== this.lastPage) {
      this.lastSlot = this.slotOf.get(page) ?? this.load(page);
      this.lastPage = page;
    }
    return this.lastSlot * this.pageLength + (record & (PAGE_RECORDS - 1)) * this.fields;
  }

  private pageAt(slot: number): Float64Array {
    return this.cache.subarray(slot * this.pageLength, (slot + 1) * this.pageLength);
  }

  private empty(): void {
    this.cache = new Float64Array();
    this.nextSlot = 0;
    this.slotOf.clear();
    this.pageIn.fill(-1);
    this.lastPage = -1;
  }

  private grow(): void {
    const most = this.pageIn.length * this.pageLength;
    const grown = new Float64Array(Math.min(most, Math.max(FEW_PAGES * this.pageLength, 4 * this.cache.length)));
    grown.set(this.cache);
    this.cache = grown;
  }

  private save(slot: number): void {
    if (!this.changed[slot]) return;
    this.file ??= openSync(this.path, "w+");
    writeAt(this.file, this.pageAt(slot), this.pageIn[slot] * 8 * this.pageLength);
    this.storedPages = Math.max(this.storedPages, this.pageIn[slot] + 1);
    this.changed[slot] = 0;
  }

  /** Brings a page in, in place of the one that has been in longest. */
  private load(page: number): number {
    const slot = this.nextSlot;
    this.nextSlot = (slot + 1) % this.pageIn.length;
    if (slot * this.pageLength === this.cache.length) this.grow();
    const bytes = 8 * this.pageLength;
    const leaving = this.pageIn[slot];
    this.save(slot);
    if (this.file !== null && page < this.storedPages) readAt(this.file, this.pageAt(slot), page * bytes);
    else this.pageAt(slot).fill(0);
    this.slotOf.delete(leaving);
    this.slotOf.set(page, slot);
    this.pageIn[slot] = page;
    return slot;
  }
}
