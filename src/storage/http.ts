import { unescape as percentDecode } from "node:querystring";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf } from "../common/errors.js";
import { checkHolds, RemoteError, type Source } from "./source.js";

/** Small reads fetch whole pages, since a request costs more than its bytes. */
const PAGE_BYTES = 2 ** 16;
const CACHED_PAGES = 128;
const ATTEMPTS = 6;
const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 30_000;
const SILENCE_MS = 30_000;
const PASSING_STATUSES: readonly number[] = [408, 425, 429, 500, 502, 503, 504];

/** A failure that may pass. */
class BusyError extends Error {
  constructor(
    message: string,
    readonly retryAfterMs: number = 0,
  ) {
    super(message);
  }
}

interface Reply {
  /** Of the whole file. */
  readonly size: number;
  readonly version: string | null;
}

function send(url: URL, range: string, signal: AbortSignal): Promise<Response> {
  const headers: Record<string, string> = { range, "accept-encoding": "identity" };
  const bare = new URL(url);
  if (url.username || url.password) {
    headers.authorization = `Basic ${Buffer.from(percentDecode(`${url.username}:${url.password}`)).toString("base64")}`;
    bare.username = bare.password = "";
  }
  return fetch(bare, { headers, signal });
}

/** The size of the whole file, once the response is known to hold the range that was asked for. */
function sizeFrom({ status, headers }: Response, name: string, position: number, length: number): number {
  if (PASSING_STATUSES.includes(status))
    throw new BusyError(`HTTP ${status}`, 1000 * Number(headers.get("retry-after")) || 0);
  if (status === 416 && position === 0) return 0;
  if (status >= 300) {
    const advice = status === 401 || status === 403 ? "Check the URL's password or signature" : "Check the URL";
    throw new InputError(`${name}: the server answers HTTP ${status}. ${advice}.`);
  }
  const range = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers.get("content-range") ?? "");
  if (status === 206 && range && Number(range[1]) === position) return Number(range[2]);
  // A server may answer with the whole of a file that the range covers.
  const whole = Number(headers.get("content-length") ?? Number.NaN);
  if (status === 200 && position === 0 && whole <= length && !headers.has("content-encoding")) return whole;
  throw new InputError(`${name}: the server does not honour range requests. Download the file, and give its path.`);
}

async function fetchOnce(url: URL, name: string, target: Uint8Array, position: number): Promise<Reply> {
  const controller = new AbortController();
  const silence = setTimeout(() => controller.abort(new BusyError("the server fell silent")), SILENCE_MS);
  try {
    const response = await send(url, `bytes=${position}-${position + target.length - 1}`, controller.signal);
    const size = sizeFrom(response, name, position, target.length);
    const wanted = Math.min(target.length, size - position);
    const body = response.body?.getReader();
    for (let done = 0; ; silence.refresh()) {
      const piece = wanted > 0 ? (await body?.read())?.value : undefined;
      if (!piece && done >= wanted) break;
      if (!piece || done + piece.length > wanted) throw new BusyError("the answer had the wrong length");
      target.set(piece, done);
      done += piece.length;
    }
    return { size, version: response.headers.get("etag") };
  } finally {
    clearTimeout(silence);
    controller.abort();
  }
}

/** Fills `target`, or as much of it as the file holds, trying again with growing pauses. */
async function fetchRange(url: URL, name: string, target: Uint8Array, position: number): Promise<Reply> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await fetchOnce(url, name, target, position);
    } catch (error) {
      if (error instanceof InputError) throw error;
      if (attempt === ATTEMPTS) {
        const cause = messageOf((error as Error).cause ?? error);
        throw new RemoteError(
          `${name}: ${ATTEMPTS} requests failed (${cause}). Check the URL and the network, and try again.`,
        );
      }
      const asked = error instanceof BusyError ? error.retryAfterMs : 0;
      await sleep(Math.min(LONGEST_DELAY_MS, Math.max(asked, FIRST_DELAY_MS * 2 ** (attempt - 1))));
    }
  }
}

export async function urlExists(url: URL, name: string): Promise<boolean> {
  try {
    await fetchRange(url, name, new Uint8Array(PAGE_BYTES), 0);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

export async function openUrl(url: URL, name: string): Promise<Source> {
  const head = new Uint8Array(PAGE_BYTES);
  const { size, version } = await fetchRange(url, name, head, 0);
  const pages = new Map<number, Promise<Uint8Array>>([[0, Promise.resolve(head)]]);

  const fetchSame = async (target: Uint8Array, position: number): Promise<void> => {
    const reply = await fetchRange(url, name, target, position);
    if (reply.size !== size || reply.version !== version)
      throw new InputError(`${name}: the file changed on the server while it was read. Run again.`);
  };
  const fetchPage = async (start: number): Promise<Uint8Array> => {
    const page = new Uint8Array(Math.min(PAGE_BYTES, size - start));
    await fetchSame(page, start).catch((error) => {
      pages.delete(start);
      throw error;
    });
    return page;
  };
  const pageAt = (start: number): Promise<Uint8Array> => {
    const page = pages.get(start) ?? fetchPage(start);
    pages.delete(start);
    pages.set(start, page);
    if (pages.size > CACHED_PAGES) pages.delete(pages.keys().next().value as number);
    return page;
  };

  return {
    name,
    size,
    async readInto(target: Uint8Array, position: number): Promise<void> {
      const end = position + target.length;
      checkHolds({ name, size }, end);
      if (target.length > PAGE_BYTES) return fetchSame(target, position);
      for (let start = position - (position % PAGE_BYTES); start < end; start += PAGE_BYTES) {
        const from = Math.max(position, start);
        target.set((await pageAt(start)).subarray(from - start, end - start), from - position);
      }
    },
    async close(): Promise<void> {
      pages.clear();
    },
  };
}
