import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { CLI, hsdemix, scratchFolders } from "../support/environment.js";

const scratch = scratchFolders();

/** Runs the command with nobody reading one of its streams, and gives its exit code and the other stream. */
async function withClosed(name: "stdout" | "stderr", args: string[]) {
  const env = { ...process.env, HSDEMIX_PROGRESS_SECONDS: "0.001" };
  const child = spawn(process.execPath, [CLI, ...args], { env });
  child[name].destroy();
  const [[code], other] = await Promise.all([
    once(child, "exit"),
    text(name === "stdout" ? child.stderr : child.stdout),
  ]);
  return [code, other];
}

test("a reader that leaves standard output is no fault", async () => {
  expect(await withClosed("stdout", ["detect", "--help"])).toEqual([0, ""]);
});

test("a run goes on when the reader of its progress leaves", async () => {
  const folder = scratch();
  hsdemix(["sample", folder, "--size", "300x300"]);
  const [scene, target, out] = ["scene.hdr", "targets.csv#kaolinite", "out"].map((name) => join(folder, name));
  const ended = await withClosed("stderr", ["detect", scene, "--target", target, "--out", out, "--solver", "apg"]);
  expect(ended).toEqual([0, expect.stringContaining("kaolinite")]);
  expect(existsSync(join(out, "run.json"))).toBe(true);
});

test.runIf(process.platform === "linux").each([["--version"], ["doctor", "--json"]])(
  "%s fails if its result cannot be written",
  (...args) => {
    const full = openSync("/dev/full", "w");
    const { status, stderr } = hsdemix(args, { stdio: ["ignore", full, "pipe"] });
    closeSync(full);
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^error: cannot write to standard output: .*space.*\n$/),
    ]);
  },
);
