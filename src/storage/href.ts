import { unescape as percentDecode } from "node:querystring";
import { fileURLToPath } from "node:url";
import { InputError } from "../common/errors.js";
import { folderOf, isInBucket, isUrl, publicName, resolvePath } from "./paths.js";

/** The path or URL to which a link in the document at `base` leads. A catalogue on a server cannot point at this machine's files. */
export function resolveHref(href: string, base: string): string {
  if (/^https?:/i.test(base) && !isInBucket(href)) {
    const url = URL.canParse(href, base) ? new URL(href, base) : null;
    if (!url || !/^https?:$/.test(url.protocol))
      throw new InputError(`${publicName(base)}: it links to ${publicName(href)}, which hsdemix cannot fetch.`);
    const { origin, username, password } = new URL(base);
    return (url.origin === origin && !url.username ? Object.assign(url, { username, password }) : url).href;
  }
  if (/^file:/i.test(href) && !isUrl(base)) return fileURLToPath(href);
  return isUrl(href) ? href : resolvePath(percentDecode(isUrl(base) ? href.replace(/^\//, "") : href), folderOf(base));
}
