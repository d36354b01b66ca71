import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";
import { afterEach, expect, test, vi } from "vitest";
import { findServer } from "../../../src/batch/queue/server.js";
import { addScenes, start, until, withoutGeoPackages, writePipeline } from "../../support/batch.js";
import { describeWith, run, scratchFolders } from "../../support/environment.js";
import { freePort, PASSWORD, startRedis } from "../../support/redis.js";

withoutGeoPackages();
const scratch = scratchFolders();
const cleanUps = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

async function redisWith(...more: string[]) {
  const redis = await startRedis(scratch(), { more });
  cleanUps.push(redis.kill);
  const ask = (...words) =>
    run("redis-cli", ["-h", "127.0.0.1", "-p", `${redis.port}`, "-a", PASSWORD, ...words.map(String)]);
  return { ...redis, ask };
}

const user = (rules: string) => ["--user", "night", "on", `>${PASSWORD}`, ...rules.split(" ")];
const asUser = (url: string) => url.replace("//:", "//night:");

function launch(...args: string[]) {
  const process = start(...args);
  cleanUps.push(() => process.child.kill("SIGKILL") && process.ended);
  return process;
}

/** Runs a campaign of two scenes through the queue. Every line of both logs must be JSON, and no warning of Redis. */
async function expectToWork(url: string, beforeWorker = async () => {}) {
  const folder = scratch();
  await addScenes(folder, 2);
  const batch = launch("run", writePipeline(folder, { campaign: true, threads: 1 }), "--queue", url, "--json");
  await Promise.race([beforeWorker(), batch.ended]);
  const worker = launch("worker", "--queue", url);
  expect(await batch.ended, batch.output.stderr).toBe(0);
  expect(JSON.parse(batch.output.stdout).counts.done).toBe(2);
  worker.child.kill("SIGTERM");
  expect(await worker.ended).toBe(0);
  expect([...batch.events(), ...worker.events()].filter(({ event }) => event === "queue")).toEqual([]);
}

describeWith(["redis"], "with a Redis that is set up for production", () => {
  test("a user who is denied INFO and CLIENT LIST can run and work", async () => {
    const { url, ask } = await redisWith(...user("~bull:hsdemix:* +@all -@dangerous"));
    await expectToWork(asUser(url), () => until(() => ask("ACL", "LOG").includes("client|list"), "a count of workers"));
  });

  test.each(["~other:* +@all", "~* +@all -@scripting"])("a user with %s is told the rules to give", async (rules) => {
    const { url } = await redisWith(...user(rules));
    await expect(findServer(asUser(url), {})).rejects.toThrow(
      /night:\*\*\*@.*NOPERM.*rules ~bull:hsdemix:\* \+@all -@dangerous/,
    );
  });

  test("a cluster works through a node that does not hold the queue", async () => {
    const nodes = [];
    for (const slots of [
      [0, 8191],
      [8192, 16383],
    ]) {
      const bus = await freePort();
      const cluster = ["--cluster-enabled", "yes", "--cluster-port", `${bus}`, "--cluster-announce-ip", "127.0.0.1"];
      const node = await redisWith(...cluster, ...user("~{hsdemix}:hsdemix:* +@all -@dangerous"));
      node.ask("CLUSTER", "ADDSLOTSRANGE", ...slots);
      nodes.push({ ...node, bus });
    }
    nodes[0].ask("CLUSTER", "MEET", "127.0.0.1", nodes[1].port, nodes[1].bus);
    await until(() => nodes.every(({ ask }) => ask("CLUSTER", "INFO").includes("cluster_state:ok")), "the cluster");
    const other = nodes[Number(nodes[0].ask("CLUSTER", "KEYSLOT", "hsdemix")) < 8192 ? 1 : 0];
    await expectToWork(asUser(other.url));
    expect(other.ask("DBSIZE").trim()).toBe("0");
    await expect(findServer(`${other.url}/3`, {})).rejects.toThrow(/not allowed in cluster mode.*database/);
  });
});

describeWith(["redis", "openssl"], "behind TLS", () => {
  test("every connection names its server, and a certificate that is not trusted is explained", async () => {
    const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(scratch(), name));
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost".split(" ");
    run("openssl", [...request, "-keyout", key, "-out", cert]);
    const redis = await redisWith();
    // As at a host of many servers, a proxy ends TLS and reads the name.
    const names = new Set();
    const proxy = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (socket) => {
      names.add(socket.servername);
      const inner = connect(redis.port, "127.0.0.1");
      for (const end of [socket, inner]) end.on("error", () => {});
      socket.pipe(inner).pipe(socket);
    }).listen(0, "127.0.0.1");
    await once(proxy, "listening");
    cleanUps.push(() => proxy.close());
    const url = `rediss://:${PASSWORD}@localhost:${proxy.address().port}`;
    await expect(findServer(url, {})).rejects.toThrow(/certificate is not trusted.*NODE_EXTRA_CA_CERTS/);
    vi.stubEnv("NODE_EXTRA_CA_CERTS", cert);
    await expectToWork(url);
    expect([...names]).toEqual(["localhost"]);
  });
});
