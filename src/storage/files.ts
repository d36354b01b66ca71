// Looking at, listing, writing and removing files, on a disk or in a bucket.

import { createReadStream } from "node:fs";
import {
  access,
  constants,
  mkdir,
  open,
  readdir,
  readFile,
  rename,
  rm,
  rmdir,
  stat,
  writeFile,
} from "node:fs/promises";
import { basename, dirname } from "node:path";
import { StringDecoder } from "node:string_decoder";
import { jsonText } from "../common/json.js";
import { writeAtomically } from "./atomic-file.js";
import { isFullDisk, unwritableError } from "./disk-errors.js";
import { folderOf, isUrl, joinPath } from "./paths.js";
import { storeOf, writerOf } from "./schemes.js";
import { nullIfAbsent } from "./source.js";
import type { FileStatus } from "./store.js";

export type Content = Parameters<typeof writeFile>[1];

/** A request costs more than a read, so it takes this many pieces. */
const REMOTE_PIECES = 8;

/** A bucket has no folders to look at: `listFolder` tells whether anything lies under a name. */
export async function statIfPresent(path: string): Promise<FileStatus | null> {
  const store = await storeOf(path);
  if (store) return store.stat(path);
  const stats = await stat(path).catch(nullIfAbsent);
  return stats && { isFile: stats.isFile(), size: stats.size, modified: stats.mtimeMs, version: null };
}

/** The names of the files and folders directly inside; none if there is no such folder. */
export async function listFolder(path: string): Promise<string[]> {
  const store = await storeOf(path);
  if (store) return ((await store.list?.(path, {})) ?? []).map(({ name }) => name).sort();
  return ((await readdir(path).catch(nullIfAbsent)) ?? []).sort();
}

export async function allPresent(folder: string, names: readonly string[]): Promise<boolean> {
  const listed = new Set(isUrl(folder) ? await listFolder(folder) : []);
  const found = names.map((name) => listed.has(name) || statIfPresent(joinPath(folder, name)));
  return (await Promise.all(found)).every(Boolean);
}

/** The text of a file that hsdemix wrote, or null if it is not there. */
export async function readIfPresent(path: string): Promise<string | null> {
  const store = await storeOf(path);
  if (!store) return readFile(path, "utf8").catch(nullIfAbsent);
  const opened = await store.open(path, Number.POSITIVE_INFINITY).catch(nullIfAbsent);
  return opened && Buffer.from(opened.head).toString();
}

/** A file's text in small pieces. Thousands may be open at once. */
export async function* smallPieces(path: string, bytes: number): AsyncGenerator<string> {
  const store = await storeOf(path);
  if (!store) return yield* createReadStream(path, { encoding: "utf8", highWaterMark: bytes });
  const { head, ...file } = await store.open(path, bytes);
  const decoder = new StringDecoder();
  yield decoder.write(head);
  for (let position = head.length; position < file.size; position += REMOTE_PIECES * bytes) {
    const pieces: Uint8Array[] = [];
    await store.fetch(path, file, position, Math.min(REMOTE_PIECES * bytes, file.size - position), (piece) =>
      pieces.push(piece),
    );
    yield decoder.write(Buffer.concat(pieces));
  }
}

/** With the folders above it. In a bucket a folder is only the start of some names, and needs no making. */
export async function makeFolder(path: string): Promise<void> {
  if (!(await writerOf(path))) await mkdir(path, { recursive: true });
}

/** Makes `folder`, and refuses one that cannot be written, by the name `place`. A full disk is left to the work. */
export async function checkWritable(folder: string, place: string): Promise<void> {
  if (await writerOf(folder)) return;
  try {
    await mkdir(folder, { recursive: true });
    await access(folder, constants.W_OK);
  } catch (error) {
    if (!isFullDisk(error)) throw unwritableError(place, error, "give another folder");
  }
}

/** A file, or a folder and all that it holds. */
export async function remove(path: string): Promise<void> {
  const writer = await writerOf(path);
  if (!writer) return rm(path, { recursive: true, force: true });
  for (const { name } of (await (await storeOf(path))?.list?.(path, { deep: true })) ?? [])
    await writer.delete(joinPath(path, name));
  if (await statIfPresent(path)) await writer.delete(path);
}

export async function removeIfEmpty(folder: string): Promise<void> {
  if (!isUrl(folder)) await rmdir(folder).catch(() => {});
}

/** Gives a file another name in the same storage. */
export async function move(from: string, to: string): Promise<void> {
  const writer = await writerOf(from);
  if (!writer) return rename(from, to);
  await writer.copy(from, to);
  await writer.delete(from);
}

/** For a file in a staging or scratch folder, which nobody else sees before it is whole. */
export function writeLocalFile(path: string, content: Content): Promise<void> {
  return writeFile(path, content);
}

/** Waits until a file is on the disk, so that a power cut cannot leave it empty and recorded as done. */
export async function flush(path: string): Promise<void> {
  if (isUrl(path)) return;
  const handle = await open(path, "r+");
  await handle.sync().finally(() => handle.close());
}

/** Removes what killed runs left of `path`. The caller holds the lock on it. */
export async function removePartials(path: string): Promise<void> {
  if (isUrl(path)) return;
  const isPartial = (name: string): boolean => /^\.(.+)\.[\da-f]{8}\.partial$/s.exec(name)?.[1] === basename(path);
  const partials = (await listFolder(dirname(path))).filter(isPartial);
  for (const name of partials) await remove(joinPath(dirname(path), name));
}

/** Has `write` fill a local file that becomes `path` once it is whole. The caller holds the lock on it. */
export async function replaceFile(path: string, write: (temporary: string) => Promise<unknown>): Promise<void> {
  await makeFolder(folderOf(path));
  await removePartials(path);
  await writeAtomically(path, async (temporary) => {
    await write(temporary);
    await flush(temporary);
  });
}

export function replaceText(path: string, content: Content): Promise<void> {
  return replaceFile(path, (temporary) => writeFile(temporary, content));
}

export function replaceJson(path: string, value: object): Promise<void> {
  return replaceText(path, jsonText(value));
}
