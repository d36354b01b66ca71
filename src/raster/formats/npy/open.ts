import { openSource } from "../../../storage/location.js";
import { closingOnError, readBytes, type Source } from "../../../storage/source.js";
import type { Metadata } from "../../metadata/metadata.js";
import type { OpenOptions, Scene } from "../../scene.js";
import { type AxisHints, axesFact, checkRank, findAxes, guessedAxes, orderOf, shapeOf } from "../array/axes.js";
import { parseVariable } from "../array/choose.js";
import { arrayScene, type OpenedArray } from "../array/scene.js";
import { packedStrides } from "../raw/layout.js";
import { rawReader } from "../raw/reader.js";
import { type NpyHeader, npyFault, readNpyHeader } from "./header.js";

/** Takes over `source`, which holds one array as a .npy file does. `name` is the array's, in an archive. */
export function npyArray(
  source: Source,
  header: NpyHeader,
  name: string,
  hints: AxisHints,
): Pick<OpenedArray, "shape" | "reader"> & { facts: Metadata } {
  const { dtype, littleEndian, fortran, offset } = header;
  if (!dtype) throw npyFault(source.name, "it holds objects, records, text or complex numbers");
  checkRank(source.name, name || "its array", header.shape);
  const { axes, certain } = findAxes(header.shape, hints);
  const shape = shapeOf(source.name, header.shape, axes, dtype);
  const strides = packedStrides(shape, orderOf(fortran ? axes.toReversed() : axes));
  const reader = rawReader(source, { ...shape, littleEndian, offset, strides });
  const warnings = certain ? [] : [guessedAxes(source.name, name, shape)];
  return { shape, reader, facts: { ...axesFact(axes, hints, certain), warnings } };
}

export async function openNpy(path: string, options: OpenOptions): Promise<Scene> {
  const source = await openSource(path);
  return closingOnError(source, async () => {
    const header = await readNpyHeader(source.name, (length) => readBytes(source, 0, length));
    const { facts, ...array } = npyArray(source, header, "", parseVariable(options.variable));
    const address = { path, options: { variable: options.variable, samplesOnly: true } };
    return arrayScene({ path, format: "NumPy", ...array, address }, [facts]);
  });
}
