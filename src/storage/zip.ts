// As much of the ZIP format as numpy.savez writes. A stored member must be readable at any position.
import { InputError } from "../common/errors.js";
import { checkLimit } from "../common/limits.js";
import { checkHolds, readBytes, type Source, TruncatedError } from "./source.js";

export interface ZipMember {
  readonly name: string;
  /** Once inflated. */
  readonly size: number;
  readonly deflated: boolean;
  /** Its bytes or, if it is deflated, a gzip stream of them. Closing it closes the archive. */
  readonly source: Source;
}

const [STORED, DEFLATED] = [0, 8];
const END = { signature: "PK\x05\x06", bytes: 22, longestComment: 0xffff };
const LOCATOR = { signature: "PK\x06\x07", bytes: 20 };
const ENTRY = { signature: "PK\x01\x02", bytes: 46 };
const LOCAL_HEADER_BYTES = 30;
/** Stands for a value that is in the entry's ZIP64 field. */
const WIDE = 0xffffffff;
const GZIP_HEADER = Buffer.from("1f8b08000000000000ff", "hex");

function damaged(name: string, cause: string): InputError {
  return new InputError(`${name}: the archive is damaged (${cause}). Copy or save it again.`);
}

async function readDirectory(archive: Source): Promise<Buffer> {
  const length = Math.min(archive.size, LOCATOR.bytes + END.bytes + END.longestComment);
  const tail = await readBytes(archive, archive.size - length, length);
  const end = tail.lastIndexOf(END.signature, undefined, "latin1");
  if (end < LOCATOR.bytes || end + END.bytes > length)
    throw new TruncatedError(archive.name, "its list of members is missing");
  let [size, position] = [tail.readUInt32LE(end + 12), tail.readUInt32LE(end + 16)];
  const locator = tail.subarray(end - LOCATOR.bytes);
  if (locator.toString("latin1", 0, 4) === LOCATOR.signature) {
    const record = await readBytes(archive, Number(locator.readBigUInt64LE(8)), 56);
    [size, position] = [40, 48].map((at) => Number(record.readBigUInt64LE(at)));
  }
  checkLimit(archive.name, "headerBytes", size);
  return readBytes(archive, position, size);
}

/** An entry's size, packed size and position, each from its ZIP64 field if it is too large for the entry. */
function placeOf(name: string, entry: Buffer, extra: Buffer): number[] {
  let at = 0;
  while (at + 4 <= extra.length && extra.readUInt16LE(at) !== 1) at += 4 + extra.readUInt16LE(at + 2);
  at += 4;
  return [24, 20, 42].map((field) => {
    if (entry.readUInt32LE(field) !== WIDE) return entry.readUInt32LE(field);
    if (at + 8 > extra.length) throw damaged(name, "a member has no size");
    at += 8;
    return Number(extra.readBigUInt64LE(at - 8));
  });
}

/** `length` bytes of the archive from `start`, between `head` and `tail`. */
function framed(archive: Source, start: number, length: number, head: Buffer, tail: Buffer): Source {
  checkHolds(archive, start + length);
  async function readInto(target: Uint8Array, position: number): Promise<void> {
    const [from, to] = [0, length].map((edge) => Math.max(0, Math.min(target.length, head.length + edge - position)));
    if (from > 0) head.copy(target, 0, position);
    if (to > from) await archive.readInto(target.subarray(from, to), start + position + from - head.length);
    if (to < target.length) tail.copy(target, to, position + to - head.length - length);
  }
  return { ...archive, size: head.length + length + tail.length, readInto };
}

async function memberOf(archive: Source, entry: Buffer, name: string, extra: Buffer): Promise<ZipMember> {
  const [size, length, position] = placeOf(archive.name, entry, extra);
  const method = entry.readUInt16LE(10);
  if (entry[8] & 1 || (method !== STORED && method !== DEFLATED))
    throw new InputError(`${archive.name}: ${name} is encrypted, or not compressed by Deflate. Unpack it first.`);
  const local = await readBytes(archive, position, LOCAL_HEADER_BYTES);
  const start = position + LOCAL_HEADER_BYTES + local.readUInt16LE(26) + local.readUInt16LE(28);
  // In a gzip frame, zlib checks the member's CRC.
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(entry.readUInt32LE(16));
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  const deflated = method === DEFLATED;
  const [head, tail] = deflated ? [GZIP_HEADER, trailer] : [Buffer.alloc(0), Buffer.alloc(0)];
  return { name, size, deflated, source: framed(archive, start, length, head, tail) };
}

export async function zipMembers(archive: Source): Promise<ZipMember[]> {
  const members: ZipMember[] = [];
  for (let entry = await readDirectory(archive); entry.length > 0; ) {
    if (entry.length < ENTRY.bytes || entry.toString("latin1", 0, 4) !== ENTRY.signature)
      throw damaged(archive.name, "in its list of members");
    const extraAt = ENTRY.bytes + entry.readUInt16LE(28);
    const commentAt = extraAt + entry.readUInt16LE(30);
    members.push(
      await memberOf(archive, entry, entry.toString("utf8", ENTRY.bytes, extraAt), entry.subarray(extraAt, commentAt)),
    );
    entry = entry.subarray(commentAt + entry.readUInt16LE(32));
  }
  return members;
}
