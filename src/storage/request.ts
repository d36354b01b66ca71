// One HTTP exchange, through any proxy, that neither a silent server nor a dripping one can hold; and trying again.

import { type Agent, type ClientRequest, type IncomingMessage, request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { getProxyForUrl } from "proxy-from-env";
import { codeOf, InputError, messageOf } from "../common/errors.js";
import { VERSION } from "../common/package.js";
import { isFullDisk } from "./disk-errors.js";
import { currentSession } from "./session.js";
import { RemoteError } from "./source.js";

const ATTEMPTS = 6;
const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 120_000;
const PATIENCE_SECONDS = 30;
/** At this rate a flightline would take months. */
const LEAST_BYTES_A_SECOND = 1024;
const PASSING_STATUSES: readonly number[] = [408, 425, 429, 500, 502, 503, 504];

/** A failure that may pass. */
export class BusyError extends Error {
  constructor(
    message: string,
    readonly retryAfterMs: number = 0,
  ) {
    super(message);
  }
}

export interface Request {
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** A stream needs a content-length among the headers. */
  readonly body?: string | (() => Readable);
  /** The server may think for minutes before it answers, as it does when it copies a large object. */
  readonly isSlow?: boolean;
}

export interface Response extends Pick<IncomingMessage, "headers"> {
  readonly status: number;
  readonly body: AsyncIterable<Buffer>;
}

export type Reader<T> = (response: Response) => Promise<T>;

const agents: Map<string, Agent> = new Map();

async function proxyFor(url: URL): Promise<Agent | undefined> {
  const proxy = getProxyForUrl(url.href);
  if (!proxy) return undefined;
  if (!/^https?:\/\//i.test(proxy) || !URL.canParse(proxy))
    throw new InputError(`The proxy for ${url.host} is no http:// or https:// URL. Correct HTTPS_PROXY or the like.`);
  const key = `${url.protocol} ${proxy}`;
  const ProxyAgent =
    url.protocol === "https:"
      ? (await import("https-proxy-agent")).HttpsProxyAgent
      : (await import("http-proxy-agent")).HttpProxyAgent;
  if (!agents.has(key)) agents.set(key, new ProxyAgent(proxy, { keepAlive: true }));
  return agents.get(key);
}

function patienceSeconds(): number {
  const given = process.env.HSDEMIX_HTTP_TIMEOUT || String(PATIENCE_SECONDS);
  if (Number(given) > 0 && Number(given) <= 86_400) return Number(given);
  throw new InputError(`HSDEMIX_HTTP_TIMEOUT is "${given}". Give a number of seconds, such as 120.`);
}

/** Retry-After is in seconds, or a date by the server's own clock. */
function retryAfterMs({ "retry-after": after = "", date = "" }: Response["headers"]): number {
  return (/^[\d.]+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - (Date.parse(date) || Date.now())) || 0;
}

function sendBody(outgoing: ClientRequest, body: Request["body"], count: (piece: Buffer | string) => void): void {
  if (typeof body !== "function") return void outgoing.end(body);
  const stream = body();
  outgoing.on("close", () => stream.destroy());
  stream.on("error", (error) => outgoing.destroy(error)).pipe(outgoing);
  stream.on("data", count);
}

/** Sends one request, and has `read` take the response. It follows no redirect, and adds no login. */
export async function exchange<T>(url: URL, request: Request, read: Reader<T>): Promise<T> {
  const { signal } = currentSession();
  const seconds = patienceSeconds();
  const agent = await proxyFor(url);
  signal?.throwIfAborted();
  const headers = { "user-agent": `hsdemix/${VERSION}`, "accept-encoding": "identity", ...request.headers };
  const outgoing = (url.protocol === "https:" ? secureRequest : plainRequest)(url, {
    method: request.method,
    headers,
    agent,
  });
  const failure = new Promise<never>((_, reject) => outgoing.on("error", reject));
  // Not destroy(), which says nothing while a proxy is still to answer.
  const fail = (error: unknown): void => void outgoing.emit("error", error);
  const stop = (): void => fail(signal?.reason);
  let moved = 0;
  const count = (piece: Buffer | string): void => {
    moved += piece.length;
  };
  const watchdog = setInterval(
    () => {
      if (moved < LEAST_BYTES_A_SECOND * seconds)
        fail(new BusyError(moved === 0 ? "the server fell silent" : `only ${moved} bytes came in ${seconds} s`));
      moved = 0;
    },
    1000 * seconds * (request.isSlow ? 20 : 1),
  );
  signal?.addEventListener("abort", stop);
  let incoming: IncomingMessage | undefined;
  async function* pieces(from: IncomingMessage): AsyncGenerator<Buffer> {
    for await (const piece of from) {
      count(piece);
      yield piece;
    }
  }
  const answered = new Promise<IncomingMessage>((resolve) => outgoing.on("response", resolve)).then((response) => {
    incoming = response;
    const { statusCode: status = 0, headers } = response;
    if (PASSING_STATUSES.includes(status)) throw new BusyError(`HTTP ${status}`, retryAfterMs(headers));
    if (status === 407)
      throw new InputError(`The proxy for ${url.host} answers HTTP 407. Put a user and password in its URL.`);
    return read({ status, headers, body: pieces(response) });
  });
  try {
    sendBody(outgoing, request.body, count);
    return await Promise.race([answered, failure]);
  } finally {
    clearInterval(watchdog);
    signal?.removeEventListener("abort", stop);
    // A connection whose answer has all come can serve the next request.
    if (incoming?.complete) incoming.removeAllListeners("readable").resume();
    else outgoing.destroy();
  }
}

/** The body, or as much of it as first passes `most` bytes. */
export async function readBody({ body }: Response, most: number): Promise<Buffer> {
  const pieces: Buffer[] = [];
  let length = 0;
  for await (const piece of body) {
    pieces.push(piece);
    length += piece.length;
    if (length > most) break;
  }
  return Buffer.concat(pieces);
}

/** A fault of the user's, or of this machine's disk, which no second request would mend. */
function isLasting(error: unknown): boolean {
  return error instanceof InputError || error instanceof RemoteError || isFullDisk(error);
}

/** Repeats `attempt`, with growing pauses, while it fails in a way that may pass. `name` is for the message. */
export async function withRetries<T>(name: string, attempt: () => Promise<T>): Promise<T> {
  const { signal } = currentSession();
  for (let count = 1; ; count++) {
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      if (isLasting(error)) throw error;
      const cause = messageOf(error) || codeOf(error);
      if (count === ATTEMPTS)
        throw new RemoteError(
          `${name}: ${ATTEMPTS} requests failed (${cause}). Check the URL and the network, and try again.`,
        );
      const asked = error instanceof BusyError ? error.retryAfterMs : 0;
      if (asked > LONGEST_DELAY_MS)
        throw new RemoteError(
          `${name}: the server (${cause}) asks to be left for ${Math.ceil(asked / 60_000)} minutes. Try again then.`,
        );
      const delay = Math.max(asked, FIRST_DELAY_MS * 2 ** (count - 1));
      await sleep(delay, null, { signal }).catch(() => signal?.throwIfAborted());
    }
  }
}
