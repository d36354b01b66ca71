// Where the buckets are and who asks, from the variables and files that AWS's own tools read.
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { InputError, messageOf } from "../../common/errors.js";
import { hasPeer, loadPeer } from "../../common/peer.js";
import { decodeText } from "../../common/text.js";

/** AWS's own search for roles, single sign-on and the like. It is 16 MB, and so optional. */
export const CREDENTIAL_CHAIN = "@aws-sdk/credential-provider-node";

export interface Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export interface Account {
  /** Of a server other than AWS's. */
  readonly endpoint: URL | null;
  readonly region: string;
  /** Null for unsigned requests, which a public bucket takes. */
  credentials(): Promise<Credentials | null>;
}

type Section = Readonly<Record<string, string | undefined>>;

/** Each says that the credentials are of a kind that only the chain can get. */
const CHAIN_KEYS: readonly string[] = [
  "role_arn",
  "sso_session",
  "sso_start_url",
  "login_session",
  "credential_process",
];
const CHAIN_VARIABLES = /^AWS_(WEB_IDENTITY_TOKEN_FILE|CONTAINER_CREDENTIALS_\w+_URI)$/;

/** An indented key is named after the one above it, as in "s3.endpoint_url". */
export function parseSections(text: string): Map<string, Section> {
  const sections = new Map<string, Record<string, string>>();
  let section: Record<string, string> = {};
  let parent = { key: "", indent: 0 };
  for (const line of text.split("\n").map((whole) => whole.replace(/(^|\s)[#;].*/, ""))) {
    const name = /^\s*\[(.*)\]/.exec(line)?.[1].replaceAll('"', "").trim().replace(/\s+/, " ");
    const [, { length: indent } = "", key, value] = /^(\s*)([\w.]+)\s*=\s*(.*?)\s*$/.exec(line) ?? [];
    if (name !== undefined) {
      section = sections.get(name) ?? {};
      sections.set(name, section);
      parent = { key: "", indent: 0 };
    } else if (key && parent.key && indent > parent.indent) {
      section[`${parent.key}.${key.toLowerCase()}`] = value;
    } else if (key) {
      section[key.toLowerCase()] = value;
      parent = { key: value === "" ? key.toLowerCase() : "", indent };
    }
  }
  return sections;
}

function readSections(named: string | undefined, usual: string): Map<string, Section> {
  try {
    return parseSections(decodeText(readFileSync(named || join(homedir(), ".aws", usual))));
  } catch {
    // As for AWS's tools, a file that cannot be read has no profiles.
    return new Map();
  }
}

function readProfile(env: Section): Section {
  const name = env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE;
  const config = readSections(env.AWS_CONFIG_FILE, "config");
  const keys = readSections(env.AWS_SHARED_CREDENTIALS_FILE, "credentials").get(name || "default");
  const settings =
    config.get(`profile ${name || "default"}`) ??
    ((name || "default") === "default" ? config.get("default") : undefined);
  if (name && !keys && !settings)
    throw new InputError(
      `AWS_PROFILE: there is no profile "${name}" in ~/.aws/config or ~/.aws/credentials. Check it.`,
    );
  return { ...config.get(`services ${settings?.services}`), ...settings, ...keys };
}

function keysOf(accessKeyId?: string, secretAccessKey?: string, sessionToken?: string): Credentials | null {
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken: sessionToken || undefined };
  if (!accessKeyId && !secretAccessKey) return null;
  throw new InputError("S3 needs both an access key's id and its secret, and only one is set. Set the other too.");
}

function credentialsOf(env: Section, profile: Section): Account["credentials"] {
  if (/^(yes|true|on|1)$/i.test(env.AWS_NO_SIGN_REQUEST ?? "")) return async () => null;
  const own = CHAIN_KEYS.find((key) => profile[key]);
  const keys =
    keysOf(env.AWS_ACCESS_KEY_ID, env.AWS_SECRET_ACCESS_KEY, env.AWS_SESSION_TOKEN) ??
    (own ? null : keysOf(profile.aws_access_key_id, profile.aws_secret_access_key, profile.aws_session_token));
  const need = own ?? Object.keys(env).find((name) => CHAIN_VARIABLES.test(name) && env[name]);
  if (keys || (!need && !hasPeer(CREDENTIAL_CHAIN))) return async () => keys;
  type Chain = { defaultProvider(options: { profile?: string }): () => Promise<Credentials> };
  const { defaultProvider } = loadPeer<Chain>(CREDENTIAL_CHAIN, `S3 with ${need ?? "an instance's role"}`);
  // It keeps what it finds, and renews it in time.
  let provide: Account["credentials"] = defaultProvider({ profile: env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE });
  let hasFound = false;
  return async () => {
    try {
      const found = await provide();
      hasFound = true;
      return found;
    } catch (error) {
      if (need || hasFound)
        throw new InputError(
          `S3: no credentials came (${messageOf(error)}). Check ${need ?? "the role"}, or log in again.`,
        );
      provide = async () => null;
      return null;
    }
  };
}

function readAccount(env: Section): Account {
  const profile = readProfile(env);
  const endpoint =
    env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || profile["s3.endpoint_url"] || profile.endpoint_url;
  if (endpoint && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint)))
    throw new InputError("AWS_ENDPOINT_URL, or the profile's endpoint_url, is no URL. Start it with https://.");
  return {
    endpoint: endpoint ? new URL(endpoint) : null,
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || "us-east-1",
    credentials: credentialsOf(env, profile),
  };
}

let last: { key: string; account: Account; until: number } | undefined;
/** A worker runs for weeks, and keys in a file are replaced meanwhile. */
const KEPT_MS = 5 * 60_000;

export function currentAccount(): Account {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => name.startsWith("AWS_")));
  const key = JSON.stringify(env);
  if (last?.key !== key || Date.now() > last.until)
    last = { key, account: readAccount(env), until: Date.now() + KEPT_MS };
  return last.account;
}
