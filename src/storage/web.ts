// A request to a web server as a browser would make it: with the user's login, redirects and cookies.

import { InputError } from "../common/errors.js";
import { parseJson } from "../common/json.js";
import { checkLimit, LIMITS } from "../common/limits.js";
import { decodeText } from "../common/text.js";
import { authorizationFor } from "./logins.js";
import { publicName, urlOf } from "./paths.js";
import { exchange, type Reader, type Request, type Response, readBody, withRetries } from "./request.js";
import { currentSession, inSession } from "./session.js";
import { AbsentError, RefusedError } from "./source.js";

const MOST_REDIRECTS = 20;
const REDIRECTS: readonly number[] = [301, 302, 303, 307, 308];
const LINKS_KEPT = 256;

/** By origin, whatever domain a cookie claims, so that it goes back only to the host that set it. */
const cookies: Map<string, Map<string, string>> = new Map();
/** Where each URL last led. A signed link serves until it expires, and spares each range a login. */
const links: Map<string, URL> = new Map();

function keepCookies({ origin }: URL, { headers }: Response): void {
  for (const line of headers["set-cookie"] ?? []) {
    const [, name, value] = /^\s*([^=;]+)=([^;]*)/.exec(line) ?? [];
    if (name) cookies.set(origin, (cookies.get(origin) ?? new Map()).set(name, value));
  }
}

function loginFor(url: URL, asked: URL): Record<string, string> {
  const authorization = authorizationFor(url, asked);
  const cookie = [...(cookies.get(url.origin) ?? [])].map(([name, value]) => `${name}=${value}`).join("; ");
  return { ...(authorization && { authorization }), ...(cookie && { cookie }) };
}

function loginAdvice(url: URL, asked: URL): string {
  if (url.search && url.href === asked.href) return "Check the URL's password or signature";
  if (authorizationFor(url, asked)) return `Check your password or token for ${url.hostname}`;
  return `If it needs a login, give one for ${url.hostname} in ~/.netrc or HSDEMIX_TOKENS`;
}

function statusError(status: number, url: URL, asked: URL): InputError {
  const name = publicName(asked.href);
  const answer = `${url.host === asked.host ? "the server" : url.host} answers HTTP ${status}`;
  if (status === 401 || status === 403) return new RefusedError(name, answer, loginAdvice(url, asked));
  return new AbsentError(`${name}: ${answer}. Check the URL.`);
}

/** What a site sends in place of a file: its front page, its own "not found", or a form to log in. */
export function isWebPage(head: Buffer): boolean {
  return /^(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html|head|body|meta|script|title|h1)[\s>]/is.test(
    head.toString("latin1", 0, 1024),
  );
}

/** The error for a web page that came in place of the file at `path`. */
export function webPageError(path: string): InputError {
  const asked = urlOf(path);
  const last = links.get(asked.href) ?? asked;
  links.delete(asked.href);
  if (last.host !== asked.host)
    return new RefusedError(publicName(path), `it leads to a web page of ${last.host}`, loginAdvice(last, asked));
  return new AbsentError(`${publicName(path)}: the server answers with a web page. Give the link to the file itself.`);
}

async function follow<T>(asked: URL, start: URL, first: Request, read: Reader<T>): Promise<T> {
  let [url, request] = [start, first];
  for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
    const bare = new URL(url);
    bare.username = bare.password = "";
    // The caller's own headers may hold a key.
    const given = Object.entries(request.headers ?? {}).filter(
      ([name]) => url.origin === asked.origin || /^(range|accept|content-type)$/i.test(name),
    );
    const headers = { ...Object.fromEntries(given), ...loginFor(url, asked) };
    const step = await exchange(bare, { ...request, headers }, async (response) => {
      keepCookies(url, response);
      const { status } = response;
      const { location } = response.headers;
      if (REDIRECTS.includes(status) && location) return { status, location };
      if (status >= 300 && status !== 416) throw statusError(status, url, asked);
      if (hops > 0 && first.headers?.range) links.set(asked.href, url);
      if (links.size > LINKS_KEPT) links.delete(links.keys().next().value as string);
      return { result: await read(response) };
    });
    if (step.location === undefined) return step.result;
    const next = URL.canParse(step.location, url.href) ? new URL(step.location, url) : null;
    if (!next || !/^https?:$/.test(next.protocol))
      throw new InputError(`${publicName(asked.href)}: the server redirects to what is no web address. Check the URL.`);
    url = next;
    // A login leads back to the URL that was asked for, which then wants the request that it turned away.
    const isBack = url.origin === asked.origin && url.pathname === asked.pathname && hops > 0;
    if (isBack) request = first;
    else if (step.status < 307) request = { ...request, method: "GET", body: undefined };
  }
  throw new RefusedError(publicName(asked.href), "its redirects never end", loginAdvice(url, asked));
}

/** One try at a request. `read` sees only a response of success, or 416. */
export async function sendToWeb<T>(path: string, request: Request, read: Reader<T>): Promise<T> {
  const asked = urlOf(path);
  const link = links.get(asked.href);
  if (!link || !request.headers?.range) return follow(asked, asked, request, read);
  try {
    return await follow(asked, link, request, read);
  } catch (error) {
    links.delete(asked.href);
    // The link has expired, and the URL will give a new one.
    if (error instanceof RefusedError || error instanceof AbsentError) return follow(asked, asked, request, read);
    throw error;
  }
}

export interface JsonRequest {
  /** By default POST if there is a body, and otherwise GET. */
  readonly method?: "GET" | "POST";
  /** Sent as JSON. */
  readonly body?: unknown;
  /** They go to the URL's own host alone. */
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
}

/** The JSON that a web server answers with, after any login, redirects and retries. */
export async function requestJson(url: string, options: JsonRequest = {}): Promise<unknown> {
  const name = publicName(url);
  if (!/^https?:\/\//i.test(url))
    throw new InputError(`${name}: this is no web address. Give one that starts with https://.`);
  const { body, method = body === undefined ? "GET" : "POST", signal = currentSession().signal } = options;
  const type: Request["headers"] = body === undefined ? {} : { "content-type": "application/json" };
  const headers = { accept: "application/geo+json, application/json", ...type, ...options.headers };
  const request = { method, headers, body: JSON.stringify(body) };
  const bytes = await inSession({ signal }, () =>
    withRetries(name, () => sendToWeb(url, request, (response) => readBody(response, LIMITS.libraryBytes))),
  );
  checkLimit(name, "libraryBytes", bytes.length);
  const json = parseJson(decodeText(bytes));
  if (json !== null && json !== undefined) return json;
  const found = isWebPage(bytes) ? "a web page, which may be a form to log in" : "what is not JSON";
  throw new InputError(`${name}: the server answers with ${found}. Check the URL, and your login.`);
}
