import { basename } from "node:path";
import { InputError } from "../common/errors.js";
import { holdsFiles, listingFault, matchFiles, splitPattern } from "../storage/glob.js";
import { folderOf, joinPath, resolvePath } from "../storage/paths.js";
import { type Observer, warn } from "./events.js";
import type { Pipeline } from "./pipeline.js";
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

/** An inbox that is not mounted, or may not be read, must not pass for an empty one. */
async function checkInbox({ file }: Pipeline, root: string): Promise<void> {
  const code = await listingFault(root);
  if (!code) return;
  const fault =
    code === "ENOENT"
      ? `there is no folder ${root}. Check the glob, and that it is mounted.`
      : `cannot list ${root} (${code}). Check that it is a folder, and its owner and mode.`;
  throw new InputError(`${file}: scenes: ${fault}`);
}

/** Paths that need no glob are taken as they are, so that a missing one is a bad scene and not silence. */
export async function matchPattern(pipeline: Pipeline, pattern: string, observer: Observer): Promise<string[]> {
  const folder = folderOf(pipeline.file);
  const { root, rest } = splitPattern(folder, pattern);
  if (!rest) {
    if (!(await holdsFiles(root))) return [root];
    throw new InputError(
      `${pipeline.file}: scenes: ${root} is a folder. Give a glob, such as ${joinPath(pattern, "*.hdr")}.`,
    );
  }
  await checkInbox(pipeline, root);
  // A glob that asks for JSON asks for STAC Items.
  const wantsItems = /\.(geo)?json$/i.test(rest);
  const onUnreachable = (path: string, code?: string): void =>
    warn(observer, `${path} cannot be reached (${code}), so any scene there is left out.`);
  const scenes = (await matchFiles({ root, rest }, { onUnreachable })).filter(
    (match) => wantsItems || !NEVER_A_SCENE.test(match),
  );
  if (scenes.length === 0) warn(observer, `No scene matches ${resolvePath(pattern, folder)}.`);
  return scenes;
}

/** The files that "!pattern" leaves out. Half of an ENVI pair takes the other, unless only its type was asked for. */
export async function matchUnwanted(folder: string, pattern: string): Promise<string[]> {
  if (!pattern) return [];
  const { root, rest } = splitPattern(folder, pattern);
  if (!rest && !(await holdsFiles(root))) return withOwnPartner(root);
  const paths = await matchFiles({ root, rest: rest || "**" }, { intoFolders: true });
  const isType = /^(\*+(\.[^*]*)?)?$/.test(basename(rest));
  return isType ? paths : (await Promise.all(paths.map(withOwnPartner))).flat();
}
