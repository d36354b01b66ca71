import { InputError } from "../../../common/errors.js";
import { checkLimit } from "../../../common/limits.js";
import type { SampleType } from "../../scene.js";

const DTYPES: ReadonlyMap<string, SampleType> = new Map([
  ["b1", "uint8"],
  ["u1", "uint8"],
  ["i1", "int8"],
  ["u2", "uint16"],
  ["i2", "int16"],
  ["u4", "uint32"],
  ["i4", "int32"],
  ["u8", "uint64"],
  ["i8", "int64"],
  ["f2", "float16"],
  ["f4", "float32"],
  ["f8", "float64"],
]);

export interface NpyHeader {
  readonly shape: number[];
  /** Null for objects, records, text and complex numbers. */
  readonly dtype: SampleType | null;
  readonly littleEndian: boolean;
  readonly fortran: boolean;
  readonly offset: number;
}

export function npyFault(name: string, cause: string): InputError {
  return new InputError(`${name}: ${cause}. Save an array of real numbers again with numpy.save.`);
}

/** The header is a Python dictionary, after the magic string, the version and its own length. */
export async function readNpyHeader(name: string, readStart: (length: number) => Promise<Buffer>): Promise<NpyHeader> {
  const fault = (cause: string): InputError => npyFault(name, cause);
  const start = await readStart(12);
  if (start.toString("latin1", 0, 6) !== "\x93NUMPY") throw fault("it is not a .npy file");
  if (start[6] > 3) throw fault(`version ${start[6]} of the .npy format is newer than this program`);
  const [position, length] = start[6] === 1 ? [10, start.readUInt16LE(8)] : [12, start.readUInt32LE(8)];
  checkLimit(name, "headerBytes", length);
  const text = (await readStart(position + length)).toString("latin1", position);
  const [, order, code] = /["']descr["']: *["']([<>|=]?)(\w{1,9})["']/.exec(text) ?? [];
  const fortran = /["']fortran_order["']: *(True|False)/.exec(text)?.[1];
  const shape = /["']shape["']: *\(([\d, L]{0,999})\)/.exec(text)?.[1];
  if (fortran === undefined || shape === undefined) throw fault("its header is damaged");

  const dimensions = shape.match(/\d+/g)?.map(Number) ?? [];
  return {
    shape: dimensions,
    dtype: DTYPES.get(code) ?? null,
    littleEndian: order !== ">",
    fortran: fortran === "True",
    offset: position + length,
  };
}
