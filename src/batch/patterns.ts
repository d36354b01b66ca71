import { readdir, realpath } from "node:fs";
import { opendir } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { type GlobOptions, glob, isDynamicPattern } from "tinyglobby";
import { codeOf, InputError } from "../common/errors.js";
import { isUrl } from "../storage/location.js";
import { type Observer, warn } from "./events.js";
import type { Pipeline } from "./pipeline.js";
import { statIfPresent } from "./state/files.js";
import { withOwnPartner } from "./state/inputs.js";

/** What a wide glob matches too. */
const NOT_SCENES: Readonly<Record<string, string>> = {
  sidecars: String.raw`(aux|img|dat|tiff?)\.xml|ovr|msk|prj|rpb|sta|enp|qml`,
  worldFiles: "wld|(tf|tiff?|ig|img|dt|dat|b[lpqn]|bi[lpn]|bsq|rw|raw|pg|jg)w",
  notes: "txt|md|log|md5|sha\\d*|ya?ml|(geo)?json|csv|km[lz]|pdf|html?|prom|ini|db",
  quicklooks: "png|jpe?g",
  temporary: "part|partial|filepart|crdownload|tmp|bak",
};
const NEVER_A_SCENE = new RegExp(`(\\.(${Object.values(NOT_SCENES).join("|")})|~)$`, "i");

/** What cannot be looked at is not there for a glob. Opening it will name the cause. */
function lookAt(path: string): ReturnType<typeof statIfPresent> {
  return statIfPresent(path).catch(() => null);
}

/** "(2024)" is part of a name, though a glob would read it as a group. */
function withPlainParentheses(part: string): string {
  return part.replace(/(?<![@!?*+\\])\(([^()|\\]*)\)/g, "\\($1\\)");
}

/** The path at which a pattern's wildcards start, and the glob from there, if any. A name that exists is no glob. */
async function splitPattern(folder: string, pattern: string): Promise<{ root: string; rest: string }> {
  const parts = pattern.split("/");
  const rootAt = (count: number): string => resolve(folder, [...parts.slice(0, count), "."].join("/"));
  const globs = parts.map(withPlainParentheses);
  let plain = 0;
  while (
    plain < parts.length &&
    (!globs[plain] || !isDynamicPattern(globs[plain]) || (await lookAt(rootAt(plain + 1))))
  )
    plain++;
  return { root: rootAt(plain), rest: globs.slice(plain).join("/") };
}

/** An inbox that is not mounted, or may not be read, must not pass for an empty one. */
async function checkInbox({ file }: Pipeline, root: string): Promise<void> {
  try {
    await (await opendir(root)).close();
  } catch (error) {
    const fault =
      codeOf(error) === "ENOENT"
        ? `there is no folder ${root}. Check the glob, and that it is mounted.`
        : `cannot list ${root} (${codeOf(error)}). Check that it is a folder, and its owner and mode.`;
    throw new InputError(`${file}: scenes: ${fault}`);
  }
}

/** A glob passes over a broken link or a folder that it may not list, and so over any scenes there. */
function tellingFs(observer: Observer): GlobOptions["fs"] {
  type Done = (error: Error | null, found?: unknown) => void;
  const telling =
    (path: string, done: Done): Done =>
    (error, found) => {
      if (error) warn(observer, `${path} cannot be reached (${codeOf(error)}), so any scene there is left out.`);
      done(error, found);
    };
  return {
    realpath: (path: string, done: Done) => realpath(path, telling(path, done)),
    readdir: (path: string, options: { withFileTypes: true }, done: Done) =>
      readdir(path, options, telling(path, done)),
  } as GlobOptions["fs"];
}

/** Paths that need no glob are taken as they are, so that a missing one is a bad scene and not silence. */
export async function matchPattern(pipeline: Pipeline, pattern: string, observer: Observer): Promise<string[]> {
  if (isUrl(pattern)) return [pattern];
  const { root, rest } = await splitPattern(dirname(pipeline.file), pattern);
  if (!rest) {
    if (!(await lookAt(root))?.isDirectory()) return [root];
    throw new InputError(
      `${pipeline.file}: scenes: ${root} is a folder. Give a glob, such as ${join(pattern, "*.hdr")}.`,
    );
  }
  await checkInbox(pipeline, root);
  const matches = await glob(rest, { cwd: root, absolute: true, expandDirectories: false, fs: tellingFs(observer) });
  const scenes = matches.map((match) => resolve(match)).filter((match) => !NEVER_A_SCENE.test(match));
  if (scenes.length === 0) warn(observer, `No scene matches ${resolve(dirname(pipeline.file), pattern)}.`);
  return scenes;
}

/** The files that "!pattern" leaves out. Half of an ENVI pair takes the other, unless only its type was asked for. */
export async function matchUnwanted(folder: string, pattern: string): Promise<string[]> {
  if (!pattern) return [];
  const { root, rest } = await splitPattern(folder, pattern);
  if (!rest && !(await lookAt(root))?.isDirectory()) return withOwnPartner(root);
  const paths = (await glob(rest || "**", { cwd: root, absolute: true })).map((path) => resolve(path));
  const isType = /^(\*+(\.[^*]*)?)?$/.test(basename(rest));
  return isType ? paths : (await Promise.all(paths.map(withOwnPartner))).flat();
}
