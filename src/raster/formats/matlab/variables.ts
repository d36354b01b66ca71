// The MAT-file of level 5, which MATLAB's -v6 and -v7 and scipy.io.savemat write.
import { LIMITS } from "../../../common/limits.js";

import { DEFLATE_RATIO } from "../../../storage/gzip.js";
import { checkHolds, type Source } from "../../../storage/source.js";
import type { SampleType } from "../../scene.js";
import { type NamedArray, sizeOf } from "../array/choose.js";
import { bytesPerSample, storedSamples } from "../raw/samples.js";
import { type Cursor, damaged, fileCursor, inflatingCursor, type Range } from "./cursor.js";

/** A real numeric array. Its first dimension is the fastest. */
export interface Variable extends NamedArray {
  /** As stored: MATLAB keeps whole doubles in the smallest type that holds them. */
  readonly dtype: SampleType;
  /** The compressed element that it is in. */
  readonly packed: Range | null;
  /** In the file, or in what `packed` inflates to. */
  readonly offset: number;
  /** Those of a short vector. */
  readonly values: readonly number[] | null;
}

export const HEADER_BYTES = 128;

const MATRIX = 14;
const COMPRESSED = 15;
const [CELL_CLASS, STRUCT_CLASS, CHAR_CLASS] = [1, 2, 4];
/** The types of element in which a character takes two bytes. */
const WIDE_TEXT: readonly number[] = [4, 17];
const [FIRST_NUMERIC_CLASS, LAST_NUMERIC_CLASS] = [6, 15];
const COMPLEX = 0x800;
const SHORT_BYTES = 2 ** 16;
const LONGEST_TEXT = 2 ** 20;
const DEEPEST = 8;
const MOST_VARIABLES = 10_000;

const DTYPES: Readonly<Record<number, SampleType>> = {
  1: "int8",
  2: "uint8",
  3: "int16",
  4: "uint16",
  5: "int32",
  6: "uint32",
  7: "float32",
  9: "float64",
  12: "int64",
  13: "uint64",
};

interface Element extends Range {
  readonly type: number;
  readonly end: number;
}

class Walk {
  constructor(
    private readonly name: string,
    private readonly littleEndian: boolean,
    private readonly cursor: Cursor,
    private readonly packed: Range | null,
    private readonly found: Variable[],
    private readonly texts?: Map<string, string[]>,
  ) {}

  /** Leaves the cursor at the element's data. One of up to four bytes shares eight with its tag. */
  async element(): Promise<Element> {
    const [first] = this.words(await this.cursor.take(4));
    const small = first >>> 16;
    const length = small || this.words(await this.cursor.take(4))[0];
    const { position } = this.cursor;
    if (small > 4) throw damaged(this.name, "a tag is not valid");
    return { type: first & 0xffff, position, length, end: position + (small ? 4 : 8 * Math.ceil(length / 8)) };
  }

  async matrix(matrix: Element, field: string | null, depth: number): Promise<void> {
    if (matrix.type !== MATRIX || matrix.length === 0) return;
    const [flags] = this.words(await this.short());
    const kind = flags & 0xff;
    const numeric = kind >= FIRST_NUMERIC_CLASS && kind <= LAST_NUMERIC_CLASS && !(flags & COMPLEX);
    const mayBeText = this.texts !== undefined && (kind === CHAR_CLASS || (kind === CELL_CLASS && depth < DEEPEST));
    if (!numeric && kind !== STRUCT_CLASS && !mayBeText) return;
    const shape = this.words(await this.short());
    const own = (await this.short()).toString("latin1");
    // The one variable with no name is MATLAB's own store of objects.
    const name = field ?? own;
    if (mayBeText) await (kind === CHAR_CLASS ? this.characters(name, shape[0]) : this.cells(name, shape, depth));
    else if (name !== "" && numeric) await this.numeric(name, shape, matrix);
    else if (name !== "" && sizeOf(shape) === 1 && depth < DEEPEST) await this.fields(name, depth);
  }

