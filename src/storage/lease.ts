/** How often a lock that is held is looked at again. */
export const POLL_MS = 100;

/** Starts the name of what a run keeps beside a lock while it asks for it. Its claim follows. */
export const BID = ".bid-";

export interface LockOptions {
  /** How long a claim from another machine outlives its last renewal. */
  readonly seconds: number;
  readonly signal?: AbortSignal;
}

/** The hold on a lock, as each kind of storage gives it. */
export interface Lease {
  /** False if another run has taken the lock. */
  renew(): Promise<boolean>;
  release(): Promise<void>;
}
