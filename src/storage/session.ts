// What all reads of one piece of work have in common. It follows the work through its awaits, so that a parser need
// not carry a signal, a scratch folder and a list of warnings to each sidecar that it looks for.
import { AsyncLocalStorage } from "node:async_hooks";
import { RefusedError } from "./source.js";

export interface Session {
  /** Ends every request to a server at once. */
  readonly signal?: AbortSignal;
  /** A folder, which the caller clears, where what is fetched is kept for all threads. */
  readonly scratch?: string;
  /** Gains each sidecar that a server would not show. */
  readonly refusals?: RefusedError[];
  /** Gains the stamp that each local file had when it was first opened. */
  readonly stamps?: Map<string, string>;
}

const sessions: AsyncLocalStorage<Session> = new AsyncLocalStorage();

export function currentSession(): Session {
  return sessions.getStore() ?? {};
}

/** Does `work` in the current session, less or plus `changes`. */
export function inSession<T>(changes: Session, work: () => Promise<T>): Promise<T> {
  return sessions.run({ ...currentSession(), ...changes }, work);
}

/** A bucket answers 403 for a file that is not there, so a refused sidecar is noted, and then taken for absent. */
export function noteRefusal(error: unknown): null {
  if (!(error instanceof RefusedError)) throw error;
  currentSession().refusals?.push(error);
  return null;
}
