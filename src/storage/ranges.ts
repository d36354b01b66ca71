// Reading a file by HTTP's byte ranges, which web servers and object stores have in common.

import { gunzipSync } from "node:zlib";
import { InputError } from "../common/errors.js";
import { publicName } from "./paths.js";
import { BusyError, type Reader, type Request, type Response, readBody, withRetries } from "./request.js";
import { AbsentError } from "./source.js";
import type { FileStatus, OpenedFile, RemoteVersion, Sink, Store } from "./store.js";

/** One try at a request. It throws for every status but those of success and 416. */
export type Send = <T>(path: string, request: Request, read: Reader<T>) => Promise<T>;

/** Enough to tell a file from a web page. */
const GLIMPSE_BYTES = 512;
/** From a server that knows no ranges a file comes whole, into memory. */
const WHOLE_BYTES = 2 ** 26;

function rangeOf({ status, headers }: Response): { start: number; end: number; size: number } | null {
  const [, start, last, size] = /^bytes[ =](\d+)-(\d+)\/(\d+)$/.exec(headers["content-range"] ?? "") ?? [];
  return status === 206 && size ? { start: Number(start), end: Number(last) + 1, size: Number(size) } : null;
}

function versionOf({ headers }: Response): string | null {
  return headers.etag ?? headers["last-modified"] ?? null;
}

function rangeRequest(start: number, end: number): Request {
  return Number.isFinite(end) ? { headers: { range: `bytes=${start}-${end - 1}` } } : {};
}

function noRanges(path: string): InputError {
  return new InputError(
    `${publicName(path)}: the server does not honour range requests. Download the file, and give its path.`,
  );
}

function changed(path: string): InputError {
  return new InputError(`${publicName(path)}: the file changed on the server while it was read. Run again.`);
}

async function readWhole(path: string, response: Response, most: number): Promise<Buffer> {
  if (response.status !== 200 || Number(response.headers["content-length"]) > most) throw noRanges(path);
  const bytes = await readBody(response, most);
  if (bytes.length > most) throw noRanges(path);
  const isPacked = response.headers["content-encoding"] === "gzip" && !/\.gz$/i.test(publicName(path));
  return isPacked ? gunzipSync(bytes, { maxOutputLength: WHOLE_BYTES }) : bytes;
}

/** `check` may refuse a file by its first bytes. */
export function readingByRanges(
  send: Send,
  check: (path: string, head: Buffer) => void = () => {},
): Pick<Store, "stat" | "open" | "fetch"> {
  async function stat(path: string): Promise<FileStatus | null> {
    const read = async (response: Response): Promise<FileStatus> => {
      const { status, headers } = response;
      const head = status === 416 ? Buffer.alloc(0) : await readBody(response, GLIMPSE_BYTES);
      check(path, head);
      const size = rangeOf(response)?.size ?? (status === 416 ? 0 : Number(headers["content-length"] ?? head.length));
      return {
        isFile: true,
        size,
        modified: Date.parse(headers["last-modified"] ?? "") || 0,
        version: versionOf(response),
      };
    };
    return withRetries(publicName(path), () => send(path, rangeRequest(0, GLIMPSE_BYTES), read)).catch(
      (error: unknown) => {
        if (error instanceof AbsentError) return null;
        throw error;
      },
    );
  }

  /** A request that is cut short goes on from where it stopped. */
  async function fetch(
    path: string,
    expected: RemoteVersion,
    position: number,
    length: number,
    sink: Sink,
  ): Promise<void> {
    const end = position + length;
    let next = position;
    const read = async (response: Response): Promise<void> => {
      const range = rangeOf(response);
      const size = range?.size ?? expected.size;
      if (response.status === 416 || size !== expected.size || versionOf(response) !== expected.version)
        throw changed(path);
      if (!range || range.start !== next || range.end <= next || range.end > end) throw noRanges(path);
      for await (const piece of response.body) {
        if (next + piece.length > range.end)
          throw new InputError(
            `${publicName(path)}: the server sends more than the range that it names. Download the file, and give its path.`,
          );
        sink(piece, next);
        next += piece.length;
      }
      if (next < range.end) throw new BusyError("the answer had the wrong length");
    };
    // A server may give less than it is asked for.
    while (next < end)
      await withRetries(publicName(path), async () =>
        next < end ? send(path, rangeRequest(next, end), read) : undefined,
      );
  }

  async function open(path: string, length: number): Promise<OpenedFile> {
    const read = async (response: Response): Promise<RemoteVersion & { head: Buffer }> => {
      const [range, version] = [rangeOf(response), versionOf(response)];
      if (response.status === 416) return { size: 0, version, head: Buffer.alloc(0) };
      if (range && range.start !== 0) throw noRanges(path);
      const head = await (range
        ? readBody(response, range.end)
        : readWhole(path, response, Math.max(length, WHOLE_BYTES)));
      check(path, head);
      if (range && head.length !== range.end) throw new BusyError("the answer had the wrong length");
      return { size: range?.size ?? head.length, version, head };
    };
    const { head, ...file } = await withRetries(publicName(path), () => send(path, rangeRequest(0, length), read));
    const pieces: Uint8Array[] = [head];
    await fetch(path, file, head.length, Math.min(length, file.size) - head.length, (piece) => pieces.push(piece));
    return { ...file, head: pieces.length === 1 ? head : Buffer.concat(pieces) };
  }

  return { stat, open, fetch };
}
