import { bytesOf } from "../../common/bytes.js";
import { TAG } from "../formats/tiff/tags.js";

// TIFF's header and image file directories, little-endian, in the classic and the BigTIFF form.

export interface Tag {
  readonly id: number;
  readonly type: "ascii" | "short" | "long" | "long8" | "double";
  readonly values: ArrayLike<number>;
}

interface FieldType {
  readonly code: number;
  readonly bytes: number;
  readonly pack: (values: ArrayLike<number>) => ArrayBufferView;
}

const TYPES: Record<Tag["type"], FieldType> = {
  ascii: { code: 2, bytes: 1, pack: (values) => new Uint8Array(values) },
  short: { code: 3, bytes: 2, pack: (values) => new Uint16Array(values) },
  long: { code: 4, bytes: 4, pack: (values) => new Uint32Array(values) },
  double: { code: 12, bytes: 8, pack: (values) => new Float64Array(values) },
  long8: { code: 16, bytes: 8, pack: (values) => BigUint64Array.from(values, BigInt) },
};

/** Tells GDAL that it may fetch a tile with its size in one request. The space at the end is part of the convention. */
const LAYOUT =
  "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n" +
  "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ";
const PREAMBLE = `GDAL_STRUCTURAL_METADATA_SIZE=${String(LAYOUT.length).padStart(6, "0")} bytes\n${LAYOUT}`;

export function textTag(id: number, text: string): Tag {
  return { id, type: "ascii", values: Buffer.from(`${text}\0`) };
}

function even(bytes: number): number {
  return bytes + (bytes % 2);
}

function sizeOf({ type, values }: Tag): number {
  return TYPES[type].bytes * values.length;
}

interface Layout {
  readonly directories: readonly number[];
  /** Where the values lie that do not fit in their entry. */
  readonly values: ReadonlyMap<Tag, number>;
  readonly end: number;
}

const TILE_INDEX = new Set<number>([TAG.tileOffsets, TAG.tileBytes]);

/** The tile indexes come last, so that a reader's first small request finds everything else. */
function layOut(images: readonly (readonly Tag[])[], big: boolean): Layout {
  const word = big ? 8 : 4;
  const values = new Map<Tag, number>();
  let end = even(2 * word + PREAMBLE.length);
  const place = (tag: Tag): void => {
    if (sizeOf(tag) <= word) return;
    values.set(tag, end);
    end += even(sizeOf(tag));
  };
  const directories = images.map((tags) => {
    const start = end;
    end += (big ? 8 : 2) + tags.length * (4 + 2 * word) + word;
    for (const tag of tags) if (!TILE_INDEX.has(tag.id)) place(tag);
    return start;
  });
  for (const tag of images.flat()) if (TILE_INDEX.has(tag.id)) place(tag);
  return { directories, values, end };
}

export function headerBytes(images: readonly (readonly Tag[])[], big: boolean): number {
  return layOut(images, big).end;
}

/** All of a file that comes before its tiles. */
export function encodeHeader(images: readonly (readonly Tag[])[], big: boolean): Buffer {
  const { directories, values, end } = layOut(images, big);
  const buffer = Buffer.alloc(end);
  const word = big ? TYPES.long8 : TYPES.long;
  let at = buffer.write(big ? "II+\0\x08\0\0\0" : "II*\0", "latin1");
  const put = (type: FieldType, value: number): void => {
    // No offset or count needs more than the six bytes that this can write.
    buffer.writeUIntLE(value, at, Math.min(type.bytes, 6));
    at += type.bytes;
  };
  put(word, directories[0]);
  buffer.write(PREAMBLE, at, "latin1");
  images.forEach((tags, image) => {
    at = directories[image];
    put(big ? TYPES.long8 : TYPES.short, tags.length);
    for (const tag of tags.toSorted((a, b) => a.id - b.id)) {
      const type = TYPES[tag.type];
      put(TYPES.short, tag.id);
      put(TYPES.short, type.code);
      put(word, tag.values.length);
      const start = values.get(tag) ?? at;
      put(word, values.get(tag) ?? 0);
      buffer.set(bytesOf(type.pack(tag.values)), start);
    }
    put(word, directories[image + 1] ?? 0);
  });
  return buffer;
}
