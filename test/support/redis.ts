import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { until } from "./batch.js";

export const PASSWORD = "s3cret-word";

/** Each of vitest's workers has a block of ports, below those that the system gives to whoever asks for any. */
const BLOCK = { size: 500, first: 10_000 + 500 * (Number(process.env.VITEST_POOL_ID ?? 0) % 40) };
let lastPlace = randomInt(BLOCK.size);

/** A port that is given to nothing else while a server starts on it, or restarts. */
export async function freePort() {
  for (let tries = 0; tries < BLOCK.size; tries++) {
    const port = BLOCK.first + (++lastPlace % BLOCK.size);
    const server = createServer().listen(port, "127.0.0.1");
    if (!(await once(server, "listening").catch(() => null))) continue;
    await new Promise((closed) => server.close(closed));
    return port;
  }
  throw new Error(`No port from ${BLOCK.first} on is free.`);
}

/** A redis-server of this test's own, on the loopback address, with its files in `folder`. */
export async function startRedis(folder: string, { persistent = false, more = [] } = {}) {
  const port = await freePort();
  const flags = ["--bind", "127.0.0.1", "--port", `${port}`, "--dir", folder, "--save", "", "--requirepass", PASSWORD];
  let server: ReturnType<typeof spawn>;
  const boot = async () => {
    server = spawn("redis-server", [
      ...flags,
      ...more,
      ...(persistent ? ["--appendonly", "yes", "--appendfsync", "always"] : []),
    ]);
    let log = "";
    server.stdout.on("data", (text) => (log += text));
    await until(() => /Ready to accept/.test(log), "redis-server");
  };
  const kill = async () => {
    if (server.kill("SIGKILL")) await once(server, "exit");
  };
  await boot();
  return { url: `redis://:${PASSWORD}@127.0.0.1:${port}`, port, boot, kill };
}
