import { InputError } from "../common/errors.js";
import { listFolder, remove } from "./files.js";
import { tidyLocks } from "./lock.js";
import { isUrl, joinPath } from "./paths.js";
import { onDisk } from "./publish-on-disk.js";
import { type Folders, inTurn, LOCK, type Publisher, type Rules } from "./publishing.js";
import { storeOf, writerOf } from "./schemes.js";

async function publisherOf(out: string): Promise<Publisher> {
  const writer = await writerOf(out);
  return writer ? (await import("./publish-in-bucket.js")).inBucket(writer) : onDisk;
}

/** Has `work` make its files out of sight, and puts them in `out` only if it succeeds. The user's own files stay. */
export async function publishFolder<T>(out: string, rules: Rules, work: (folders: Folders) => Promise<T>): Promise<T> {
  if (out === "") throw new InputError("The output folder's name is empty. Give one, or . for this folder.");
  return (await publisherOf(out)).publish(out, rules, work);
}

/** Waits for a move into `out` to end, or mends one that a kill cut short. False if there was none. */
export async function settleFolder(out: string, record: string): Promise<boolean> {
  if (isUrl(out) && !(await storeOf(out))?.writer) return false;
  const publisher = await publisherOf(out);
  if (!(await publisher.isMoving(out))) return false;
  await inTurn(out, () => publisher.recover(out, record));
  return true;
}

/** Clears up after every run in `out`, on any machine. For a caller that knows none of them to be alive. */
export async function clearFolder(out: string, record: string): Promise<void> {
  if (!(await listFolder(out)).some((name) => name.startsWith("."))) return;
  const publisher = await publisherOf(out);
  await publisher.recover(out, record);
  await publisher.clear(out);
  await remove(joinPath(out, LOCK));
  await tidyLocks(out, 0);
}
