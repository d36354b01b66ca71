import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { until } from "./batch.js";

export const PASSWORD = "s3cret-word";

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((closed) => server.close(closed));
  return port;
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
