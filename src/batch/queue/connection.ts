import { Cluster, Redis } from "ioredis";
import { codeOf } from "../../common/errors.js";
import { type Observer, report } from "../events.js";
import type { QueueServer } from "./server.js";

const RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;
const QUIET_MS = 30_000;

/** The options that BullMQ's queues, workers and producers share. */
export interface QueueAccess {
  readonly connection: Redis | Cluster;
  readonly prefix: string;
  readonly skipVersionCheck: boolean;
}

/** Once it has answered, a server that goes away is waited for, and commands with it. */
export function connect(server: QueueServer, onError: (error: Error) => void): QueueAccess {
  const { options, isCluster, prefix, allowsInfo } = server;
  const retryStrategy = (tries: number): number => Math.min(tries * RETRY_MS, LONGEST_RETRY_MS);
  const { host, port, ...login } = options;
  const redisOptions = { ...login, maxRetriesPerRequest: null, enableReadyCheck: allowsInfo };
  const connection = isCluster
    ? new Cluster([{ host, port }], {
        redisOptions,
        clusterRetryStrategy: retryStrategy,
        // Names are not turned into addresses, which certificates do not hold.
        dnsLookup: (name, found) => found(null, name),
      })
    : new Redis(server.url, { ...redisOptions, retryStrategy });
  connection.on("error", onError);
  return { connection, prefix, skipVersionCheck: !allowsInfo };
}

/** Logs a connection's errors, and not each repeat of one while Redis is away. */
export function errorLog(observer: Observer): (error: Error) => void {
  let last = { message: "", time: 0 };
  return (error) => {
    const message = error.message || (codeOf(error) ?? "no connection");
    if (message === last.message && performance.now() < last.time + QUIET_MS) return;
    last = { message, time: performance.now() };
    report(observer, { level: "warning", event: "queue", message: `Redis: ${message}` });
  };
}

/** Waits for `work`, but no longer than `signal` allows: a command to a Redis that is away does not return. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
