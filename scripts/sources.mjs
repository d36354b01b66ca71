import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const SOURCES = join(ROOT, "src/compute/kernels/c");
export const FLAGS = ["-O3", "-std=gnu11", "-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden"];

export function readSources() {
  return Object.fromEntries(readdirSync(SOURCES).map((name) => [name, readFileSync(join(SOURCES, name), "utf8")]));
}

/** Runs `build` unless `output` was made from these very sources by this very `script`. */
export async function buildIfStale(output, script, build) {
  const inputs = JSON.stringify([readSources(), FLAGS, readFileSync(new URL(script), "utf8")]);
  const digest = createHash("sha256").update(inputs).digest("hex");
  const stamp = `${output}.sha256`;
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  // If the build fails, no output of older sources may stay.
  rmSync(output, { force: true });
  await build();
  writeFileSync(stamp, digest);
}
