import { createInflate } from "node:zlib";
import { codeOf, InputError, messageOf } from "../../../common/errors.js";
import { through, ZLIB_PIECE_BYTES } from "../../../storage/gzip.js";
import { readBytes, readPieces, type Source } from "../../../storage/source.js";

/** Reads forward through a file, or through what a part of it inflates to. */
export interface Cursor {
  readonly position: number;
  take(length: number): Promise<Buffer>;
  skipTo(position: number): void;
  close(): Promise<void>;
}

export interface Range {
  readonly position: number;
  readonly length: number;
}

export function damaged(name: string, cause: string): InputError {
  return new InputError(`${name}: the MATLAB file is damaged (${cause}). Copy or save it again.`);
}

export async function* inflateRange(source: Source, { position, length }: Range): AsyncGenerator<Buffer> {
  try {
    yield* through(readPieces(source, position, length), createInflate({ chunkSize: ZLIB_PIECE_BYTES }));
  } catch (error) {
    throw codeOf(error)?.startsWith("Z_") ? damaged(source.name, messageOf(error)) : error;
  }
}

export function fileCursor(source: Source, start: number): Cursor {
  const cursor = {
    position: start,
    take(length: number): Promise<Buffer> {
      cursor.position += length;
      return readBytes(source, cursor.position - length, length);
    },
    skipTo(position: number): void {
      cursor.position = position;
    },
    close: async (): Promise<void> => {},
  };
  return cursor;
}

/** What is skipped is inflated only if something after it is taken. */
export function inflatingCursor(source: Source, range: Range): Cursor {
  const pieces = inflateRange(source, range);
  let piece: Buffer = Buffer.alloc(0);
  let pieceStart = 0;
  const cursor = {
    position: 0,
    async take(length: number): Promise<Buffer> {
      const bytes = Buffer.alloc(length);
      for (let done = 0; done < length; ) {
        const at = cursor.position + done - pieceStart;
        if (at < piece.length) {
          done += piece.copy(bytes, done, at);
          continue;
        }
        const next = await pieces.next();
        if (next.done) throw damaged(source.name, "a variable stops short");
        pieceStart += piece.length;
        piece = next.value;
      }
      cursor.position += length;
      return bytes;
    },
    skipTo(position: number): void {
      cursor.position = position;
    },
    async close(): Promise<void> {
      await pieces.return(undefined);
    },
  };
  return cursor;
}
