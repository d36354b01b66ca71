import { InputError } from "../common/errors.js";
import { checkSlashes, publicName, schemeOf } from "./paths.js";
import type { Store, Writer } from "./store.js";

/** Each is loaded only for a path that needs it. A path with no scheme is on a disk. */
const SCHEMES: ReadonlyMap<string, () => Promise<{ store: Store }>> = new Map([
  ["http", () => import("./http.js")],
  ["https", () => import("./http.js")],
  ["s3", () => import("./s3/store.js")],
]);

/** The storage that holds `path`; null for a disk. */
export async function storeOf(path: string): Promise<Store | null> {
  const scheme = schemeOf(path);
  checkSlashes(path);
  if (scheme === null) return null;
  const load = SCHEMES.get(scheme);
  if (load) return (await load()).store;
  const known = [...SCHEMES.keys()].map((name) => `${name}://`).join(", ");
  throw new InputError(
    `${publicName(path)}: ${scheme}:// is not supported. Give a path on a disk, or one of ${known}.`,
  );
}

/** What writes at `path`; null for a disk. */
export async function writerOf(path: string): Promise<Writer | null> {
  const store = await storeOf(path);
  if (!store || store.writer) return store?.writer ?? null;
  throw new InputError(`${publicName(path)}: ${schemeOf(path)}:// can only be read. Give a folder or a bucket.`);
}
