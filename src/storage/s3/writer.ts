import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { extname } from "node:path";
import { Readable } from "node:stream";
import { messageOf } from "../../common/errors.js";
import { inSession } from "../session.js";
import { AbsentError, nullIfAbsent } from "../source.js";
import type { Note, Store, Writer } from "../store.js";
import { ConditionError, callS3, encodeKey, field, locate, type S3Request } from "./send.js";

/** A part that fails is sent again alone. S3 takes 10,000 parts, of 5 MB to 5 GB. */
const PART_BYTES = 2 ** 26;
const MOST_PARTS = 10_000;
const ABORT_MS = 5000;

/** So that a browser shows a report that is served from the bucket. */
const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".json": "application/json",
  ".geojson": "application/geo+json",
  ".tif": "image/tiff",
  ".csv": "text/csv; charset=utf-8",
  ".svg": "image/svg+xml",
};

function typeOf(path: string): Record<string, string> {
  return { "content-type": TYPES[extname(path)] ?? "application/octet-stream" };
}

async function bodyOf(file: string, start: number, end: number): Promise<S3Request> {
  const body = (): Readable => (end > start ? createReadStream(file, { start, end: end - 1 }) : Readable.from([]));
  const hash = createHash("sha256");
  for await (const piece of body()) hash.update(piece);
  return { body, sha256: hash.digest("hex"), headers: { "content-length": String(end - start) } };
}

/** Makes an object of `size` bytes. `source` gives the request that fills a range of it, or all of it. */
async function put(
  path: string,
  size: number,
  source: (start: number, end: number) => Promise<S3Request>,
): Promise<void> {
  if (size <= PART_BYTES) {
    const request = await source(0, size);
    await callS3(path, { ...request, method: "PUT", headers: { ...request.headers, ...typeOf(path) } });
    return;
  }
  const uploadId = field(
    (await callS3(path, { method: "POST", query: { uploads: "" }, headers: typeOf(path) })).text,
    "UploadId",
  );
  try {
    const step = Math.max(PART_BYTES, Math.ceil(size / MOST_PARTS));
    let parts = "";
    for (let start = 0, number = 1; start < size; start += step, number++) {
      const request = await source(start, Math.min(size, start + step));
      const { headers, text } = await callS3(path, {
        ...request,
        method: "PUT",
        query: { partNumber: String(number), uploadId },
      });
      parts += `<Part><PartNumber>${number}</PartNumber><ETag>${field(text, "ETag") || headers.etag}</ETag></Part>`;
    }
    const body = `<CompleteMultipartUpload>${parts}</CompleteMultipartUpload>`;
    await callS3(path, { method: "POST", query: { uploadId }, body, isSlow: true });
  } catch (error) {
    // The parts of an upload that is left open are stored, and charged for.
    const abort = (): Promise<unknown> => callS3(path, { method: "DELETE", query: { uploadId } });
    await inSession({ signal: AbortSignal.timeout(ABORT_MS) }, abort).catch(() => {});
    throw error;
  }
}

function nullIfUnmet(error: unknown): null {
  return error instanceof ConditionError ? null : nullIfAbsent(error);
}

export function s3Writer({ stat: statObject }: Pick<Store, "stat">): Writer {
  return {
    async upload(localFile: string, path: string): Promise<void> {
      await put(path, (await stat(localFile)).size, (start, end) => bodyOf(localFile, start, end));
    },

    async copy(from: string, to: string): Promise<void> {
      const { bucket, key } = locate(from);
      const size = (await statObject(from))?.size;
      if (size === undefined) throw new AbsentError(`${from}: there is no such file. Check the path.`);
      await put(to, size, async (start, end) => {
        const range: S3Request["headers"] =
          end - start < size ? { "x-amz-copy-source-range": `bytes=${start}-${end - 1}` } : {};
        return { isSlow: true, headers: { "x-amz-copy-source": `/${bucket}/${encodeKey(key)}`, ...range } };
      });
    },

    async delete(path: string, version?: string): Promise<void> {
      await callS3(path, { method: "DELETE", headers: version ? { "if-match": version } : {} }).catch(
        (error: unknown) => {
          // Some servers have conditions only for writes.
          const isUnknown = version && /HTTP 501/.test(messageOf(error));
          return isUnknown ? callS3(path, { method: "DELETE" }) : nullIfUnmet(error);
        },
      );
    },

    async readNote(path: string): Promise<Note | null> {
      const answer = await callS3(path, {}).catch(nullIfAbsent);
      if (!answer) return null;
      const { etag = "", date = "", "last-modified": modified = "" } = answer.headers;
      return { text: answer.text, version: etag, age: (Date.parse(date) || Date.now()) - Date.parse(modified) };
    },

    async swapNote(path: string, text: string, version: string | null): Promise<string | null> {
      const headers: S3Request["headers"] = version === null ? { "if-none-match": "*" } : { "if-match": version };
      const answer = await callS3(path, { method: "PUT", headers, body: text }).catch(nullIfUnmet);
      return answer && (answer.headers.etag ?? "unknown");
    },
  };
}
