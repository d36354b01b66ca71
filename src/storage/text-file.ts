import { closeSync, openSync, writeFileSync } from "node:fs";

const FLUSH_LENGTH = 2 ** 15;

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

  flush(): void {
    writeFileSync(this.file, this.pending);
    this.pending = "";
  }

  /** What has not been flushed is lost. */
  close(): void {
    closeSync(this.file);
  }
}
