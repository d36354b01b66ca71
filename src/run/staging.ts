import type { Watcher } from "../common/progress.js";
import { RECORD_FILE } from "../outputs/names.js";
import { resolvePath } from "../storage/paths.js";
import { clearFolder, publishFolder } from "../storage/publish.js";
import type { Folders } from "../storage/publishing.js";
import { RemoteError } from "../storage/source.js";
import { keepEdits } from "./edits.js";
import { type RunRecord, readRunRecord } from "./record.js";

export type { Folders };

function recordIn(folder: string): Promise<RunRecord | null> {
  return readRunRecord(folder).catch((error: unknown) => (error instanceof RemoteError ? Promise.reject(error) : null));
}

/** The earlier run's files that the new run neither lists nor read. */
function leftOvers(out: string, earlier: RunRecord | null, next: RunRecord | null): string[] {
  if (!earlier || !next) return [];
  const inputs = next.inputs.map(({ path }) => path);
  return earlier.files.filter((name) => !next.files.includes(name) && !inputs.includes(resolvePath(name, out)));
}

/** What a GIS has noted beside a file, such as its statistics, would pass for true of the file's successor. */
function sidecarsOf(name: string): string[] {
  const endings = name.endsWith(".tif") ? [".aux.xml", ".ovr"] : name.endsWith(".gpkg") ? ["-wal", "-shm"] : [];
  return endings.map((ending) => name + ending);
}

/** Clears up after every run in `out`, on any machine. For a caller that knows none of them to be alive. */
export function clearStaging(out: string): Promise<void> {
  return clearFolder(out, RECORD_FILE);
}

/**
 * Has `work` make a run's files out of sight, and moves them into `out` only if it succeeds. They replace an earlier
 * run's, with run.json last. `lastCheck` may refuse, at a time when no other run can move. A file that the user has
 * edited is copied first, and `onWarning` hears of it.
 */
export function withStaging<T>(
  out: string,
  work: (folders: Folders) => Promise<T>,
  lastCheck?: () => Promise<void>,
  onWarning?: Watcher["onWarning"],
): Promise<T> {
  const outgoing = async (staging: string, names: readonly string[]): Promise<string[]> => {
    await lastCheck?.();
    const [earlier, next] = await Promise.all([recordIn(out), recordIn(staging)]);
    const left = leftOvers(out, earlier, next);
    for (const told of await keepEdits(out, staging, earlier, left)) onWarning?.(told);
    return [...left, ...[...names, ...left].flatMap(sidecarsOf)];
  };
  return publishFolder(out, { record: RECORD_FILE, outgoing }, work);
}
