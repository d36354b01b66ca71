import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { newClaim } from "../../src/storage/claim.js";
import { BUSY, tidyLocks, tryWithLock } from "../../src/storage/lock.js";
import { ROOT, scratchFolders } from "../support/environment.js";

const scratch = scratchFolders();
const FOR_EVER = { seconds: 86_400 };
const take = (lock: string, options = FOR_EVER) => tryWithLock(lock, options, async () => "taken");

function otherProcess(body: string, ...args: string[]) {
  const module = pathToFileURL(join(ROOT, "dist/storage/lock.js"));
  const source = `import { withLock } from "${module}"; import fs from "node:fs"; const [, lock, file] = process.argv; ${body}`;
  return spawn(process.execPath, ["--input-type=module", "-e", source, ...args]);
}

function plant(lock: string, claim: string) {
  mkdirSync(lock);
  writeFileSync(join(lock, claim), "");
  return join(lock, claim);
}

test("a lock holds while its process lives, even paused, and clears at once when it is killed", async () => {
  const folder = scratch();
  const lock = join(folder, "a");
  const holder = otherProcess(
    'await withLock(lock, { seconds: 1 }, () => new Promise(() => console.log("in")));',
    lock,
  );
  await once(holder.stdout, "data");
  holder.kill("SIGSTOP");
  const whilePaused = await take(lock, { seconds: 0 });
  holder.kill("SIGKILL");
  await once(holder, "exit");
  expect(whilePaused).toBe(BUSY);
  expect(await take(lock)).toBe("taken");
  expect(readdirSync(folder)).toEqual([]);
});

test.runIf(process.platform === "linux")("a new process with a dead one's number does not keep its lock", async () => {
  const lock = join(scratch(), "a");
  plant(lock, newClaim().replace(/^(\w+-\d+)-\d+/, "$1-1"));
  expect(await take(lock)).toBe("taken");
});

test("another machine's lock holds while it is renewed, whatever that machine's clock says", async () => {
  const lock = join(scratch(), "a");
  const claim = plant(lock, "elsewhere-1-1-00");
  const renewal = setInterval(() => utimesSync(claim, 0, 0), 20);
  expect(await take(lock).finally(() => clearInterval(renewal))).toBe(BUSY);
  expect(await take(lock, { seconds: 0.2 })).toBe("taken");
});

test("work is stopped when its lock is taken away", async () => {
  const lock = join(scratch(), "a");
  const reason = await tryWithLock(lock, { seconds: 0.2 }, async (signal) => {
    rmSync(lock, { recursive: true });
    plant(lock, "elsewhere-1-1-00");
    await once(signal, "abort");
    return signal.reason;
  });
  expect(reason.message).toMatch(/another run took this lock/);
  expect(readdirSync(lock)).toEqual(["elsewhere-1-1-00"]);
});

test("processes that race for a dead lock never hold it together", async () => {
  const folder = scratch();
  const [lock, file] = [join(folder, "a"), join(folder, "count")];
  plant(lock, "elsewhere-1-1-00");
  writeFileSync(file, "0");
  const body = `for (let i = 0; i < 25; i++) await withLock(lock, { seconds: 0.5 }, async () =>
    fs.promises.writeFile(file, String(1 + Number(await fs.promises.readFile(file, "utf8")))));`;
  const exits = await Promise.all([1, 2, 3, 4].map(() => once(otherProcess(body, lock, file), "exit")));
  expect(exits.map(([code]) => code)).toEqual([0, 0, 0, 0]);
  expect(readFileSync(file, "utf8")).toBe("100");
  expect(await tidyLocks(folder, 60)).toEqual(["count"]);
});
