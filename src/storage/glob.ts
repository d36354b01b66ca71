// Globs, on a disk or in any storage that can be listed.
import { readdir, realpath } from "node:fs";
import { opendir } from "node:fs/promises";
import { resolve } from "node:path";
import picomatch from "picomatch";
import { type GlobOptions, glob, isDynamicPattern } from "tinyglobby";
import { codeOf } from "../common/errors.js";
import { listFolder, statIfPresent } from "./files.js";
import { existsOnDisk, isFolder } from "./location.js";
import { isUrl, isWeb, joinPath, resolvePath } from "./paths.js";
import { storeOf } from "./schemes.js";

export interface Pattern {
  /** The absolute path at which the wildcards start. */
  readonly root: string;
  /** The glob from there; empty if there are none. */
  readonly rest: string;
}

/** "(2024)" is part of a name, though a glob would read it as a group. */
function withPlainParentheses(part: string): string {
  return part.replace(/(?<![@!?*+\\])\(([^()|\\]*)\)/g, "\\($1\\)");
}

/** A relative pattern counts from `folder`. A name that exists on a disk is no glob, and nor is a web URL. */
export function splitPattern(folder: string, pattern: string): Pattern {
  if (isWeb(pattern)) return { root: pattern, rest: "" };
  const parts = pattern.split("/");
  const rootAt = (count: number): string => resolvePath([...parts.slice(0, count), "."].join("/"), folder);
  const globs = parts.map(withPlainParentheses);
  // A URL's first three parts are its scheme and its bucket.
  let plain = isUrl(pattern) ? 3 : 0;
  while (plain < parts.length && (!globs[plain] || !isDynamicPattern(globs[plain]) || existsOnDisk(rootAt(plain + 1))))
    plain++;
  return { root: rootAt(plain), rest: globs.slice(plain).join("/") };
}

/** Whether `path` is a folder, or in a bucket the start of other files' paths. */
export async function holdsFiles(path: string): Promise<boolean> {
  if (!isUrl(path)) return isFolder(path);
  // A file that cannot be reached will name the cause when it is opened.
  if (!(await storeOf(path))?.list || (await statIfPresent(path).catch(() => true))) return false;
  return (await listFolder(path).catch(() => [])).length > 0;
}

/** The code of the error that keeps a folder on a disk from being listed, if any. A server's is thrown by `matchFiles`. */
export async function listingFault(folder: string): Promise<string | undefined> {
  if (isUrl(folder)) return undefined;
  return opendir(folder).then((opened) => opened.close().then(() => undefined), codeOf);
}

type OnUnreachable = (path: string, code: string | undefined) => void;

/** A glob passes over a broken link or a folder that it may not list, and so over any files there. */
function tellingFs(onUnreachable: OnUnreachable): GlobOptions["fs"] {
  type Done = (error: Error | null, found?: unknown) => void;
  const telling =
    (path: string, done: Done): Done =>
    (error, found) => {
      if (error) onUnreachable(path, codeOf(error));
      done(error, found);
    };
  return {
    realpath: (path: string, done: Done) => realpath(path, telling(path, done)),
    readdir: (path: string, options: { withFileTypes: true }, done: Done) =>
      readdir(path, options, telling(path, done)),
  } as GlobOptions["fs"];
}

/** The absolute paths of the files that match. With `intoFolders`, a folder that matches stands for all it holds. */
export async function matchFiles(
  { root, rest }: Pattern,
  { intoFolders = false, onUnreachable = () => {} }: { intoFolders?: boolean; onUnreachable?: OnUnreachable },
): Promise<string[]> {
  const store = await storeOf(root);
  if (!store) {
    const options = { cwd: root, absolute: true, expandDirectories: intoFolders, fs: tellingFs(onUnreachable) };
    return (await glob(rest, options)).map((path) => resolve(path));
  }
  const matches = picomatch(intoFolders ? [rest, `${rest}/**`] : rest);
  const [start] = /^[\w. -]*/.exec(rest) ?? [];
  const listed = (await store.list?.(root, { start, deep: intoFolders || /\/|\*\*/.test(rest) })) ?? [];
  return listed.filter(({ name, isFile }) => isFile && matches(name)).map(({ name }) => joinPath(root, name));
}
