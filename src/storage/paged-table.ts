import { closeSync, openSync, rmSync } from "node:fs";
import { readAt, writeAt } from "./descriptor.js";

const PAGE_BITS = 5;
const PAGE_RECORDS = 2 ** PAGE_BITS;
/** So few take less memory than a file is worth. */
const FEW_PAGES = 4;
const CACHE_BYTES = 4 * 2 ** 20;

interface Page {
  number: number;
  isChanged: boolean;
  readonly values: Float64Array;
}

function newPage(length: number): Page {
  return { number: -1, isChanged: false, values: new Float64Array(length) };
}

const NO_PAGE = newPage(0);

/**
 * Pages that tables have given up, by their count of fields, and no more of each than one table holds. Left to the
 * garbage collector, those of many targets would pile up.
 */
const sparePages: Page[][] = [];

/**
 * A list of records of numbers that takes no more than a fixed amount of memory, however long it grows: the pages that
 * do not fit are in the file at `path`, which a short list never makes. A new record is all zeros.
 */
export class Table {
  length: number = 0;
  private readonly mostPages: number;
  /** Those in memory, by number, and in a ring in the order that they came in. */
  private readonly pages: Map<number, Page> = new Map();
  private readonly ring: Page[] = [];
  private oldest: number = 0;
  private last: Page = NO_PAGE;
  private storedPages: number = 0;
  private file: number | null = null;

  constructor(
    private readonly path: string,
    private readonly fields: number,
    cacheBytes: number = CACHE_BYTES,
  ) {
    this.mostPages = Math.ceil(cacheBytes / (8 * PAGE_RECORDS * fields));
    sparePages[fields] ??= [];
  }

  /** Adds a record, and returns its index. */
  append(): number {
    return this.length++;
  }

  get(record: number, field: number): number {
    return this.pageOf(record).values[(record & (PAGE_RECORDS - 1)) * this.fields + field];
  }

  set(record: number, field: number, value: number): void {
    const page = this.pageOf(record);
    page.values[(record & (PAGE_RECORDS - 1)) * this.fields + field] = value;
    page.isChanged = true;
  }

  /** All of a record's fields, to be read before the table is next used. */
  read(record: number): Readonly<Float64Array> {
    const start = (record & (PAGE_RECORDS - 1)) * this.fields;
    return this.pageOf(record).values.subarray(start, start + this.fields);
  }

  /** The same, to be changed. */
  edit(record: number): Float64Array {
    this.pageOf(record).isChanged = true;
    return this.read(record);
  }

  /** Puts a table of many pages wholly in its file, and so frees its memory until it is next used. */
  park(): void {
    if (this.ring.length <= FEW_PAGES) return;
    for (const page of this.ring) this.save(page);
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

  private pageOf(record: number): Page {
    const number = record >>> PAGE_BITS;
    if (number !== this.last.number) this.last = this.pages.get(number) ?? this.load(number);
    return this.last;
  }

  private empty(): void {
    const spare = sparePages[this.fields];
    for (const page of this.ring.splice(0)) if (spare.length < this.mostPages) spare.push(page);
    this.pages.clear();
    this.oldest = 0;
    this.last = NO_PAGE;
  }

  private save(page: Page): void {
    if (!page.isChanged) return;
    this.file ??= openSync(this.path, "w+");
    writeAt(this.file, page.values, page.number * page.values.byteLength);
    this.storedPages = Math.max(this.storedPages, page.number + 1);
    page.isChanged = false;
  }

  /** One more while there is room, and then the one that has been in longest. */
  private freePage(): Page {
    if (this.ring.length < this.mostPages) {
      const page = sparePages[this.fields].pop() ?? newPage(PAGE_RECORDS * this.fields);
      this.ring.push(page);
      return page;
    }
    const page = this.ring[this.oldest];
    this.oldest = (this.oldest + 1) % this.mostPages;
    this.save(page);
    this.pages.delete(page.number);
    return page;
  }

  private load(number: number): Page {
    const page = this.freePage();
    const { values } = page;
    if (this.file !== null && number < this.storedPages) readAt(this.file, values, number * values.byteLength);
    else values.fill(0);
    page.number = number;
    page.isChanged = false;
    this.pages.set(number, page);
    return page;
  }
}
