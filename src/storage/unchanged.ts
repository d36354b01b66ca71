// A scene is read twice or more, by several threads. If it is written meanwhile, the result is of neither version.
import { type BigIntStats, statSync } from "node:fs";
import { InputError } from "../common/errors.js";
import { currentSession, inSession } from "./session.js";

/** The time of the last change of status counts too, since a copy may keep the size and the time of writing. */
function stampOnDisk(path: string): string {
  const stats: BigIntStats | undefined = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats?.isFile() ? [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join() : "no file";
}

/** Notes the state of a local file, unless the session has done so already. */
export function noteOpening(path: string): void {
  const { stamps } = currentSession();
  if (stamps && !stamps.has(path)) stamps.set(path, stampOnDisk(path));
}

/**
 * Fails, in place of any other result, if a local file that `work` names to `watch` has changed since `work` first
 * opened it. A server's files need no watching: each range that is fetched says which version it is of.
 */
export async function whileUnchanged<T>(work: (watch: (paths: readonly string[]) => void) => Promise<T>): Promise<T> {
  const [stamps, watched] = [new Map<string, string>(), new Set<string>()];
  const watch = (paths: readonly string[]): void => {
    for (const path of paths) {
      noteOpening(path);
      watched.add(path);
    }
  };
  return inSession({ stamps }, () => work(watch)).finally(() => {
    const changed = [...watched].find((path) => stampOnDisk(path) !== stamps.get(path));
    if (changed)
      throw new ChangedError(`${changed}: the file changed while it was read. Run again once nothing writes to it.`);
  });
}

export class ChangedError extends InputError {}
