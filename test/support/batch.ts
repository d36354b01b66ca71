import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import {
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { vi } from "vitest";
import { stringify } from "yaml";
import { writeSample } from "../../src/tools/sample/write.js";
import { CLI } from "./environment.js";

/** Call at the top of a file. The process that writes a GeoPackage takes ten times as long as a tiny scene does. */
export function withoutGeoPackages() {
  const preload = join(import.meta.dirname, "hide-gdal-async.cjs");
  createRequire(import.meta.url)(preload);
  vi.stubEnv("NODE_OPTIONS", `--require ${JSON.stringify(preload)}`);
  vi.stubEnv("HIDE_GDAL_ASYNC", "1");
}

/** Puts a simulated flightline in `folder`/inbox, and its spectra in `folder`/targets.csv. */
export async function addScene(folder: string, name: string, seed: number, options = {}) {
  const made = join(folder, "made");
  await writeSample(made, { size: "32x40", bands: 16, seed, ...options });
  mkdirSync(join(folder, "inbox"), { recursive: true });
  for (const extension of ["hdr", "img"])
    renameSync(join(made, `scene.${extension}`), join(folder, "inbox", `${name}.${extension}`));
  if (!readdirSync(folder).includes("targets.csv")) renameSync(join(made, "targets.csv"), join(folder, "targets.csv"));
  rmSync(made, { recursive: true });
}

export async function addScenes(folder: string, count: number, options = {}) {
  const names = Array.from({ length: count }, (_, i) => `line${String(i).padStart(2, "0")}`);
  for (const [i, name] of names.entries()) await addScene(folder, name, i + 1, options);
  return names;
}

export function writePipeline(folder: string, keys = {}, name = "pipeline.yaml") {
  const path = join(folder, name);
  writeFileSync(
    path,
    stringify({ scenes: "inbox/*.hdr", targets: { tarp: "targets.csv#tarp" }, out: "layers", ...keys }),
  );
  return path;
}

/** Makes a scene's files an hour old. */
export function age(folder: string, name: string) {
  const then = new Date(Date.now() - 3_600_000);
  for (const file of readdirSync(join(folder, "inbox")).filter((entry) => entry.startsWith(`${name}.`))) {
    utimesSync(join(folder, "inbox", file), then, then);
  }
}

export function truncateScene(folder: string, name: string) {
  const path = join(folder, "inbox", `${name}.img`);
  truncateSync(path, statSync(path).size / 2);
}

/** Every file and folder under `out`, hidden ones too. */
export function treeOf(out: string) {
  return readdirSync(out, { recursive: true, encoding: "utf8" }).sort();
}

export const isHidden = (path: string) => /(^|\/)\./.test(path);

/** A site is named by the first run that merges it, and shards or overlapping runs may end in any order. */
const withoutSiteIds = (path: string) => readFileSync(path, "utf8").replace(/"id":"S\w+"/g, "");

/** A hash of each file that has a final name and holds no time or path. */
export function layersOf(out: string) {
  const layers = treeOf(out).filter((path) => !isHidden(path) && /\.(tif|geojson|csv|vrt|qml)$/.test(path));
  return Object.fromEntries(
    layers.map((path) => [
      path,
      createHash("sha256")
        .update(path.endsWith(".sites.geojson") ? withoutSiteIds(join(out, path)) : readFileSync(join(out, path)))
        .digest("hex"),
    ]),
  );
}

export function statusesOf(summary) {
  return Object.fromEntries(summary.scenes.map(({ name, status }) => [name, status]));
}

export async function until(condition: () => unknown, what: string) {
  for (const deadline = Date.now() + 120_000; !(await condition()); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
  }
}

/** Starts the built command with a JSON log, which `events` parses so far. */
export function start(...args: string[]) {
  const child = spawn(process.execPath, [CLI, ...args, "--log", "json"], { stdio: ["ignore", "pipe", "pipe"] });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (output[name] += text));
  const ended = new Promise<number | string>((resolve) => child.on("close", (code, signal) => resolve(code ?? signal)));
  const events = () =>
    output.stderr
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const logged = (event: string, count = 1) =>
    until(() => events().filter((line) => line.event === event).length >= count, `"${event}"`);
  return { child, output, ended, events, logged };
}
