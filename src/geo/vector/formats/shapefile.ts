// As in the ESRI Shapefile Technical Description (1998). Heights and measures follow x and y, and are passed over.
import { InputError } from "../../../common/errors.js";
import { checkLimit } from "../../../common/limits.js";
import { decodeText } from "../../../common/text.js";
import { checkHolds, readBytes, type Source } from "../../../storage/source.js";
import { crsFromWkt } from "../../crs/crs.js";
import { type Collector, type Layer, type Path, type Shape, shapeOf } from "../feature.js";
import { type Attributes, openAttributes } from "./dbase.js";

/** Reads the file of the set that has this extension. Undefined if there is none. */
export type PartReader = <T>(extension: string, use: (part: Source) => Promise<T>) => Promise<T | undefined>;

const FILE_CODE = 9994;
const HEADER_BYTES = 100;
const RECORD_HEADER_BYTES = 8;
/** Add 10 for a type with heights, and 20 for one with measures. */
const TYPE = { none: 0, point: 1, line: 3, polygon: 5, points: 8, patches: 31 };

function isShapefile(head: Buffer): boolean {
  return head.length >= HEADER_BYTES && head.readInt32BE(0) === FILE_CODE && head.readInt32LE(28) === 1000;
}

function shapesIn(where: string, record: Buffer): Shape[] {
  const damaged = (): InputError => new InputError(`${where} is damaged. Export the Shapefile again.`);
  const integer = (at: number): number => {
    if (at + 4 > record.length) throw damaged();
    return record.readUInt32LE(at);
  };
  const vertices = (at: number, count: number): Path => {
    if (count < 0 || at + 16 * count > record.length) throw damaged();
    const path = new Float64Array(2 * count).map((_, i) => record.readDoubleLE(at + 8 * i));
    if (!path.every(Number.isFinite)) throw damaged();
    return path;
  };
  if (integer(0) === TYPE.patches) throw new InputError(`${where} is a multipatch. Export its footprint as a polygon.`);
  const type = integer(0) % 10;
  if (type === TYPE.none) return [];
  if (type === TYPE.point) return shapeOf("points", [vertices(4, 1)]);
  if (type === TYPE.points) return shapeOf("points", [vertices(40, integer(36))]);
  const [parts, count] = [integer(36), integer(40)];
  const first = 44 + 4 * parts;
  if ((type !== TYPE.line && type !== TYPE.polygon) || first > record.length) throw damaged();
  const startOf = (part: number): number => (part < parts ? integer(44 + 4 * part) : count);
  const paths = Array.from({ length: parts }, (_, i) => vertices(first + 16 * startOf(i), startOf(i + 1) - startOf(i)));
  return type === TYPE.line ? paths.flatMap((path) => shapeOf("line", [path])) : shapeOf("polygon", paths);
}

/** Editing leaves dead records in a .shp, and moves others to its end. Only the index then gives their order. */
async function recordStarts(shp: Source, index: Buffer | undefined): Promise<number[]> {
  const starts: number[] = [];
  if (index) {
    for (let at = HEADER_BYTES; at + 8 <= index.length; at += 8) starts.push(2 * index.readUInt32BE(at));
    return starts;
  }
  const end = 2 * (await readBytes(shp, 24, 4)).readUInt32BE(0);
  checkHolds(shp, end);
  for (
    let at = HEADER_BYTES;
    at < end;
    at += RECORD_HEADER_BYTES + 2 * (await readBytes(shp, at + 4, 4)).readUInt32BE(0)
  )
    starts.push(at);
  return starts;
}

function whole(part: Source): Promise<Buffer> {
  checkLimit(part.name, "headerBytes", part.size);
  return readBytes(part, 0, part.size);
}

/** `name` is the layer's. Without a .dbf the features have no properties, and without a .prj no coordinate system. */
export async function readShapefile(shp: Source, name: string, readPart: PartReader, found: Collector): Promise<void> {
  if (!isShapefile(await readBytes(shp, 0, HEADER_BYTES)))
    throw new InputError(`${shp.name}: its contents are not a Shapefile's. Export it again.`);
  const textOf = (extension: string): Promise<string | undefined> =>
    readPart(extension, async (part) => decodeText(await whole(part)).trim());
  const [wkt, codePage] = [await textOf("prj"), await textOf("cpg")];
  const layer: Layer = { name, crs: wkt ? crsFromWkt(wkt) : null };
  const starts = await recordStarts(shp, await readPart("shx", whole));

  async function readFeatures(attributes: Attributes | null): Promise<true> {
    if (attributes && attributes.count !== starts.length) {
      const counts = `${starts.length} shapes, and its .dbf has ${attributes.count} records`;
      throw new InputError(`${shp.name}: it has ${counts}. Copy all its files again, or export it again.`);
    }
    for (const [i, start] of starts.entries()) {
      const properties = attributes ? await attributes.read(i) : {};
      if (!properties) continue;
      const length = 2 * (await readBytes(shp, start + 4, 4)).readUInt32BE(0);
      const record = await readBytes(shp, start + RECORD_HEADER_BYTES, length);
      found.add({ layer, properties, shapes: shapesIn(`${shp.name}: shape ${i + 1}`, record) });
    }
    return true;
  }
  if (await readPart("dbf", async (dbf) => readFeatures(await openAttributes(dbf, codePage)))) return;
  found.warnings.push(`${shp.name}: no .dbf is beside it, so its features have no properties.`);
  await readFeatures(null);
}
