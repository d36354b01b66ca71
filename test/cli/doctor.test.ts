import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWith, hsdemix, ROOT, run, scratchFolders } from "../support/environment.js";

const newFolder = scratchFolders();

test("an install with no addon, one broken peer and two absent says what to do about each", () => {
  const copy = newFolder();
  for (const path of ["package.json", "dist", "prebuilds/kernels.wasm"]) {
    cpSync(join(ROOT, path), join(copy, path), { recursive: true });
  }
  mkdirSync(join(copy, "node_modules/gdal-async"), { recursive: true });
  writeFileSync(join(copy, "node_modules/gdal-async/index.js"), 'throw new Error("no binding");');
  symlinkSync(join(ROOT, "node_modules/commander"), join(copy, "node_modules/commander"));
  const doctor = (...args) => run(process.execPath, [join(copy, "dist/cli.js"), "doctor", ...args], { env: {} });

  const health = JSON.parse(doctor("--json"));
  expect(health).toMatchObject({
    node: process.versions.node,
    backend: "wasm",
    instructions: "simd128",
    available: ["simd128"],
    advice: expect.stringContaining("native kernels are faster"),
    peers: [
      { name: "gdal-async", status: "broken", advice: expect.stringMatching(/no binding.*npm rebuild gdal-async/) },
      { status: "absent", advice: expect.stringMatching(/npm install .*@tensorflow\/tfjs-node$/) },
      { status: "absent", advice: "Add it with: npm install @aws-sdk/credential-provider-node" },
    ],
  });
  expect(health.threads).toBeLessThanOrEqual(availableParallelism());
  expect(health.memory.default).toBeLessThanOrEqual(512 * 2 ** 20);
  const text = doctor();
  for (const { advice } of [health, ...health.peers]) expect(text).toContain(advice);
});

test("it names HSDEMIX_INSTRUCTIONS where that is why WebAssembly runs", () => {
  const { stdout } = hsdemix(["doctor"], { env: { ...process.env, HSDEMIX_INSTRUCTIONS: "none" } });
  expect(stdout).toMatch(/backend +wasm, simd128\n +HSDEMIX_INSTRUCTIONS is none/);
});

describeWith(["gdal-async", "tfjs-node"], "with every peer", () => {
  test("they are ready, and nothing but the JSON is printed", () => {
    const { stdout, stderr } = hsdemix(["doctor", "--json"]);
    const ready = { status: "ready", version: expect.stringMatching(/^\d+\./), advice: null };
    expect(JSON.parse(stdout).peers).toMatchObject([ready, ready, ready]);
    expect(stderr).toBe("");
  });
});
