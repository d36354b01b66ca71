// Text of any length, a piece at a time, decoded as `decodeText` decodes a whole file.
import { decodeText, encodingOf } from "../common/text.js";
import { readBytes, type Source } from "./source.js";

/** Strings this short die in the young generation, so the heap does not grow with the file. */
const PIECE_BYTES = 2 ** 16;
const RETURN = 0x0d;

/** How many of the bytes can be decoded apart from the rest: they end in no half of a character or of a line ending. */
function wholeBytes(bytes: Buffer, encoding: string): number {
  const width = encoding === "utf-8" ? 1 : 2;
  const endsWhole = (end: number): boolean => {
    const unit = encoding === "utf-16be" ? bytes.readUIntBE(end - width, width) : bytes.readUIntLE(end - width, width);
    return unit < 0x80 && unit !== RETURN;
  };
  let end = bytes.length;
  while (end > 0 && !endsWhole(end)) end -= width;
  return end || bytes.length;
}

export async function* textPieces(source: Source): AsyncGenerator<string> {
  const encoding = encodingOf(await readBytes(source, 0, Math.min(source.size, 4)));
  for (let position = 0; position < source.size; ) {
    const bytes = await readBytes(source, position, Math.min(PIECE_BYTES, source.size - position));
    const length = position + bytes.length < source.size ? wholeBytes(bytes, encoding) : bytes.length;
    position += length;
    yield decodeText(bytes.subarray(0, length), encoding);
  }
}

/** The lines of a text, a few at a time. */
export async function* linePieces(source: Source): AsyncGenerator<string[]> {
  let unfinished = "";
  for await (const piece of textPieces(source)) {
    const lines = piece.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    yield lines;
  }
  yield [unfinished];
}

/** A slice of a string keeps the whole of it alive, and this copy does not. */
export function detached(text: string): string {
  return Buffer.from(text).toString();
}
