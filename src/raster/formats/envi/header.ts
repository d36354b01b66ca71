import { InputError } from "../../../common/errors.js";
import { quote } from "../../../common/words.js";
import { publicName, readSidecar } from "../../../storage/location.js";
import { TruncatedError } from "../../../storage/source.js";
import { Fields } from "../../metadata/fields.js";
import type { SampleType } from "../../scene.js";
import { checkShape, INTERLEAVES, packedStrides, type RawLayout } from "../raw/layout.js";
import { isEsriHeader, translateEsriHeader } from "./esri.js";

const DATA_TYPES: Readonly<Record<number, SampleType>> = {
  1: "uint8",
  2: "int16",
  3: "int32",
  4: "float32",
  5: "float64",
  12: "uint16",
  13: "uint32",
  14: "int64",
  15: "uint64",
};

/** In a list a semicolon may also part numbers, or be part of a name. */
const COMMENT_AFTER_NUMBER = /(?<=\d,?[ \t]{1,40});[ \t]*[a-z][^};]*$/i;

/** Some writers leave out the word ENVI, or put a comment above it. */
export function isEnviHeader(text: string): boolean {
  return /^[ \t]*(ENVI[ \t]*(;.*)?$|samples[ \t]*=)/im.test(text);
}

function isComment(line: string): boolean {
  return line.startsWith(";") || line.startsWith("#");
}

function balance(line: string): number {
  return line.replaceAll("}", "").length - line.replaceAll("{", "").length;
}

function* entriesOf(text: string, path: string): Generator<[string, string]> {
  const lines = text
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line !== "");
  for (let at = 0; at < lines.length; at++) {
    const equals = lines[at].indexOf("=");
    if (equals < 0 || isComment(lines[at])) continue;
    const key = lines[at].slice(0, equals).trim();
    let value = lines[at].slice(equals + 1).trim();
    if (value === "" && lines[at + 1]?.startsWith("{")) value = lines[++at];
    if (!value.startsWith("{")) {
      yield [key, value.replace(/;.*/s, "").replace(/^"(.*)"\s*$/s, "$1")];
      continue;
    }
    // A value runs to the first line that closes a brace which it did not open itself, or that ends in one.
    const parts = [value];
    let open = balance(value) > 0 && !value.endsWith("}");
    while (open) {
      const line = lines[++at];
      if (line === undefined) throw new TruncatedError(path, `the brace after ${quote(key)} is never closed`);
      if (line.startsWith(";") && !line.endsWith("}")) continue;
      parts.push(line.includes(";") ? line.replace(COMMENT_AFTER_NUMBER, "") : line);
      open = balance(line) >= 0 && !line.endsWith("}");
    }
    const whole = parts.join("\n");
    yield [key, whole.slice(0, whole.lastIndexOf("}") + 1)];
  }
}

export function parseEnviHeader(text: string, path: string): Fields {
  if (!isEnviHeader(text))
    throw new InputError(`${path}: this is not an ENVI header, which starts with the word ENVI. Check the file.`);
  return new Fields(path, entriesOf(text, path));
}

/** Reads ESRI's header too, which has the same extension. */
export async function readEnviHeader(path: string): Promise<Fields> {
  const text = await readSidecar(path);
  if (text.trim() === "") throw new TruncatedError(publicName(path), "it is empty");
  return (isEsriHeader(text) && !isEnviHeader(text) ? translateEsriHeader : parseEnviHeader)(text, publicName(path));
}

export function isSpectralLibrary(header: Fields): boolean {
  return /spectral[ _]*library/i.test(header.text("file type") ?? "");
}

export type Interleave = keyof typeof INTERLEAVES;

export function interleaveNamed(text: string | null | undefined): Interleave | undefined {
  return (["bsq", "bil", "bip"] as const).find((name) => name === text?.toLowerCase());
}

/** Bytes before and after each frame, which some cameras fill with their own records. */
function frameOffsets(header: Fields, key: string): number[] {
  const offsets = header.numbers(key) ?? [0, 0];
  if (offsets.length === 2 && offsets.every((bytes) => Number.isInteger(bytes) && bytes >= 0)) return offsets;
  throw header.fault(key, "is not two counts of bytes");
}

/** Where the header puts each sample. `assumed` is the interleave if it states none. */
export function enviLayout(header: Fields, assumed: Interleave = "bsq"): RawLayout {
  const size = { width: header.count("samples"), height: header.count("lines"), bands: header.count("bands") };
  checkShape(header.path, size);
  const code = header.count("data type");
  const dtype = DATA_TYPES[code];
  if (!dtype) throw header.fault("data type", `is ${code}, and the types of real numbers are 1 to 5 and 12 to 15`);
  const stated = header.text("interleave");
  const interleave = stated === null ? assumed : interleaveNamed(stated);
  if (!interleave) throw header.fault("interleave", `is ${quote(stated ?? "")}, not bsq, bil or bip`);
  const order = header.count("byte order", 0);
  if (order > 1) throw header.fault("byte order", `is ${order}, not 0 or 1`);

  const [slow, middle] = INTERLEAVES[interleave];
  const strides = packedStrides({ ...size, dtype }, INTERLEAVES[interleave]);
  const [major, minor] = ["major", "minor"].map((frame) => frameOffsets(header, `${frame} frame offsets`));
  const minorFrames = strides[slow] / strides[middle];
  strides[middle] += minor[0] + minor[1];
  strides[slow] = strides[middle] * minorFrames + major[0] + major[1];
  const offset = header.count("header offset", 0) + major[0] + minor[0];
  return { ...size, dtype, littleEndian: order === 0, offset, strides };
}
