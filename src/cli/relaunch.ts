import { spawn } from "node:child_process";
import { once } from "node:events";
import { SMALL_WASM_FLAG } from "../common/address-space.js";

const FORWARDED: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP"];

/** Ends the second process when the first is killed outright, which is the one that the user or the scheduler knows. */
const WATCH_PARENT = `data:text/javascript,${encodeURIComponent(
  `if (process.ppid === ${process.pid}) setInterval(() => process.ppid === ${process.pid} || process.kill(process.pid, "SIGKILL"), 200).unref();`,
)}`;

/** Runs this command again in a Node that can load WebAssembly under `ulimit -v`, and ends as that ends. */
export async function relaunch(): Promise<number> {
  // In the environment, so that the processes of a batch get it too.
  const NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} ${SMALL_WASM_FLAG}`;
  // glibc reserves 64 MB of addresses for each arena, and by default has one for each thread.
  const env = { MALLOC_ARENA_MAX: "2", ...process.env, NODE_OPTIONS };
  const args = [...process.execArgv, "--import", WATCH_PARENT, ...process.argv.slice(1)];
  // In a group of its own it gets Ctrl-C once, from here, and not also from the terminal.
  const child = spawn(process.execPath, args, { env, stdio: "inherit", detached: true });
  for (const name of FORWARDED) process.on(name, () => child.kill(name));
  const [code, signal] = await once(child, "exit");
  if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
  return code ?? 1;
}
