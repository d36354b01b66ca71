/** A file of the campaign as a whole. */
export interface Product {
  /** From `out`, with forward slashes. */
  readonly path: string;
  /** Called once, when the file is written. */
  content(): string | AsyncIterable<string>;
}

/** One of a target's merged files, as the Collection and the index page list it. */
export interface TargetProduct extends Product {
  readonly target: string;
  readonly kind: "sites" | "detections" | "score" | "abundance" | "mask";
}

export const COLLECTION_FILE = "collection.json";
export const INDEX_FILE = "index.html";
