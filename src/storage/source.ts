import { codeOf, InputError } from "../common/errors.js";

/** Bytes that can be read from any position: a file, a URL, or something inflated. */
export interface Source {
  /** For messages: the path, or the URL less its secrets. */
  readonly name: string;
  readonly size: number;
  /** How many reads may overlap, where that is quicker than one after another. A source that decodes takes one. */
  readonly readsAtOnce?: number;
  /** Fills all of `target`. A local file has done so on return, which spares tight loops an await. */
  readInto(target: Uint8Array, position: number): Promise<void> | undefined;
  close(): Promise<void>;
}

/** A file that ends before its header says it should, as one does while it is being copied. */
export class TruncatedError extends InputError {
  override readonly name: string = "TruncatedError";

  constructor(path: string, evidence: string, state: "truncated" | "incomplete" = "truncated") {
    super(`${path} is ${state}: ${evidence}. Wait until it is whole, copy it again, or correct its header.`);
  }
}

/** A server or a network that failed, through no fault of the file's. */
export class RemoteError extends Error {
  override readonly name: string = "RemoteError";
}

/** A file that a server does not have. */
export class AbsentError extends InputError {
  readonly code: string = "ENOENT";
}

export function nullIfAbsent(error: unknown): null {
  if (["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes(codeOf(error) ?? "")) return null;
  throw error;
}

/** A file that a server will not show, and may not have. */
export class RefusedError extends InputError {
  constructor(
    readonly file: string,
    readonly answer: string,
    readonly advice: string,
  ) {
    super(`${file}: ${answer}. ${advice}.`);
  }
}

export function checkHolds({ name, size }: Pick<Source, "name" | "size">, needed: number): void {
  if (needed > size) throw new TruncatedError(name, `it has ${size} bytes, and its header calls for ${needed}`);
}

export async function readBytes(source: Source, position: number, length: number): Promise<Buffer<ArrayBuffer>> {
  checkHolds(source, position + length);
  const bytes = Buffer.allocUnsafeSlow(length);
  await source.readInto(bytes, position);
  return bytes;
}

export const PIECE_BYTES = 2 ** 20;
const PIECES_AHEAD = 3;
/** Little enough to stay in the processor's cache until it is used. */
const SCAN_BYTES = 2 ** 16;

/** A range of any length, in pieces that the caller may keep. Reading starts now, and runs a few pieces ahead. */
export function readPieces(source: Source, position: number, length: number): AsyncGenerator<Buffer> {
  const pending: Promise<Buffer>[] = [];
  let asked = 0;
  const askAhead = (pieces: number): void => {
    for (; asked < length && pending.length < pieces; asked += PIECE_BYTES) {
      pending.push(readBytes(source, position + asked, Math.min(PIECE_BYTES, length - asked)));
      // A failure is thrown in its turn, which may never come.
      pending.at(-1)?.catch(() => {});
    }
  };
  async function* pieces(): AsyncGenerator<Buffer> {
    for (askAhead(PIECES_AHEAD); pending.length > 0; askAhead(PIECES_AHEAD))
      yield await (pending.shift() as Promise<Buffer>);
  }
  askAhead(1);
  return pieces();
}

/** Buffers that no scan is using. */
const idle: Uint8Array[] = [];

/** The same, in pieces that are each valid until the next is asked for, so that a local file's leave no garbage. */
export function scanPieces(source: Source, position: number, length: number): AsyncGenerator<Uint8Array> {
  async function* pieces(): AsyncGenerator<Uint8Array> {
    checkHolds(source, position + length);
    const memory = idle.pop() ?? new Uint8Array(SCAN_BYTES);
    try {
      for (let at = 0; at < length; at += SCAN_BYTES) {
        const piece = memory.subarray(0, Math.min(SCAN_BYTES, length - at));
        const pending = source.readInto(piece, position + at);
        if (pending) await pending;
        yield piece;
      }
    } finally {
      idle.push(memory);
    }
  }
  return source.readsAtOnce ? readPieces(source, position, length) : pieces();
}

/** Hands `source` to what `build` makes of it, and closes it if that fails. */
export async function closingOnError<T>(source: Pick<Source, "close">, build: () => Promise<T>): Promise<T> {
  try {
    return await build();
  } catch (error) {
    await source.close();
    throw error;
  }
}
