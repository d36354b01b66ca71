import { closeSync, openSync, writeFileSync } from "node:fs";
import { bytesOf } from "../common/bytes.js";
import { writeAtomically } from "./atomic-file.js";

const FLUSH_LENGTH = 2 ** 15;
/** A multiple of 3, so that its base64 has no padding. */
const BASE64_PIECE = 0.75 * FLUSH_LENGTH;

/** A file that is written a few words at a time. */
export class TextFile {
  private readonly file: number;
  private pending: string = "";

  constructor(path: string) {
    this.file = openSync(path, "w");
  }

  write(text: string): void {
    this.pending += text;
    if (this.pending.length >= FLUSH_LENGTH) this.flush();
  }

  writeBase64(array: ArrayBufferView): void {
    const bytes = bytesOf(array);
    for (let at = 0; at < bytes.length; at += BASE64_PIECE) this.write(bytes.toString("base64", at, at + BASE64_PIECE));
  }

  flush(): void {
    writeFileSync(this.file, this.pending);
    this.pending = "";
  }

  /** What has not been flushed is lost. */
  close(): void {
    closeSync(this.file);
  }
}

/** Writes a file of text, and of arrays in base64, that is never whole in memory. It has its name once it is whole. */
export function writeTextParts(path: string, parts: readonly (string | ArrayBufferView)[]): Promise<void> {
  return writeAtomically(path, async (temporary) => {
    const file = new TextFile(temporary);
    try {
      for (const part of parts) {
        if (typeof part === "string") file.write(part);
        else file.writeBase64(part);
      }
      file.flush();
    } finally {
      file.close();
    }
  });
}
