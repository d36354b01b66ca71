#!/usr/bin/env node
import { main } from "./cli/main.js";
import { watchStandardStreams } from "./cli/standard-streams.js";
import { tuneV8 } from "./cli/tune-v8.js";
import { isWasmCramped, SMALL_WASM_FLAG } from "./common/address-space.js";

tuneV8();
watchStandardStreams();
// Once all is written there is no need to wait while Node takes its heap apart.
process.once("beforeExit", () => process.exit());
process.exitCode =
  isWasmCramped() && process.allowedNodeEnvironmentFlags.has(SMALL_WASM_FLAG)
    ? await (await import("./cli/relaunch.js")).relaunch()
    : await main(process.argv.slice(2));
