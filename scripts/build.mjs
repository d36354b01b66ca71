// Builds dist/: the TypeScript, and the files beside it that are read at run time.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, rmSync, statSync } from "node:fs";

import "./build-native.mjs";
import "./build-wasm.mjs";
import { bundle } from "./bundle.mjs";

const ASSETS = /\.(html|css|json|qml)$/;

// A package must not carry what is left of a source file that has gone.
if (process.argv.includes("--clean")) rmSync("dist", { recursive: true, force: true });
const { status } = spawnSync("npx --no-install tsc", { stdio: "inherit", shell: true });
cpSync("src", "dist", { recursive: true, filter: (path) => statSync(path).isDirectory() || ASSETS.test(path) });
if (status === 0) await bundle();
chmodSync("dist/cli.js", 0o755);
process.exit(status ?? 1);
