import { setImmediate } from "node:timers/promises";

const ITEMS_BETWEEN_BREAKS = 2000;

/** Works through a long list, and now and then lets the event loop run, so that an abort is noticed. */
export async function withBreaks<T>(
  items: Iterable<T>,
  signal: AbortSignal | undefined,
  work: (item: T) => void | Promise<void>,
): Promise<void> {
  let done = 0;
  for (const item of items) {
    const pending = work(item);
    if (pending) await pending;
    if (++done % ITEMS_BETWEEN_BREAKS === 0) await setImmediate().then(() => signal?.throwIfAborted());
  }
}
