// The names of files, wherever they live. node:path would take the two slashes of s3://bucket for one.
import { basename, dirname, isAbsolute, join, posix, relative, resolve } from "node:path";
import { InputError } from "../common/errors.js";
import { redact } from "../common/redact.js";

/** A scheme has two letters or more, since one is a Windows drive. */
const ROOT = /^([a-z][a-z\d+.-]+):\/\/[^/]*/i;

/** In lower case; null for a path on a disk. */
export function schemeOf(path: string): string | null {
  return ROOT.exec(path)?.[1].toLowerCase() ?? null;
}

/** A URL that lost a slash would otherwise become a local folder with a colon in its name. */
export function checkSlashes(path: string): void {
  const [, scheme] = /^([a-z][a-z\d]+):\/(?!\/)/.exec(path) ?? [];
  if (scheme)
    throw new InputError(`${scheme}:/: a slash is missing. Start a URL with ${scheme}://, and a local path with ./`);
}

export function isUrl(path: string): boolean {
  return ROOT.test(path);
}

/** Only on the web do "?", "#" and "%" have a meaning. In a bucket they belong to the name. */
export function isWeb(path: string): boolean {
  return /^https?:\/\//i.test(path);
}

/** A URL of any storage other than the web. */
export function isInBucket(path: string): boolean {
  return isUrl(path) && !isWeb(path) && schemeOf(path) !== "file";
}

export function urlOf(path: string): URL {
  if (!URL.canParse(path)) throw new InputError(`${redact(path)}: this is not a valid URL. Check its spelling.`);
  return new URL(path);
}

/** A path as it is; a URL less its password and its query, which may hold a signature. */
export function publicName(path: string): string {
  const name = path.replace(/(https?:\/\/)(?:[^/?#]*@)?([^?#]*).*/is, "$1$2");
  return name.replace(/^([a-z][a-z\d+.-]+:\/\/)[^/]*@/i, "$1");
}

/** `text` less the password and the signature of `path`, which the files beside it share. */
export function withoutSecretsOf(path: string, text: string): string {
  const secrets = companionsOf(path).flatMap((url) =>
    isWeb(url) ? (url.match(/(?<=^\w+:\/\/)[^/?#]*@|\?[^#]+/g) ?? []) : [],
  );
  const written =
    secrets.length > 0
      ? companionsOf(path)
          .filter((url) => URL.canParse(url))
          .map((url) => new URL(url).search)
      : [];
  return [...secrets, ...written].reduce((rest, secret) => rest.replaceAll(secret, ""), text);
}

/** Does `work` on `path`, whose secrets reach the message of no error. */
export function hidingSecrets<T>(path: string, work: () => Promise<T>): Promise<T> {
  return work().catch((error: unknown) => {
    if (error instanceof InputError) error.message = withoutSecretsOf(path, error.message);
    throw error;
  });
}

export function fileName(path: string): string {
  return basename(isWeb(path) ? urlOf(path).pathname : path);
}

export function withoutExtension(name: string): string {
  return name.replace(/(?<=.)\.[^.]*$/, "");
}

/** A web URL, and then those that follow it after "#": files that go with it, each with a signature of its own. */
export function companionsOf(path: string): string[] {
  return isWeb(path) ? path.split(/#(?=https?:\/\/)/i) : [path];
}

/** The path of the file called `name` in the folder of `path`. */
export function beside(path: string, name: string): string {
  if (!isWeb(path)) return path.slice(0, path.length - basename(path).length) + name;
  const all = companionsOf(path);
  const url = urlOf(all[0]);
  url.pathname = url.pathname.replace(/[^/]*$/, () => name);
  if (all.length === 1) return url.href;
  const own = all.find((other) => fileName(other).toLowerCase() === name.toLowerCase()) ?? url.href;
  return [own, ...all.filter((other) => other !== own)].join("#");
}

/** A remote path as its scheme and host, and the rest. */
function split(path: string): [root: string, rest: string] {
  const root = ROOT.exec(path)?.[0] ?? "";
  return [root, path.slice(root.length) || "/"];
}

export function joinPath(folder: string, ...steps: string[]): string {
  if (!isUrl(folder)) return join(folder, ...steps);
  const [root, rest] = split(folder);
  return root + posix.join(rest, ...steps).replace(/\/$/, "");
}

export function folderOf(path: string): string {
  return isUrl(path) ? joinPath(publicName(path), "..") : dirname(path);
}

export function isAbsolutePath(path: string): boolean {
  return isUrl(path) || isAbsolute(path);
}

/** `path` as an absolute one, counting from `folder` if it is relative. */
export function resolvePath(path: string, folder: string = "."): string {
  checkSlashes(path);
  if (isUrl(path)) return isWeb(path) ? path : joinPath(path);
  return isUrl(folder) && !isAbsolute(path) ? joinPath(folder, path) : resolve(isUrl(folder) ? "." : folder, path);
}

/** The way from `folder` to `path` where both are on a disk, and otherwise the public name of `path`. */
export function relativePath(path: string, folder: string): string {
  return isUrl(path) || isUrl(folder) ? publicName(resolvePath(path)) : relative(folder, path);
}

/** Whether the absolute `path` lies in `folder`, at any depth. */
export function isInside(path: string, folder: string): boolean {
  return path.startsWith(joinPath(folder, "_").slice(0, -1));
}

/** Whether a path that was stored by its public name still leads to its file. A web URL may have lost a signature. */
export function survivesStoring(path: string): boolean {
  return !isWeb(path);
}

/** Those of `paths` that are on a disk. */
export function localOnly(paths: readonly string[]): string[] {
  return paths.filter((path) => !isUrl(path));
}
