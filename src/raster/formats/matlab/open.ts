import { InputError } from "../../../common/errors.js";
import { inflatedSource } from "../../../storage/inflated.js";
import { openSource } from "../../../storage/location.js";
import { closingOnError, readBytes, type Source } from "../../../storage/source.js";
import { toNanometres } from "../../metadata/units.js";
import type { OpenOptions, Scene } from "../../scene.js";
import { axesFact, findAxes, orderOf, shapeOf } from "../array/axes.js";
import { chooseArray, leafOf, parseVariable, WAVELENGTHS } from "../array/choose.js";
import { arrayScene } from "../array/scene.js";
import { endOf, packedStrides, type RawLayout } from "../raw/layout.js";
import { rawReader, type SampleReader } from "../raw/reader.js";
import { damaged, inflateRange, type Range } from "./cursor.js";
import { HEADER_BYTES, readVariables, type Variable } from "./variables.js";

const FORMAT = "MATLAB";
const LEVEL_5 = 0x100;
const HDF5_BASED = 0x200;

interface Stored {
  readonly layout: RawLayout;
  readonly packed: Range | null;
}

async function* inflateStart(source: Source, packed: Range, size: number): AsyncGenerator<Uint8Array> {
  let total = 0;
  // Reading on to the end reaches the checksum.
  for await (const piece of inflateRange(source, packed)) {
    if (total < size) yield piece.subarray(0, size - total);
    total += piece.length;
  }
  if (total < size) throw damaged(source.name, "a variable stops short");
}

async function storedReader(source: Source, { layout, packed }: Stored, scratch?: string): Promise<SampleReader> {
  if (!packed) return rawReader(source, layout);
  const size = endOf(layout);
  const inflate = (): AsyncIterable<Uint8Array> => inflateStart(source, packed, size);
  return rawReader(await inflatedSource(source, size, inflate, scratch, String(packed.position)), layout);
}

/** Unmixing benchmarks keep a matrix of bands by pixels, with the image's size in nRow and nCol. */
function asCube(variable: Variable, variables: readonly Variable[]): [shape: readonly number[], bandsFirst: boolean] {
  const [rows = 0, columns = 0] = [/^nrows?$/i, /^ncols?$/i].map(
    (pattern) => variables.find(({ name }) => pattern.test(leafOf(name)))?.values?.[0],
  );
  const { shape } = variable;
  if (shape.length === 2 && shape[1] === rows * columns) return [[shape[0], rows, columns], true];
  return [shape.length === 2 && shape[0] === rows * columns ? [rows, columns, shape[1]] : shape, false];
}

async function openLevel5(path: string, source: Source, littleEndian: boolean, options: OpenOptions): Promise<Scene> {
  const variables = await readVariables(source, littleEndian);
  const { name, interleave } = parseVariable(options.variable);
  const { array, warnings } = chooseArray(source.name, variables, name);
  const lists = variables.flatMap(({ name, values }) => (values && WAVELENGTHS.test(leafOf(name)) ? [values] : []));
  const [dimensions, bandsFirst] = asCube(array, variables);
  const bandCounts = lists.map(({ length }) => length);
  const { axes } = findAxes(dimensions, { interleave: bandsFirst ? "bsq" : interleave, bandCounts, bandsLast: true });
  const shape = shapeOf(source.name, dimensions, axes, array.dtype);
  const strides = packedStrides(shape, orderOf(axes.toReversed()));
  const stored = { layout: { ...shape, littleEndian, offset: array.offset, strides }, packed: array.packed };
  const { scratch } = options;
  const reader = await storedReader(source, stored, scratch);
  const shared = !array.packed || scratch !== undefined;
  const address = shared ? { path, options: { scratch, samplesOnly: true, storedAt: JSON.stringify(stored) } } : null;
  const listed = lists.find(({ length }) => length === shape.bands && length > 1);
  const wavelengths = listed && toNanometres(listed, null, null)?.wavelengths;
  return arrayScene({ path, format: FORMAT, shape, reader, address }, [
    { array: array.name, wavelengths, warnings },
    bandsFirst ? {} : axesFact(axes, { interleave }, true),
  ]);
}

/** A MAT-file of any version from 5 to 7.3. */
export async function openMatlab(path: string, options: OpenOptions): Promise<Scene> {
  const source = await openSource(path);
  return closingOnError(source, async () => {
    const header = await readBytes(source, 0, HEADER_BYTES);
    const mark = header.toString("latin1", 126);
    const version = mark === "IM" ? header.readUInt16LE(124) : mark === "MI" ? header.readUInt16BE(124) : 0;
    if (version === HDF5_BASED) {
      await source.close();
      return (await import("../hdf5/open.js")).openHdf5(path, options);
    }
    if (version !== LEVEL_5) {
      throw new InputError(`${source.name}: it is not a MATLAB file of version 5 to 7.3. Save it again with -v7.`);
    }
    if (options.storedAt === undefined) return openLevel5(path, source, mark === "IM", options);
    const stored: Stored = JSON.parse(options.storedAt);
    const reader = await storedReader(source, stored, options.scratch);
    return arrayScene({ path, format: FORMAT, shape: stored.layout, reader, address: { path, options } }, []);
  });
}
