// Which secret is for which host. Nothing here is sent to a host that the user did not name for it.
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import { codeOf, InputError, openingError } from "../common/errors.js";
import { decodeText } from "../common/text.js";

/** NASA's login host, its catalogue, and the archives in its cloud. */
const EARTHDATA = /\.earthdata(cloud)?\.nasa\.gov$/;

function basic(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
}

function tokenFor({ host, hostname, protocol }: URL): string | undefined {
  const tokens = new Map<string, string>();
  for (const entry of process.env.HSDEMIX_TOKENS?.match(/[^\s,]+/g) ?? []) {
    const [, owner, token] = /^([\w.-]+(?::\d+)?)=([!-~]*[^=][!-~]*)$/.exec(entry) ?? [];
    if (!owner) throw new InputError("HSDEMIX_TOKENS: each token needs its host, as in data.example.org=TOKEN.");
    tokens.set(owner.toLowerCase(), token);
  }
  const isEarthdata = protocol === "https:" && EARTHDATA.test(hostname);
  return tokens.get(host) ?? tokens.get(hostname) ?? (isEarthdata ? process.env.EARTHDATA_TOKEN?.trim() : undefined);
}

export interface NetrcEntry {
  machine: string;
  login?: string;
  password?: string;
}

/** The "default" entry is left out: it would give a password to any host that a redirect names. */
export function parseNetrc(text: string): NetrcEntry[] {
  const withoutMacros = text.replace(/^[ \t]*macdef\s.*?(\n[ \t]*\n|$(?!\n))/gms, "\n");
  const entries: NetrcEntry[] = [];
  let entry: NetrcEntry = { machine: "" };
  // A key with its value, which may be quoted and may start with "#"; or a comment; or any other word.
  const words = /(machine|login|user|password|account)\s+(?:"((?:[^"\\]|\\.)*)"|(\S+))|#.*|\S+/gi;
  for (const [word, key, quoted, bare] of withoutMacros.matchAll(words)) {
    const value = quoted?.replace(/\\(.)/g, "$1") ?? bare;
    const name = (key ?? word).toLowerCase();
    if (name === "machine" || name === "default") entry = { machine: value?.toLowerCase() ?? "" };
    if (name === "machine") entries.push(entry);
    if (name === "login" || name === "user") entry.login = value;
    if (name === "password") entry.password = value;
  }
  return entries;
}

function readNetrc(): NetrcEntry[] {
  const named = process.env.NETRC;
  for (const path of named ? [named] : [".netrc", "_netrc"].map((name) => join(homedir(), name))) {
    try {
      return parseNetrc(decodeText(readFileSync(path)));
    } catch (error) {
      // A service's home may be a folder that it cannot enter.
      if (named || !codeOf(error)) throw openingError(path, error);
    }
  }
  return [];
}

/** The Authorization header for `url`, to which the user's own URL, `asked`, has led. */
export function authorizationFor(url: URL, asked: URL): string | undefined {
  if (asked.protocol === "https:" && url.protocol !== "https:") return undefined;
  const own = [url, ...(url.origin === asked.origin ? [asked] : [])].find((each) => each.username || each.password);
  if (own) return basic(percentDecode(own.username), percentDecode(own.password));
  // Object stores refuse a request that is authorized twice.
  if (/[?&](X-(Amz|Goog)-)?Signature=/i.test(url.search)) return undefined;
  const token = tokenFor(url);
  if (token) return `Bearer ${token}`;
  const entry = readNetrc().find(({ machine }) => machine === url.hostname || machine === url.host);
  return entry && basic(entry.login ?? "", entry.password ?? "");
}
