// V8 reserves 10 GB of addresses for each WebAssembly memory, which `ulimit -v` on a cluster seldom allows.
import { readFileSync } from "node:fs";

/** Has V8 check each access in place of reserving those addresses. Node knows it from 20.15 on, and only at its start. */
export const SMALL_WASM_FLAG = "--disable-wasm-trap-handler";

/** Whether this process has a limit on its addresses, and was started without the flag that suits one. */
export function isWasmCramped(): boolean {
  if (process.platform !== "linux") return false;
  if (`${process.execArgv} ${process.env.NODE_OPTIONS}`.includes(SMALL_WASM_FLAG)) return false;
  try {
    return /^Max address space +\d/m.test(readFileSync("/proc/self/limits", "latin1"));
  } catch {
    return false;
  }
}
