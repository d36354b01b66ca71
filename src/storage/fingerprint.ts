import { createHash } from "node:crypto";
import { statIfPresent } from "./files.js";
import { existsOnDisk, isFile, withSource } from "./location.js";
import { isUrl, isWeb } from "./paths.js";
import { readBytes } from "./source.js";

const SAMPLES = 16;
const SAMPLE_BYTES = 2 ** 16;

/**
 * A file's size, and a hash of its size and content: all of it up to 1 MB, and past that 16 even-spaced pieces from
 * its first byte to its last. A copy has the same one. A change that misses every piece goes unseen.
 */
export async function fingerprint(path: string): Promise<{ size: number; fingerprint: string }> {
  const of = (size: number, pieces: readonly Buffer[]): { size: number; fingerprint: string } => {
    const hash = createHash("sha256").update(`${size}\n`);
    for (const piece of pieces) hash.update(piece);
    return { size, fingerprint: hash.digest("hex").slice(0, 32) };
  };
  if (existsOnDisk(path) && !isFile(path)) return of(0, []);
  return withSource(path, async (source) => {
    const { size } = source;
    const step = Math.max(SAMPLE_BYTES, (size - SAMPLE_BYTES) / (SAMPLES - 1));
    const starts = Array.from({ length: SAMPLES }, (_, i) => Math.round(i * step)).filter((start) => start < size);
    return of(
      size,
      await Promise.all(starts.map((start) => readBytes(source, start, Math.min(SAMPLE_BYTES, size - start)))),
    );
  });
}

/** A web server's ETag may differ between mirrors of one file, so the file's two ends stand for it. */
function stampOnWeb(url: string): Promise<string> {
  return withSource(url, async (source) => {
    const length = Math.min(source.size, SAMPLE_BYTES);
    const ends = [await readBytes(source, 0, length), await readBytes(source, source.size - length, length)];
    const text = JSON.stringify([source.size, Buffer.concat(ends).toString("base64")]);
    return createHash("sha256").update(text).digest("hex").slice(0, 32);
  });
}

/** Text that changes when the file does, and that a batch's receipts keep. Its first word is the same for a copy. */
export async function stampOf(path: string): Promise<string> {
  if (isWeb(path)) return stampOnWeb(path);
  const status = await statIfPresent(path);
  if (!status?.isFile) return "absent";
  if (isUrl(path)) return `${status.size}-${status.version}`;
  const content = (await fingerprint(path)).fingerprint;
  // The fingerprint of a larger file is of pieces only, so its time counts too.
  return status.size > SAMPLES * SAMPLE_BYTES ? `${content} ${Math.floor(status.modified)}` : content;
}
