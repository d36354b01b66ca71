// Regions of interest as ENVI exports them to text or CSV: their names and sizes, then a row for each pixel.
import { InputError } from "../../../common/errors.js";
import { quote } from "../../../common/words.js";
import type { Source } from "../../../storage/source.js";
import { detached, linePieces } from "../../../storage/text-pieces.js";
import type { Size } from "../../window.js";
import { type Collector, type Layer, PathBuilder, shapeOf } from "../feature.js";

interface Region {
  readonly name: string;
  count: number;
}

interface Columns {
  readonly count: number;
  readonly x: number;
  readonly y: number;
  /** ENVI Classic's X and Y count from 1, and ENVI 5's File X and File Y from 0. */
  readonly first: number;
  readonly bands: readonly number[];
}

/** A value is held as it is read, and again on the scene's bands. */
const VALUE_BYTES = 24;

function columnsOf(line: string): Columns | null {
  const names: string[] = line.toLowerCase().match(/(?:file|map) ?[xy]|[^\s,;"]+/g) ?? [];
  const [x, y] = ["x", "y"].map((axis) => names.findIndex((name) => name.replace(/^file ?/, "") === axis));
  const bands = [...names.keys()].filter((i) => /^b\d+$/.test(names[i]));
  if (x < 0 && bands.length === 0) return null;
  return { count: names.length, x, y, first: names[x] === "x" ? 1 : 0, bands };
}

export async function readRoiText(source: Source, found: Collector): Promise<void> {
  const regions: Region[] = [];
  const pixels = new PathBuilder();
  let [bandValues, size]: [Float64Array[], Size | undefined] = [[], undefined];
  let [columns, layer]: [Columns | null, Layer | null] = [null, null];
  let [lineNumber, rows] = [0, 0];
  const fault = (cause: string): InputError =>
    new InputError(`${source.name}, line ${lineNumber}: ${cause}. Export the ROIs again.`);
  const unread = (): Region | undefined => regions.find(({ count }) => count !== 0);

  function readHeading(line: string): void {
    const [, key, value] = /^[;" ]*(ROI [a-z ]+|File Dimension):(.*)/i.exec(line) ?? [];
    if (!key) columns = columnsOf(line) ?? columns;
    else if (/name/i.test(key))
      regions.push({ name: detached(value.replace(/(?<![\s,"])[\s,"]+$/, "").trim()), count: Number.NaN });
    else if (/npts/i.test(key) && regions.length > 0) regions[regions.length - 1].count = Number.parseInt(value, 10);
    else if (/dimension/i.test(key)) {
      const [width, height] = value.match(/\d+/g)?.map(Number) ?? [];
      size = { width, height };
    }
  }

  function readRow(cells: readonly string[]): void {
    const region = unread();
    if (!region || !(region.count > 0)) throw fault("no ROI's count of pixels (npts) includes this row");
    if (!columns) throw fault("no line above it names the columns, such as X and Y");
    if (cells.length !== columns.count) throw fault(`it has ${cells.length} values under ${columns.count} headings`);
    const numberIn = (column: number): number => {
      const number = Number(cells[column]);
      if (Number.isFinite(number) || /^-?nan$/i.test(cells[column])) return number;
      throw fault(`${quote(cells[column] ?? "")} is not a number`);
    };
    const { x, y, first, bands } = columns;
    if (x >= 0) pixels.add(numberIn(x) - first, numberIn(y) - first);
    if (bands.length > 0 && found.allowance.take(VALUE_BYTES * bands.length))
      bandValues.push(Float64Array.from(bands, numberIn));
    if (++rows < region.count) return;
    layer ??= { name: "", crs: null, pixels: { origin: [0.5, 0.5], size } };
    found.add({ layer, properties: { name: region.name }, shapes: shapeOf("points", [pixels.finish()]), bandValues });
    [region.count, rows, bandValues] = [0, 0, []];
  }

  for await (const lines of linePieces(source)) {
    for (const line of lines) {
      lineNumber++;
      const cells = line.match(/[^\s,"]+/g);
      if (cells && /^[+-]?\d/.test(cells[0])) readRow(cells);
      else if (cells) readHeading(line);
    }
  }
  const short = unread();
  if (short) throw fault(`it ends with ${rows} of the ${short.count} pixels of "${short.name}"`);
}
