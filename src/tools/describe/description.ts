type Value = string | number | boolean | null;

/** A value, a list of them, or the rows of a table. */
export type Fact = Value | readonly Value[] | readonly Readonly<Record<string, Value>>[];

/** A file or folder that is neither a scene nor spectra. */
export interface FileDescription {
  readonly kind: "vector" | "wavelengths" | "pipeline" | "run" | "batch" | "model" | "stored";
  readonly path: string;
  /** What it is, and what takes it, in plain words. */
  readonly summary: string;
  /** docs/formats.md lists those of each kind. */
  readonly facts: Readonly<Record<string, Fact>>;
}

/** Null for a path that is not of its kind. */
export type Describer = (path: string, onWarning: (warning: string) => void) => Promise<FileDescription | null>;

/** The settings that were given, as the rows of a table. */
export function settingRows(settings: object): Fact {
  return Object.entries(settings).map(([name, value]) => ({
    name,
    value: typeof value === "object" ? Object.values(value ?? {}).join(", ") : value,
  }));
}