  private async numeric(name: string, shape: number[], matrix: Element): Promise<void> {
    const { type, position, length } = await this.element();
    const dtype = DTYPES[type];
    if (!dtype || length !== sizeOf(shape) * bytesPerSample(dtype) || position + length > matrix.end) {
      throw damaged(this.name, `the size of ${name} does not fit its data`);
    }
    let values: number[] | null = null;
    if (length <= SHORT_BYTES && shape.filter((count) => count > 1).length <= 1) {
      const bytes = Uint8Array.from(await this.cursor.take(length));
      values = [...storedSamples(bytes, dtype, this.littleEndian)];
    }
    this.found.push({ name, shape, dtype, packed: this.packed, offset: position, values });
  }

  /** Each row is a text. They join any others of that name, as those in the cells of one array do. */
  private async characters(name: string, rows: number): Promise<void> {
    const { type, length } = await this.element();
    if (length > LONGEST_TEXT || rows > length) return;
    const encoding = WIDE_TEXT.includes(type) ? (this.littleEndian ? "utf-16le" : "utf-16be") : "utf-8";
    const texts = new Array<string>(rows || 1).fill("");
    for (const [i, letter] of [...new TextDecoder(encoding).decode(await this.cursor.take(length))].entries())
      texts[i % texts.length] += letter;
    const list = this.texts?.get(name) ?? [];
    for (const text of texts) list.push(text.trim());
    this.texts?.set(name, list);
  }

  /** Only for their text. */
  private async cells(name: string, shape: number[], depth: number): Promise<void> {
    const inner = new Walk(this.name, this.littleEndian, this.cursor, this.packed, [], this.texts);
    for (let i = 0; i < Math.min(sizeOf(shape), LIMITS.examples); i++) {
      const cell = await this.element();
      await inner.matrix(cell, name, depth + 1);
      if (this.cursor.position > cell.end) throw damaged(this.name, `a cell of ${name} overruns`);
      this.cursor.skipTo(cell.end);
    }
  }

  private async fields(struct: string, depth: number): Promise<void> {
    const [width] = this.words(await this.short());
    const names = await this.short();
    for (let at = 0; width > 0 && at < names.length && this.found.length < MOST_VARIABLES; at += width) {
      const field = await this.element();
      await this.matrix(field, `${struct}.${names.toString("latin1", at, at + width).split("\0")[0]}`, depth + 1);
      if (this.cursor.position > field.end) throw damaged(this.name, `a field of ${struct} overruns`);
      this.cursor.skipTo(field.end);
    }
  }

  private async short(): Promise<Buffer> {
    const { length, end } = await this.element();
    if (length > SHORT_BYTES) throw damaged(this.name, "a name or a shape is too long");
    const bytes = await this.cursor.take(length);
    this.cursor.skipTo(end);
    return bytes;
  }

  private words(bytes: Buffer): number[] {
    return Array.from({ length: bytes.length >> 2 }, (_, i) =>
      this.littleEndian ? bytes.readUInt32LE(4 * i) : bytes.readUInt32BE(4 * i),
    );
  }
}

/** The file's real numeric arrays, with those in structs as "struct.field". `texts` is given its lists of text. */
export async function readVariables(
  source: Source,
  littleEndian: boolean,
  texts?: Map<string, string[]>,
): Promise<Variable[]> {
  const found: Variable[] = [];
  for (let position = HEADER_BYTES, count = 0; position < source.size && count < MOST_VARIABLES; count++) {
    const plain = new Walk(source.name, littleEndian, fileCursor(source, position), null, found, texts);
    const element = await plain.element();
    checkHolds(source, element.position + element.length);
    if (element.type === MATRIX) await plain.matrix(element, null, 0);
    else if (element.type === COMPRESSED) {
      const packed = { position: element.position, length: element.length };
      const cursor = inflatingCursor(source, packed);
      try {
        const inner = new Walk(source.name, littleEndian, cursor, packed, found, texts);
        const matrix = await inner.element();
        if (matrix.length > packed.length * DEFLATE_RATIO) throw damaged(source.name, "a variable claims too much");
        await inner.matrix(matrix, null, 0);
      } finally {
        await cursor.close();
      }
    } else throw damaged(source.name, `byte ${position} starts no variable`);
    position = element.type === COMPRESSED ? element.position + element.length : element.end;
  }
  return found;
}
