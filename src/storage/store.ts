// What a kind of remote storage provides. Caching, locks and publishing are built on this, once for all kinds.

/** What is known of a file without reading it. */
export interface FileStatus {
  readonly isFile: boolean;
  readonly size: number;
  /** When it was last written, in milliseconds since 1970; 0 where the server does not say. */
  readonly modified: number;
  /** Changes whenever the content does; null where the storage keeps no such mark. */
  readonly version: string | null;
}

/** Takes each piece of a range in turn, with its position in the file. */
export type Sink = (piece: Uint8Array, position: number) => void;

/** One version of a remote file. Plain data: it crosses threads. */
export interface RemoteVersion {
  readonly size: number;
  readonly version: string | null;
}

export interface OpenedFile extends RemoteVersion {
  readonly head: Uint8Array;
}

export interface Listed {
  readonly isFile: boolean;
  /** From the listed folder, with forward slashes. */
  readonly name: string;
}

export interface ListOptions {
  /** Only the names that start so. */
  readonly start?: string;
  /** The files at every depth, in place of the files and folders directly inside. */
  readonly deep?: boolean;
}

/** A small file, as a lock reads it. */
export interface Note {
  readonly text: string;
  readonly version: string;
  /** Milliseconds since it was written, by the storage's own clock. */
  readonly age: number;
}

/** A file appears whole or not at all. */
export interface Writer {
  upload(localFile: string, path: string): Promise<void>;
  copy(from: string, to: string): Promise<void>;
  /** With `version`, only while the file has it. A file that is not there is no error. */
  delete(path: string, version?: string): Promise<void>;
  readNote(path: string): Promise<Note | null>;
  /** Writes only while the file has `version`, or is absent if that is null. Returns the new version, or null. */
  swapNote(path: string, text: string, version: string | null): Promise<string | null>;
}

/** How GDAL, which makes its own requests, opens a file. */
export interface GdalName {
  readonly name: string;
  readonly config?: Readonly<Record<string, string>>;
}

export interface Store {
  /** Null if there is no such file. */
  stat(path: string): Promise<FileStatus | null>;
  /** Also fetches the file's first `length` bytes or more, or all that it has. */
  open(path: string, length: number): Promise<OpenedFile>;
  /** Fails if the file is no longer the `expected` one. */
  fetch(path: string, expected: RemoteVersion, position: number, length: number, sink: Sink): Promise<void>;
  forGdal(path: string): Promise<GdalName>;
  list?(folder: string, options: ListOptions): Promise<Listed[]>;
  readonly writer?: Writer;
}
