import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { codeOf, InputError } from "../common/errors.js";
import { isPlainFileName, RECORD_FILE } from "../outputs/names.js";
import { inTurn, isAbandoned, keepAlive, newWorkFolder, workFolders } from "../storage/work-folder.js";
import { type RunRecord, readRunRecord } from "./record.js";

export interface Folders {
  /** The files in here go to `out` if the work succeeds. */
  readonly staging: string;
  /** For anything else. */
  readonly scratch: string;
}

const STAGING = "staging";
const SCRATCH = "scratch";
/** Holds what the new files replace, until they are all in place. */
const REPLACED = "replaced";
/** Lists the new files, from before the first one moves. */
const JOURNAL = "journal";

const UNWRITABLE: Record<string, string> = {
  EACCES: "permission to write there is denied",
  EPERM: "permission to write there is denied",
  EROFS: "the disk is read-only",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EEXIST: "a file has that name",
  ENOTDIR: "a file is in the place of that folder",
  ENOENT: "no folder can be made there",
  ELOOP: "its links form a loop",
  ENAMETOOLONG: "the name is too long",
};

function recordIn(folder: string): Promise<RunRecord | null> {
  return readRunRecord(folder).catch(() => null);
}

/** Puts back what a move that was cut short had changed. It can itself be cut short and run again. */
function undoMove(out: string, work: string): void {
  if (!existsSync(join(work, REPLACED)) || !existsSync(join(work, JOURNAL))) return;
  const waiting = readdirSync(join(work, STAGING));
  if (waiting.length === 0) {
    rmSync(join(work, JOURNAL));
    return;
  }
  for (const name of readFileSync(join(work, JOURNAL), "utf8").split("\n").filter(isPlainFileName)) {
    if (!waiting.includes(name) && existsSync(join(out, name))) renameSync(join(out, name), join(work, STAGING, name));
  }
  for (const name of recordLast(readdirSync(join(work, REPLACED))))
    renameSync(join(work, REPLACED, name), join(out, name));
  rmSync(join(work, JOURNAL));
}

function recordLast(names: readonly string[]): string[] {
  return names.toSorted((a, b) => Number(a === RECORD_FILE) - Number(b === RECORD_FILE));
}

/** The earlier run's files that the new run neither lists nor read. */
async function leftOvers(out: string, staging: string): Promise<string[]> {
  const [earlier, next] = await Promise.all([recordIn(out), recordIn(staging)]);
  if (!earlier || !next) return [];
  const inputs = next.inputs.map(({ path }) => path);
  return earlier.files.filter((name) => !next.files.includes(name) && !inputs.includes(resolve(out, name)));
}

/** What a GIS has noted beside a file, such as its statistics, would pass for true of the file's successor. */
function withSidecars(name: string): string[] {
  const endings = name.endsWith(".tif") ? [".aux.xml", ".ovr"] : name.endsWith(".gpkg") ? ["-wal", "-shm"] : [];
  return [name, ...endings.map((ending) => name + ending)];
}

/** The old run.json goes first and the new one comes last, so a folder that has one is never a mixture. */
async function moveIntoPlace(out: string, work: string): Promise<void> {
  const names = recordLast(readdirSync(join(work, STAGING)));
  const outgoing = [...names.toReversed(), ...(await leftOvers(out, join(work, STAGING)))].flatMap(withSidecars);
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
    undoMove(out, work);
    throw error;
  }
  rmSync(join(work, JOURNAL));
}

/** Undoes what killed runs left half done, and returns their folders. */
function recover(out: string): string[] {
  const abandoned = workFolders(out).filter(isAbandoned);
  for (const folder of abandoned) undoMove(out, folder);
  return abandoned;
}

function remove(folder: string): Promise<void> {
  // What cannot be removed, such as another user's, is only litter.
  return rm(folder, { recursive: true, force: true, maxRetries: 2 }).catch(() => {});
}

/** Clears up after every run in `out`, on any machine. For a caller that knows none of them to be alive. */
export async function clearStaging(out: string): Promise<void> {
  for (const folder of existsSync(out) ? workFolders(out) : []) {
    undoMove(out, folder);
    await remove(folder);
  }
}

/** Makes the work folder, and returns the outermost folder that had to be made for it. */
function create(out: string, work: string): string {
  try {
    const outermost = mkdirSync(work, { recursive: true }) ?? work;
    for (const name of [STAGING, SCRATCH]) mkdirSync(join(work, name));
    return resolve(outermost);
  } catch (error) {
    const cause = UNWRITABLE[codeOf(error) ?? ""];
    throw cause ? new InputError(`${out}: ${cause}. Give another folder for the output.`, { cause: error }) : error;
  }
}

function removeEmptyFolders(innermost: string, outermost: string): void {
  try {
    for (let folder = innermost; folder.length >= outermost.length; folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // It is not empty: another run has come to use it.
  }
}

/**
 * Has `work` make its files in a hidden folder inside `out`, and moves them into place only if it succeeds. They
 * replace an earlier run's; the user's own files stay. `lastCheck` may refuse, at a time when no other run can move.
 */
export async function withStaging<T>(
  out: string,
  work: (folders: Folders) => Promise<T>,
  lastCheck?: () => Promise<void>,
): Promise<T> {
  if (out === "") throw new InputError("The output folder's name is empty. Give one, or . for this folder.");
  const own = newWorkFolder(out);
  const outermost = create(out, own);
  const stopHeartbeat = keepAlive(own);
  try {
    let litter: string[] = [];
    await inTurn(out, own, async () => {
      litter = recover(out);
    });
    await Promise.all(litter.map(remove));
    const result = await work({ staging: join(own, STAGING), scratch: join(own, SCRATCH) });
    await inTurn(out, own, async () => {
      recover(out);
      await lastCheck?.();
      await moveIntoPlace(out, own);
    });
    return result;
  } finally {
    stopHeartbeat();
    await remove(own);
    removeEmptyFolders(dirname(own), outermost);
  }
}
