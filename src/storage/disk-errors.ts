import { statfsSync } from "node:fs";
import { codeOf, InputError, messageOf } from "../common/errors.js";

const NO_ROOM: Readonly<Record<string, string>> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "a file has reached the largest size that the disk, or ulimit -f, allows",
};

const UNWRITABLE: Readonly<Record<string, string>> = {
  EACCES: "permission to write there is denied",
  EPERM: "permission to write there is denied",
  EROFS: "the disk is read-only",
  EEXIST: "a file has that name",
  ENOTDIR: "a file is in the place of that folder",
  ENOENT: "no folder can be made there",
  ELOOP: "its links form a loop",
  ENAMETOOLONG: "the name is too long",
};

function lackOfRoom(error: unknown): string | undefined {
  // An error that crossed threads may have kept only its message.
  const own = NO_ROOM[/^E[A-Z]+\b/.exec(codeOf(error) ?? messageOf(error))?.[0] ?? ""];
  return own ?? (error instanceof Error && error.cause !== undefined ? lackOfRoom(error.cause) : undefined);
}

/** On the disk that holds `path`. */
export function freeBytes(path: string): number {
  const { bavail, bsize } = statfsSync(path);
  return bavail * bsize;
}

export function isFullDisk(error: unknown): boolean {
  return lackOfRoom(error) !== undefined;
}

/** An error of work that writes in `folder`: as an InputError if the disk is full, and otherwise unchanged. */
export function fullDiskError(folder: string, error: unknown, remedy: string): unknown {
  const cause = error instanceof InputError ? undefined : lackOfRoom(error);
  return cause ? new InputError(`${folder}: ${cause}. Make room there, or ${remedy}.`, { cause: error }) : error;
}

/** A failure to make or write in `folder`: as an InputError where the user can mend it, and otherwise unchanged. */
export function unwritableError(folder: string, error: unknown, remedy: string): unknown {
  const cause = error instanceof InputError ? undefined : UNWRITABLE[codeOf(error) ?? ""];
  if (!cause) return fullDiskError(folder, error, remedy);
  return new InputError(`${folder}: ${cause}. ${remedy[0].toUpperCase()}${remedy.slice(1)}.`, { cause: error });
}
