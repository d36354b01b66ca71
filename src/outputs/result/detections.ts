// NAME.result.jsonl: a target's detections as data, from which any list can be written. Its first line names the format.
// Each detection is then a line with an object, followed by lines with arrays that give its outline in pixel corners:
// [START.polygon or START.hole or START.more, column, row, column, row, ...]. The last line counts the detections.
// So an outline of any size is written and read in a fixed amount of memory.
import { toBase64 } from "../../common/bytes.js";
import { InputError } from "../../common/errors.js";
import { parseJson } from "../../common/json.js";
import type { Point } from "../../geo/crs/projection.js";
import type { Detection } from "../../stages/segment/detection.js";
import type { Polygon, Ring } from "../../stages/segment/outline.js";
import { readLines } from "../../storage/lines.js";
import { TextFile } from "../../storage/text-file.js";
import { withBreaks } from "../breaks.js";

const HEADER = { format: "hsdemix-detections", version: 1 };
const START = { polygon: 0, hole: 1, more: 2 };
const CORNERS_IN_A_LINE = 2048;

function* storingRing(file: TextFile, start: number, ring: Ring): Generator<Point> {
  let corners = 0;
  file.write(`[${start}`);
  for (const corner of ring) {
    if (++corners % CORNERS_IN_A_LINE === 0) file.write(`]\n[${START.more}`);
    file.write(`,${corner[0]},${corner[1]}`);
    yield corner;
  }
  file.write("]\n");
}

function* storingPolygon(file: TextFile, polygon: Polygon): Generator<Ring> {
  let start = START.polygon;
  for (const ring of polygon) {
    yield storingRing(file, start, ring);
    start = START.hole;
  }
}

function* storingOutline(file: TextFile, outline: Iterable<Polygon>): Generator<Polygon> {
  for (const polygon of outline) yield storingPolygon(file, polygon);
}

/**
 * The same detections, which are stored as they pass. The file is whole once the last has. An outline is to be read
 * to its end, or not at all.
 */
export function* storing(path: string, detections: Iterable<Detection>): Generator<Detection> {
  const file = new TextFile(path);
  let count = 0;
  try {
    file.write(`${JSON.stringify(HEADER)}\n`);
    for (const detection of detections) {
      count++;
      const { spectrum } = detection;
      const outline = storingOutline(file, detection.outline);
      const line = JSON.stringify({ ...detection, outline: undefined, spectrum: undefined });
      file.write(spectrum ? `${line.slice(0, -1)},"spectrum":"${toBase64(spectrum)}"}\n` : `${line}\n`);
      yield { ...detection, outline };
      // An outline that the caller did not read must still be stored.
      for (const polygon of outline) for (const ring of polygon) for (const _ of ring);
    }
    file.write(`${JSON.stringify({ count })}\n`);
    file.flush();
  } finally {
    file.close();
  }
}

export function storeDetections(path: string, detections: Iterable<Detection>): Promise<void> {
  return withBreaks(storing(path, detections), undefined, () => {});
}

/** Goes through a file's lines, with the next one always in view. */
class Cursor {
  line: string = "";
  private readonly lines: Generator<string>;

  constructor(private readonly path: string) {
    this.lines = readLines(path);
  }

  damaged(): InputError {
    return new InputError(`${this.path}: it is damaged, or not from hsdemix. Run detect again.`);
  }

  advance(): void {
    this.line = this.lines.next().value ?? "";
  }

  take<T>(): T {
    const value = parseJson(this.line);
    if (!value) throw this.damaged();
    this.advance();
    return value as T;
  }

  starts(kind: number): boolean {
    return this.line.startsWith(`[${kind}`);
  }

  close(): void {
    this.lines.return(null);
  }
}

function* readRing(cursor: Cursor): Generator<Point> {
  do {
    const numbers = cursor.take<number[]>();
    for (let at = 1; at < numbers.length; at += 2) yield [numbers[at], numbers[at + 1]];
  } while (cursor.starts(START.more));
}

function* readPolygon(cursor: Cursor): Generator<Ring> {
  do yield readRing(cursor);
  while (cursor.starts(START.hole));
}

function* readOutline(cursor: Cursor): Generator<Polygon> {
  while (cursor.starts(START.polygon)) yield readPolygon(cursor);
}

type Line = Omit<Detection, "outline" | "spectrum"> & { readonly spectrum?: string; readonly count?: number };

/** From the highest peak down. An outline can be read, each ring to its end in turn, until the next detection is. */
export function* readDetections(path: string): Generator<Detection> {
  const cursor = new Cursor(path);
  try {
    cursor.advance();
    const { format, version } = cursor.take<typeof HEADER>();
    if (format !== HEADER.format) throw cursor.damaged();
    if (version > HEADER.version) {
      throw new InputError(`${path}: a newer hsdemix wrote it (version ${version}). Upgrade hsdemix.`);
    }
    for (let read = 0; ; read++) {
      const { count, spectrum: packed, ...rest } = cursor.take<Line>();
      if (count === read) return;
      if (count !== undefined) throw cursor.damaged();
      const spectrum =
        packed === undefined ? undefined : new Float32Array(new Uint8Array(Buffer.from(packed, "base64")).buffer);
      yield { ...rest, spectrum, outline: readOutline(cursor) };
      while (cursor.line.startsWith("[")) cursor.advance();
    }
  } finally {
    cursor.close();
  }
}
