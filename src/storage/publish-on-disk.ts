// Each run works in a hidden folder inside `out`, named by its claim, and renames its files into place. A move that is
// cut short is undone.
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  utimes,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../common/errors.js";
import { isRunning, newClaim } from "./claim.js";
import { fullDiskError, unwritableError } from "./disk-errors.js";
import { listFolder } from "./files.js";
import { type Folders, inTurn, isOwnName, type Publisher, type Rules, recordLast } from "./publishing.js";
import { discard } from "./temporary.js";

const START = ".hsdemix-";
const WORK_FOLDER = /^\.hsdemix-[\da-f]+-\d+-[\w-]+$/;
const STAGING = "staging";
const SCRATCH = "scratch";
/** Holds what the new files replace, until they are all in place. */
const REPLACED = "replaced";
/** Lists the new files, from before the first one moves. */
const JOURNAL = "journal";
const HEARTBEAT_MS = 10_000;
/** A run on another machine is known to be dead only by its silence. */
const SILENCE_MS = 30 * 60_000;
const REMEDY = "give another folder for the output";

async function workFolders(out: string): Promise<string[]> {
  return (await listFolder(out)).filter((name) => WORK_FOLDER.test(name)).map((name) => resolve(out, name));
}

function isAbandoned(folder: string): boolean {
  const silence = Date.now() - (statSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  return !(isRunning(basename(folder).slice(START.length)) ?? silence <= SILENCE_MS);
}

function isMoving(work: string): boolean {
  return existsSync(join(work, REPLACED)) && existsSync(join(work, JOURNAL));
}

/** Puts back what a move that was cut short had changed. It can itself be cut short and run again. */
function undoMove(out: string, work: string, record: string): void {
  const waiting = readdirSync(join(work, STAGING));
  if (waiting.length > 0) {
    for (const name of readFileSync(join(work, JOURNAL), "utf8").split("\n").filter(isOwnName)) {
      if (!waiting.includes(name) && existsSync(join(out, name)))
        renameSync(join(out, name), join(work, STAGING, name));
    }
    for (const name of recordLast(readdirSync(join(work, REPLACED)), record))
      renameSync(join(work, REPLACED, name), join(out, name));
  }
  rmSync(join(work, JOURNAL));
}

async function moveIntoPlace(out: string, work: string, rules: Rules): Promise<void> {
  const names = recordLast(readdirSync(join(work, STAGING)), rules.record);
  const outgoing = [...names.toReversed(), ...(await rules.outgoing(join(work, STAGING), names))];
  writeFileSync(join(work, JOURNAL), names.join("\n"));
  mkdirSync(join(work, REPLACED));
  try {
    for (const name of outgoing) {
      const path = join(out, name);
      const found = lstatSync(path, { throwIfNoEntry: false });
      if (found && !found.isDirectory()) renameSync(path, join(work, REPLACED, name));
      else if (found && names.includes(name))
        throw new InputError(`${path}: a folder has this output's name. Move it.`);
    }
    for (const name of names) renameSync(join(work, STAGING, name), join(out, name));
  } catch (error) {
    undoMove(out, work, rules.record);
    throw error;
  }
  rmSync(join(work, JOURNAL));
}

/** Only the run that has the turn moves files, so any other's journal is a dead run's, on whatever machine. */
async function recover(out: string, record: string): Promise<void> {
  for (const work of (await workFolders(out)).filter(isMoving)) {
    undoMove(out, work, record);
    await discard(work);
  }
}

/** Makes the work folder, and returns the outermost folder that had to be made for it. */
function create(out: string, work: string): string {
  try {
    const outermost = mkdirSync(work, { recursive: true }) ?? work;
    for (const name of [STAGING, SCRATCH]) mkdirSync(join(work, name));
    return resolve(outermost);
  } catch (error) {
    throw unwritableError(out, error, REMEDY);
  }
}

function removeEmptyFolders(innermost: string, outermost: string): void {
  try {
    for (let folder = innermost; folder.length >= outermost.length; folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // It is not empty: another run has come to use it.
  }
}

async function publish<T>(out: string, rules: Rules, work: (folders: Folders) => Promise<T>): Promise<T> {
  const own = resolve(out, START + newClaim());
  const outermost = create(out, own);
  const heartbeat = setInterval(() => utimes(own, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref();
  try {
    if (await onDisk.isMoving(out)) await inTurn(out, () => recover(out, rules.record));
    await Promise.all((await workFolders(out)).filter((other) => isAbandoned(other) && !isMoving(other)).map(discard));
    const result = await work({ staging: join(own, STAGING), scratch: join(own, SCRATCH) });
    await inTurn(out, async () => {
      await recover(out, rules.record);
      await moveIntoPlace(out, own, rules);
    });
    return result;
  } catch (error) {
    throw fullDiskError(out, error, REMEDY);
  } finally {
    clearInterval(heartbeat);
    // If even the undoing failed, the earlier run's files are in there.
    if (!isMoving(own)) await discard(own);
    removeEmptyFolders(dirname(own), outermost);
  }
}

export const onDisk: Publisher = {
  publish,
  recover,
  isMoving: async (out) => (await workFolders(out)).some(isMoving),
  clear: async (out) => void (await Promise.all((await workFolders(out)).map(discard))),
};
