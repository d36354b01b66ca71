import { InputError } from "../../../common/errors.js";
import { checkLimit } from "../../../common/limits.js";
import { decodeText } from "../../../common/text.js";
import { readBytes, type Source } from "../../../storage/source.js";
import { TAG } from "./tags.js";

export type Tag = keyof typeof TAG;

type FieldType = readonly [size: number, get: (view: DataView, at: number, littleEndian: boolean) => number];

const BYTE: FieldType = [1, (view, at) => view.getUint8(at)];
const SHORT: FieldType = [2, (view, at, little) => view.getUint16(at, little)];
const LONG: FieldType = [4, (view, at, little) => view.getUint32(at, little)];
const LONG8: FieldType = [8, (view, at, little) => Number(view.getBigUint64(at, little))];
const FLOAT: FieldType = [4, (view, at, little) => view.getFloat32(at, little)];
const DOUBLE: FieldType = [8, (view, at, little) => view.getFloat64(at, little)];

/** By TIFF's codes. None of our tags is rational or negative. */
const FIELD_TYPES: Readonly<Record<number, FieldType>> = {
  ...{ 1: BYTE, 2: BYTE, 3: SHORT, 4: LONG, 6: BYTE, 7: BYTE, 8: SHORT, 9: LONG },
  ...{ 11: FLOAT, 12: DOUBLE, 16: LONG8, 17: LONG8 },
};

interface Entry {
  readonly type: FieldType;
  readonly count: number;
  readonly position: number;
}

export function damaged(name: string, cause: string): InputError {
  return new InputError(`${name}: the TIFF is damaged (${cause}). Copy or write it again.`);
}

/** One image's tags. Values stay in the file until they are asked for, so a false count allocates nothing. */
export class Directory {
  private constructor(
    readonly source: Source,
    readonly littleEndian: boolean,
    private readonly pointer: FieldType,
    private readonly entries: ReadonlyMap<number, Entry>,
    readonly nextPosition: number,
  ) {}

  static async first(source: Source): Promise<Directory> {
    const head = new DataView((await readBytes(source, 0, 16)).buffer);
    const littleEndian = head.getUint8(0) === 0x49;
    const pointer = head.getUint16(2, littleEndian) === 43 ? LONG8 : LONG;
    return Directory.at(source, littleEndian, pointer, pointer[1](head, pointer[0], littleEndian));
  }

  private static async at(source: Source, little: boolean, pointer: FieldType, start: number): Promise<Directory> {
    const [size, getPointer] = pointer;
    const [countSize, getCount] = size === 8 ? LONG8 : SHORT;
    const count = getCount(new DataView((await readBytes(source, start, countSize)).buffer), 0, little);
    if (start < 8 || count > 0xffff) throw damaged(source.name, "it points to no list of tags");
    const entrySize = 4 + 2 * size;
    const view = new DataView((await readBytes(source, start + countSize, count * entrySize + size)).buffer);
    const entries = new Map<number, Entry>();
    for (let at = 0; at < count * entrySize; at += entrySize) {
      const type = FIELD_TYPES[view.getUint16(at + 2, little)];
      const length = getPointer(view, at + 4, little);
      if (!type || length === 0) continue;
      const value = at + 4 + size;
      const position = length * type[0] <= size ? start + countSize + value : getPointer(view, value, little);
      entries.set(view.getUint16(at, little), { type, count: length, position });
    }
    return new Directory(source, little, pointer, entries, getPointer(view, count * entrySize, little));
  }

  async next(): Promise<Directory | null> {
    return this.nextPosition ? Directory.at(this.source, this.littleEndian, this.pointer, this.nextPosition) : null;
  }

  count(tag: Tag): number {
    return this.entries.get(TAG[tag])?.count ?? 0;
  }

  /** The bytes of at most `most` values, from value `first` on; none if the tag is absent. */
  async bytes(tag: Tag, first: number = 0, most: number = Number.POSITIVE_INFINITY): Promise<Buffer<ArrayBuffer>> {
    const entry = this.entries.get(TAG[tag]);
    if (!entry) return Buffer.alloc(0);
    const length = Math.min(most, entry.count - first) * entry.type[0];
    checkLimit(this.source.name, "headerBytes", length);
    return readBytes(this.source, entry.position + first * entry.type[0], length);
  }

  async numbers(tag: Tag, first?: number, most?: number): Promise<number[]> {
    const [size, get] = this.entries.get(TAG[tag])?.type ?? BYTE;
    const bytes = await this.bytes(tag, first, most);
    const view = new DataView(bytes.buffer);
    const values: number[] = [];
    for (let at = 0; at < bytes.length; at += size) values.push(get(view, at, this.littleEndian));
    return values;
  }

  /** A tag's first value, which is a whole number. */
  async integer(tag: Tag, fallback?: number): Promise<number> {
    const value = (await this.numbers(tag, 0, 1))[0] ?? fallback;
    if (!Number.isInteger(value) || value < 0) throw damaged(this.source.name, `tag ${TAG[tag]} is missing or bad`);
    return value;
  }

  async text(tag: Tag): Promise<string> {
    const bytes = await this.bytes(tag);
    return decodeText(bytes.includes(0) ? bytes.subarray(0, bytes.indexOf(0)) : bytes);
  }
}
