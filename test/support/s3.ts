import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { dirname, join } from "node:path";
import { vi } from "vitest";
import { store } from "../../src/storage/s3/store.js";
import { until } from "./batch.js";
import { freePort } from "./redis.js";

export const KEYS = { AWS_ACCESS_KEY_ID: "writer-id", AWS_SECRET_ACCESS_KEY: "s3cret/of+the-writer" };
export const READER_KEYS = { AWS_ACCESS_KEY_ID: "reader-id", AWS_SECRET_ACCESS_KEY: "s3cret-of-the-reader" };

/** Replaces every AWS variable of this machine, so that a test can reach no account and no server but its own. */
export function useAws(endpoint: string, variables: Record<string, string> = KEYS) {
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
  const nowhere = join(import.meta.dirname, "absent");
  const own = { AWS_CONFIG_FILE: nowhere, AWS_SHARED_CREDENTIALS_FILE: nowhere, AWS_ENDPOINT_URL: endpoint };
  for (const [name, value] of Object.entries({ ...own, ...variables, AWS_EC2_METADATA_DISABLED: "true" }))
    vi.stubEnv(name, value);
}

/** A SeaweedFS of this test's own, on the loopback address. The bytes of `put` and `download` go round its S3 gateway. */
export async function startS3(folder: string) {
  const identity = (name, keys, actions) => ({
    name,
    actions,
    credentials: [{ accessKey: keys.AWS_ACCESS_KEY_ID, secretKey: keys.AWS_SECRET_ACCESS_KEY }],
  });
  const identities = [
    identity("writer", KEYS, ["Read", "Write", "List"]),
    identity("reader", READER_KEYS, ["Read", "List"]),
  ];
  writeFileSync(join(folder, "s3.json"), JSON.stringify({ identities }));
  const ports = {};
  for (const part of ["master", "volume", "filer", "s3"])
    for (const flag of [`${part}.port`, `${part}.port.grpc`]) ports[flag] = await freePort();
  const flags = {
    ...ports,
    dir: folder,
    ip: "127.0.0.1",
    "ip.bind": "127.0.0.1",
    "master.telemetry": false,
    "master.peers": "none",
    "master.volumeSizeLimitMB": 256,
    "volume.max": 100,
    "volume.minFreeSpace": 0,
    s3: true,
    "s3.config": join(folder, "s3.json"),
    "s3.port.iceberg": 0,
    "s3.localSocket": join(folder, "s3.sock"),
    "filer.localSocket": join(folder, "filer.sock"),
  };
  const server = spawn("weed", ["server", ...Object.entries(flags).map(([flag, value]) => `-${flag}=${value}`)], {
    cwd: folder,
    stdio: "ignore",
  });
  const [endpoint, filer] = ["s3", "filer"].map((part) => `http://127.0.0.1:${ports[`${part}.port`]}`);
  const urlOf = (key) => `${filer}/buckets/${key.split("/").map(encodeURIComponent).join("/")}`;
  const tryPut = (key, body) =>
    fetch(urlOf(key), { method: "PUT", body }).then(
      ({ ok }) => ok,
      () => false,
    );
  const put = (key, body) => until(() => tryPut(key, body), `SeaweedFS to store ${key}`);
  await put("data/ready", "yes");
  await until(
    () =>
      fetch(endpoint).then(
        ({ status }) => status === 403,
        () => false,
      ),
    "SeaweedFS's S3",
  );

  // The filer's own listing has been seen empty just after the server starts, so the names come through S3.
  async function download(key: string, to: string) {
    for (const { name } of await store.list(`s3://${key}`, { deep: true })) {
      mkdirSync(dirname(join(to, name)), { recursive: true });
      writeFileSync(join(to, name), Buffer.from(await (await fetch(urlOf(`${key}/${name}`))).arrayBuffer()));
    }
    return to;
  }
  async function putFolder(from: string, key: string) {
    for (const name of readdirSync(from)) await put(`${key}/${name}`, readFileSync(join(from, name)));
  }
  const kill = async () => {
    if (server.kill("SIGKILL")) await once(server, "exit");
  };
  return { endpoint, put, putFolder, download, kill };
}

/** Passes requests on to `endpoint`. `onAnswer(request)` is called once the server has acted, before the client knows. */
export async function startRelay(endpoint: string) {
  const relay = { endpoint: "", requests: 0, onRequest: (_request) => {}, onAnswer: (_request) => {}, close: () => {} };
  const server = createServer((incoming, response) => {
    relay.requests++;
    relay.onRequest(incoming);
    const onward = request(
      endpoint,
      { path: incoming.url, method: incoming.method, headers: incoming.headers },
      (answer) => {
        relay.onAnswer(incoming);
        answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      },
    );
    incoming.on("error", () => onward.destroy()).pipe(onward.on("error", () => response.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  relay.endpoint = `http://127.0.0.1:${server.address().port}`;
  relay.close = () => server.close().closeAllConnections();
  return relay;
}
