// A remote file as a Source. With a scratch folder that has room, each byte is fetched once for all threads and passes.

import { createHash } from "node:crypto";
import { setMaxListeners } from "node:events";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import pLimit from "p-limit";
import { writeFileAtomically } from "./atomic-file.js";
import { freeBytes } from "./disk-errors.js";
import { type Fetch, keepHead, keptSource } from "./kept-blocks.js";
import { companionsOf, publicName } from "./paths.js";
import { currentSession, inSession } from "./session.js";
import { checkHolds, type Source } from "./source.js";
import type { RemoteVersion, Store } from "./store.js";

/** Small reads fetch whole pages, since a request costs more than its bytes. */
const PAGE_BYTES = 2 ** 16;
const CACHED_PAGES = 128;
const REQUESTS_AT_ONCE = 6;

/** What the first to open a file leaves for other threads, which must read the same version. */
interface Opened extends RemoteVersion {
  readonly isKept: boolean;
}

/** Holds only the pages that were last read. `head` is the start of the file, or all of it. */
function pagedSource(name: string, size: number, head: Uint8Array, fetch: Fetch): Source {
  const pages = new Map<number, Promise<Uint8Array>>();
  const fill = (target: Uint8Array, position: number): Promise<void> =>
    fetch(position, target.length, (piece, at) => target.set(piece, at - position));
  const fetchPage = async (start: number): Promise<Uint8Array> => {
    const page = new Uint8Array(Math.min(PAGE_BYTES, size - start));
    if (start + page.length <= head.length) return head.subarray(start, start + page.length);
    await fill(page, start).catch((error) => {
      pages.delete(start);
      throw error;
    });
    return page;
  };
  const pageAt = (start: number): Promise<Uint8Array> => {
    const page = pages.get(start) ?? fetchPage(start);
    pages.delete(start);
    pages.set(start, page);
    if (pages.size > CACHED_PAGES) pages.delete(pages.keys().next().value as number);
    return page;
  };
  return {
    name,
    size,
    async readInto(target: Uint8Array, position: number): Promise<void> {
      const end = position + target.length;
      checkHolds({ name, size }, end);
      if (end <= head.length) return target.set(head.subarray(position, end));
      if (target.length > PAGE_BYTES) return fill(target, position);
      for (let start = position - (position % PAGE_BYTES); start < end; start += PAGE_BYTES) {
        const from = Math.max(position, start);
        target.set((await pageAt(start)).subarray(from - start, end - start), from - position);
      }
    },
    async close(): Promise<void> {
      pages.clear();
    },
  };
}

async function openOnce(store: Store, path: string, stem: string | undefined): Promise<Opened & { head: Uint8Array }> {
  if (stem && existsSync(`${stem}.json`))
    return { ...JSON.parse(readFileSync(`${stem}.json`, "utf8")), head: new Uint8Array() };
  const { head, ...file } = await store.open(path, PAGE_BYTES);
  if (!stem) return { ...file, head, isKept: false };
  mkdirSync(dirname(stem), { recursive: true });
  // The other half is left for the layers, and for other runs on the same disk.
  const isKept = file.size <= freeBytes(dirname(stem)) / 2;
  if (isKept) keepHead(stem, file.size, head);
  await writeFileAtomically(`${stem}.json`, JSON.stringify({ ...file, isKept }));
  return { ...file, head, isKept };
}

export async function openRemote(store: Store, path: string): Promise<Source> {
  const { scratch, signal } = currentSession();
  const digest = createHash("sha256").update(companionsOf(path)[0]).digest("hex");
  const stem = scratch && join(scratch, `fetched-${digest.slice(0, 16)}`);
  const { head, isKept, ...file } = await openOnce(store, path, stem);
  const closing = new AbortController();
  const stop = (): void => closing.abort(signal?.reason);
  signal?.throwIfAborted();
  signal?.addEventListener("abort", stop);
  setMaxListeners(0, closing.signal);
  const limit = pLimit(REQUESTS_AT_ONCE);
  const fetch: Fetch = (position, length, sink) =>
    limit(() => inSession({ signal: closing.signal }, () => store.fetch(path, file, position, length, sink)));
  const name = publicName(path);
  const source =
    stem && isKept
      ? keptSource(stem, name, file.size, fetch, closing.signal)
      : pagedSource(name, file.size, head, fetch);
  const close = (): Promise<void> => {
    signal?.removeEventListener("abort", stop);
    closing.abort(new Error(`${name} was read after it was closed.`));
    return source.close();
  };
  return { ...source, readsAtOnce: REQUESTS_AT_ONCE, close };
}
