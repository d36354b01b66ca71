import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis, type RedisOptions } from "ioredis";
import { codeOf, InputError, messageOf } from "../../common/errors.js";
import { redact } from "../../common/redact.js";
import type { Observer } from "../events.js";
import { QUEUE } from "./jobs.js";

/** Enough for a server that was started together with this command. */
const FIRST_CONTACT_MS = 3000;
const RETRY_MS = 250;
const DEFAULT_PREFIX = "bull";
/** Keys with the same text in braces share a slot of a cluster, as the keys of one script must. */
const ONE_SLOT_PREFIX = `{${QUEUE}}`;

/** A Redis server that has answered, and how to use it. */
export interface QueueServer {
  readonly url: string;
  /** The address, the login and TLS. */
  readonly options: RedisOptions;
  readonly isCluster: boolean;
  /** Of BullMQ's keys. */
  readonly prefix: string;
  /** INFO is in the ACL category `@dangerous`, which users are often denied. */
  readonly allowsInfo: boolean;
}

function parseUrl(url: string): URL {
  const parsed = URL.canParse(url) ? new URL(url) : null;
  if (parsed?.hostname && /^rediss?:$/.test(parsed.protocol) && /^\/?\d*$/.test(parsed.pathname)) return parsed;
  // The text is not repeated: in a URL that does not parse, no rule tells which part is the password.
  throw new InputError(
    "--queue: expected redis://[[USER]:PASSWORD@]HOST[:PORT][/DB] or rediss://..., with any / ? # in the password percent-encoded.",
  );
}

/** Hosted servers share an address, and need the server's name in the handshake. It may not be an IP address. */
function tlsOptions({ protocol, hostname }: URL): RedisOptions["tls"] {
  if (protocol !== "rediss:") return undefined;
  return isIP(hostname.replace(/^\[|\]$/g, "")) ? {} : { servername: hostname };
}

/** Runs a script on two of the queue's keys, as BullMQ will. False if they may not share a script. */
async function canScript(client: Redis, prefix: string): Promise<boolean> {
  try {
    await client.eval("return 1", 2, `${prefix}:${QUEUE}:id`, `${prefix}:${QUEUE}:meta`);
  } catch (error) {
    const cause = messageOf(error);
    if (cause.startsWith("CROSSSLOT")) return false;
    if (cause.startsWith("NOPERM"))
      throw new InputError(
        `Redis refuses (${cause}). Give its user the ACL rules ~${prefix}:${QUEUE}:* +@all -@dangerous.`,
      );
    if (!cause.startsWith("MOVED")) throw error;
  }
  return true;
}

function succeeds(command: Promise<unknown>): Promise<boolean> {
  return command.then(
    () => true,
    (error: Error) => (error.name === "ReplyError" ? false : Promise.reject(error)),
  );
}

async function greet(url: string, tls: RedisOptions["tls"]): Promise<QueueServer> {
  const limits = { connectTimeout: FIRST_CONTACT_MS, commandTimeout: FIRST_CONTACT_MS, retryStrategy: () => null };
  const client = new Redis(url, { ...limits, tls, lazyConnect: true, enableReadyCheck: false });
  let cause: unknown;
  client.on("error", (error: Error) => (cause ??= error));
  try {
    await client.connect();
    await client.ping();
    if (cause) throw cause;
    const isCluster = await succeeds(client.cluster("SLOTS"));
    // Behind a proxy, a cluster looks like one server until a script's keys lie in two slots.
    const prefix = !isCluster && (await canScript(client, DEFAULT_PREFIX)) ? DEFAULT_PREFIX : ONE_SLOT_PREFIX;
    if (prefix !== DEFAULT_PREFIX) await canScript(client, prefix);
    const { host, port, username, password, db, family } = client.options;
    const options = { host, port, username, password, db, family, tls };
    return { url, options, isCluster, prefix, allowsInfo: await succeeds(client.info("server")) };
  } catch (error) {
    throw cause ?? error;
  } finally {
    client.disconnect();
  }
}

/** What is wrong, if waiting cannot mend it. */
function refusalOf(error: unknown): string | null {
  const cause = codeOf(error) ?? messageOf(error);
  if (error instanceof InputError) return error.message;
  if (/^(NOAUTH|WRONGPASS|NOPERM|ERR)\b/.test(cause))
    return `Redis refuses (${cause}). Check the user, password and database in the URL.`;
  if (/CERT|UNABLE_TO_VERIFY/.test(cause))
    return `its certificate is not trusted (${cause}). Check the host's name, or set NODE_EXTRA_CA_CERTS to the file of the authority that signed it.`;
  return null;
}

/** Throws unless Redis answers, and lets its user keep a queue. BullMQ alone would wait for it for ever. */
export async function findServer(url: string, { signal }: Observer): Promise<QueueServer> {
  const tls = tlsOptions(parseUrl(url));
  for (const deadline = performance.now() + FIRST_CONTACT_MS; ; ) {
    try {
      return await greet(url, tls);
    } catch (error) {
      const refusal = refusalOf(error);
      if (refusal) throw new InputError(redact(`${url}: ${refusal}`));
      if (performance.now() > deadline) {
        const advice =
          "Check that it runs, the host and port, and that the URL starts with rediss:// just if it uses TLS.";
        throw new Error(redact(`${url}: Redis does not answer (${codeOf(error) ?? messageOf(error)}). ${advice}`));
      }
    }
    await sleep(RETRY_MS, null, { signal });
  }
}
