import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { InputError } from "../common/errors.js";
import { checkLimit } from "../common/limits.js";
import { redact } from "../common/redact.js";
import { decodeText } from "../common/text.js";
import { openFile } from "./file.js";
import { readBytes, type Source } from "./source.js";

export function isUrl(path: string): boolean {
  return /^https?:\/\//i.test(path);
}

function urlOf(path: string): URL {
  if (!URL.canParse(path)) throw new InputError(`${redact(path)}: this is not a valid URL. Check its spelling.`);
  return new URL(path);
}

/** A path as it is; a URL less its password and its query, which may hold a signature. */
export function publicName(path: string): string {
  return path.replace(/(https?:\/\/)(?:[^/?#]*@)?([^?#]*).*/is, "$1$2");
}

export function fileName(path: string): string {
  return basename(isUrl(path) ? urlOf(path).pathname : path);
}

export function withoutExtension(name: string): string {
  return name.replace(/(?<=.)\.[^.]*$/, "");
}

/** The path of the file called `name` in the folder of `path`. */
export function beside(path: string, name: string): string {
  if (!isUrl(path)) return path.slice(0, path.length - basename(path).length) + name;
  const url = urlOf(path);
  url.pathname = url.pathname.replace(/[^/]*$/, () => name);
  return url.href;
}

export async function openSource(path: string): Promise<Source> {
  return isUrl(path) ? (await import("./http.js")).openUrl(urlOf(path), publicName(path)) : openFile(path);
}

export async function withSource<T>(path: string, use: (source: Source) => Promise<T>): Promise<T> {
  const source = await openSource(path);
  try {
    return await use(source);
  } finally {
    await source.close();
  }
}

/** The text of a header or sidecar, local or remote. */
export function readSidecar(path: string): Promise<string> {
  return withSource(path, async (source) => {
    checkLimit(source.name, "headerBytes", source.size);
    return decodeText(await readBytes(source, 0, source.size));
  });
}

export function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/** The names in the folder of a local file; none if it may be entered but not listed. */
export function namesBeside(path: string): string[] {
  try {
    return readdirSync(dirname(path)).sort();
  } catch {
    return [];
  }
}

/** The first of `names` that lies beside `path`; on a disk, in any letter case. `listed` saves listing its folder. */
export async function findBeside(
  path: string,
  names: readonly string[],
  listed?: readonly string[],
): Promise<string | null> {
  if (isUrl(path)) {
    const { urlExists } = await import("./http.js");
    for (const url of new Set(names.map((name) => beside(path, name))))
      if (await urlExists(urlOf(url), publicName(url))) return url;
    return null;
  }
  const present = listed ?? namesBeside(path);
  const spellings = (name: string): string[] => present.filter((other) => other.toLowerCase() === name.toLowerCase());
  return (
    [...names, ...names.flatMap(spellings)].map((name) => beside(path, name)).find((candidate) => isFile(candidate)) ??
    null
  );
}
