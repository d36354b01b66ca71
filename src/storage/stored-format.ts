import * as v from "valibot";
import { InputError } from "../common/errors.js";
import { jsonParts, parseJson } from "../common/json.js";
import { readWhole } from "./location.js";
import { writeTextParts } from "./text-file.js";

/** A kind of JSON file that holds arrays of float64 and bytes, each as base64 of its little-endian form. */
export interface StoredFormat<T> {
  readonly name: string;
  readonly version: number;
  readonly schema: v.GenericSchema<unknown, T>;
  /** What to do about a damaged file, if it is not one that a run makes again. */
  readonly remedy?: string;
}

export const BYTES: v.GenericSchema<unknown, Uint8Array> = v.pipe(
  v.string(),
  v.transform((text) => new Uint8Array(Buffer.from(text, "base64"))),
);

export const MATRIX: v.GenericSchema<unknown, { rows: number; columns: number; data: Float64Array }> = v.pipe(
  v.object({ rows: v.number(), columns: v.number(), data: BYTES }),
  v.check(({ rows, columns, data }) => data.length === 8 * rows * columns),
  v.transform((matrix) => ({ ...matrix, data: new Float64Array(matrix.data.buffer) })),
);

export function writeStored<T>(path: string, { name, version }: StoredFormat<T>, content: T): Promise<void> {
  return writeTextParts(path, [...jsonParts({ format: name, version, ...content }), "\n"]);
}

export async function readStored<T>(path: string, format: StoredFormat<T>): Promise<T> {
  const { name, version, schema, remedy = "Remove it, and it will be made again." } = format;
  const content = parseJson(String(await readWhole(path)));
  if (content?.format === name && Number(content.version) > version) {
    throw new InputError(`${path}: a newer hsdemix wrote it (version ${content.version}). Upgrade hsdemix.`);
  }
  const parsed = v.safeParse(schema, content);
  if (content?.format === name && parsed.success) return parsed.output;
  throw new InputError(`${path}: it is damaged, or is no ${name} file. ${remedy}`);
}
