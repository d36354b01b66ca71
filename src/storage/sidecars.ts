// A bucket behind a signed link answers 403 alike for a sidecar that is private and for one that does not exist. So a
// refusal cannot stop a scene from opening, and must not pass in silence either.

import { InputError } from "../common/errors.js";
import { fileName, isUrl, isWeb, publicName } from "./paths.js";
import { inSession, type Session } from "./session.js";
import { RefusedError, TruncatedError } from "./source.js";

const NAMES_SHOWN = 6;

function describe(path: string, refusals: readonly RefusedError[]): string {
  const names = [...new Set(refusals.map(({ file }) => fileName(file)))];
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "";
  return `${publicName(path)}: ${refusals[0].answer} for ${names.slice(0, NAMES_SHOWN).join(", ")}${more}`;
}

function advise(path: string, [{ advice }]: readonly RefusedError[]): string {
  return isWeb(path) && path.includes("?") ? 'Add each such file\'s own signed URL after a "#"' : advice;
}

/** What `open` makes of `path` and the files beside it, and a warning if a server would not show some of those. */
export async function withSidecarsOf<T>(
  path: string,
  session: Session,
  open: () => Promise<T>,
): Promise<[T, string[]]> {
  // Following a session slows every promise a little, and a disk needs none.
  if (!isUrl(path)) return [await open(), []];
  const refusals: RefusedError[] = [];
  try {
    const opened = await inSession({ ...session, refusals }, open);
    if (refusals.length === 0) return [opened, []];
    const loss = "If any of these exists, the gains, wavelengths, position or mask in it are not used";
    return [opened, [`${describe(path, refusals)}. ${loss}. ${advise(path, refusals)}.`]];
  } catch (error) {
    if (refusals.length === 0 || !(error instanceof InputError) || error instanceof RefusedError) throw error;
    const refused = `${describe(path, refusals)}, and it cannot be opened alone. ${advise(path, refusals)}.`;
    throw new InputError(error instanceof TruncatedError ? refused : `${error.message} (${refused})`, { cause: error });
  }
}
