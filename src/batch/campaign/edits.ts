// A merged list or style that a user has saved over is copied before it is made again, as a run's own files are.
import { contentDigest, EDITABLE, keepCopy, SAME_TIME_MS } from "../../run/edits.js";
import { statIfPresent } from "../../storage/files.js";
import { joinPath } from "../../storage/paths.js";
import { type Observer, warn } from "../events.js";
import { type Gathered, gatheredPath } from "./gathered.js";

export async function digestsOf(out: string, files: readonly string[]): Promise<Record<string, string>> {
  const digests: Record<string, string> = {};
  for (const name of files.filter((file) => EDITABLE.test(file)))
    digests[name] = await contentDigest(joinPath(out, name));
  return digests;
}

export async function keepEdited(out: string, { from, files, digests }: Gathered, observer: Observer): Promise<void> {
  // A merge that was cut short made its copies first.
  if (from === null) return;
  const merged = (await statIfPresent(gatheredPath(out)))?.modified ?? Infinity;
  for (const name of files.filter((file) => EDITABLE.test(file))) {
    const path = joinPath(out, name);
    const file = await statIfPresent(path);
    // The first release kept no digests.
    const isEdited =
      file && (digests ? digests[name] !== (await contentDigest(path)) : file.modified > merged + SAME_TIME_MS);
    if (isEdited)
      warn(observer, `${name} has edits that hsdemix did not make, and is kept as ${await keepCopy(out, name)}.`);
  }
}
