// Finding and reading files, wherever they live.

import { existsSync, statSync } from "node:fs";
import { readdir, readFile, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { openingError } from "../common/errors.js";
import { checkLimit } from "../common/limits.js";
import { decodeText } from "../common/text.js";
import { openFile } from "./file.js";
import { statIfPresent } from "./files.js";
import { beside, folderOf, isUrl } from "./paths.js";
import { storeOf } from "./schemes.js";
import { noteRefusal } from "./session.js";
import { RefusedError, readBytes, type Source } from "./source.js";
import type { GdalName } from "./store.js";

export { beside, fileName, publicName, withoutExtension } from "./paths.js";

export async function openSource(path: string): Promise<Source> {
  const store = await storeOf(path);
  return store ? (await import("./remote.js")).openRemote(store, path) : openFile(path);
}

export async function withSource<T>(path: string, use: (source: Source) => Promise<T>): Promise<T> {
  const source = await openSource(path);
  try {
    return await use(source);
  } finally {
    await source.close();
  }
}

/** A file's first `length` bytes, or all that it has. */
export function readHead(path: string, length: number): Promise<Buffer> {
  return withSource(path, (source) => readBytes(source, 0, Math.min(source.size, length)));
}

/** A file that hsdemix wrote, and knows to fit in memory. */
export function readWhole(path: string): Promise<Buffer> {
  return readHead(path, Number.POSITIVE_INFINITY);
}

type SizeLimit = "headerBytes" | "libraryBytes";

/** A whole file that is small by nature. One past the limit is refused unread. A pipe will do. */
export async function readSmallFile(path: string, limit: SizeLimit): Promise<Buffer> {
  if (existsOnDisk(path) && !isFile(path))
    return readFile(path).catch((error: unknown) => Promise.reject(openingError(path, error)));
  return withSource(path, (source) => {
    checkLimit(source.name, limit, source.size);
    return readBytes(source, 0, source.size);
  });
}

export async function readText(path: string, limit: SizeLimit = "headerBytes"): Promise<string> {
  return decodeText(await readSmallFile(path, limit));
}

/** The text of a header or sidecar. */
export function readSidecar(path: string): Promise<string> {
  return readText(path);
}

/** Whether a file, a folder or a pipe has this name on a disk. It takes any text at all. */
export function existsOnDisk(path: string): boolean {
  return !isUrl(path) && existsSync(path);
}

/** Whether a plain file has this name on a disk. */
export function isFile(path: string): boolean {
  return existsOnDisk(path) && statSync(path).isFile();
}

export function isFolder(path: string): boolean {
  return existsOnDisk(path) && statSync(path).isDirectory();
}

/** Fails as opening would, if nothing on a disk has this name. Another storage is not asked. */
export async function checkExists(path: string): Promise<void> {
  if (!(await storeOf(path))) await stat(path).catch((error: unknown) => Promise.reject(openingError(path, error)));
}

/** Whether `path` names something on a disk, or may in another storage. */
export function mayExist(path: string): boolean {
  return isUrl(path) || existsSync(path);
}

/** The size of a plain file; null for anything else, or for what cannot be reached on a disk. */
export async function sizeOfFile(path: string): Promise<number | null> {
  if (!isUrl(path)) return isFile(path) ? statSync(path).size : null;
  return (await statIfPresent(path))?.size ?? null;
}

/** The names in the folder of `path` that begin with `start`; none if it may be entered but not listed. */
export async function namesBeside(path: string, start: string = ""): Promise<string[]> {
  const store = await storeOf(path);
  if (!store) {
    const names = await readdir(dirname(path)).catch((): string[] => []);
    return names.filter((name) => name.toLowerCase().startsWith(start.toLowerCase())).sort();
  }
  const listed = await store.list?.(folderOf(path), { start }).catch((error: unknown) => {
    if (error instanceof RefusedError) return [];
    throw error;
  });
  return listed?.map(({ name }) => name) ?? [];
}

/** Where it cannot, each name that is tried costs a request. */
export async function canListBeside(path: string): Promise<boolean> {
  const store = await storeOf(path);
  return !store || store.list !== undefined;
}

/** As `namesBeside`, but a folder on a disk is listed only once. An inbox may hold thousands of scenes. */
export function rememberingNames(): typeof namesBeside {
  const folders = new Map<string, Promise<(readonly [name: string, lowered: string])[]>>();
  return async (path, start = "") => {
    if (isUrl(path)) return namesBeside(path, start);
    const names =
      folders.get(dirname(path)) ??
      namesBeside(path).then((all) => all.map((name) => [name, name.toLowerCase()] as const));
    folders.set(dirname(path), names);
    const wanted = start.toLowerCase();
    return (await names).filter(([, lowered]) => lowered.startsWith(wanted)).map(([name]) => name);
  };
}

function sharedStart([first = "", ...others]: readonly string[]): string {
  let length = first.length;
  while (!others.every((other) => other.startsWith(first.slice(0, length)))) length--;
  return first.slice(0, length).replace(/\.[^.]*$/, "");
}

/** The first of `names` that lies beside `path`; in any letter case, if its folder can be `listed`. */
export async function findBeside(
  path: string,
  names: readonly string[],
  listed?: readonly string[],
): Promise<string | null> {
  const present = listed ?? (await namesBeside(path, sharedStart(names)));
  const spellings = (name: string): string[] => present.filter((other) => other.toLowerCase() === name.toLowerCase());
  for (const name of new Set([...names, ...names.flatMap(spellings)])) {
    // To ask a server for a name that its listing lacks would only cost a request.
    if (isUrl(path) && present.length > 0 && !present.includes(name)) continue;
    if ((await sizeOfFile(beside(path, name)).catch(noteRefusal)) !== null) return beside(path, name);
  }
  return null;
}

/** The name by which GDAL opens `path`, and the configuration that it needs for that. */
export async function forGdal(path: string): Promise<GdalName> {
  return (path.startsWith("vrt://") ? null : await storeOf(path))?.forGdal(path) ?? { name: path };
}
