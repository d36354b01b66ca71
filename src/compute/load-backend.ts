import { InputError } from "../common/errors.js";
import type { Backend } from "./backend.js";
import { kernelBackend } from "./kernels/backend.js";
import { currentMachine, nativeMachines, wasmMachine } from "./kernels/machine.js";

/** `threads` is for a backend that has threads of its own. */
export async function loadBackend(name: Backend["name"] | "auto" = "auto", threads?: number): Promise<Backend> {
  if (name === "tfjs") return (await import("./tfjs/backend.js")).tfjsBackend(threads);
  if (name === "native" && nativeMachines().length === 0) {
    throw new InputError(
      "--backend native: the addon is not built for this machine. Install a C compiler and run `npm rebuild hsdemix`, or use --backend wasm.",
    );
  }
  return kernelBackend(name === "wasm" ? wasmMachine() : currentMachine());
}
