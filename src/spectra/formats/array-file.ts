// The named arrays of NumPy's and MATLAB's files, listed without reading them.
import { buffer } from "node:stream/consumers";
import { type NamedArray, sizeOf } from "../../raster/formats/array/choose.js";
import { damaged, inflateRange } from "../../raster/formats/matlab/cursor.js";
import { HEADER_BYTES, readVariables } from "../../raster/formats/matlab/variables.js";
import { readNpyHeader } from "../../raster/formats/npy/header.js";
import { bytesPerSample, storedSamples } from "../../raster/formats/raw/samples.js";
import { sniff } from "../../raster/formats/sniff.js";
import type { SampleType } from "../../raster/scene.js";
import { gunzipStart } from "../../storage/gzip.js";
import { withSource } from "../../storage/location.js";
import { readBytes, type Source } from "../../storage/source.js";
import { zipMembers } from "../../storage/zip.js";

export interface StoredArray extends NamedArray {
  /** Whether the first dimension is the fastest. */
  readonly isColumnMajor: boolean;
  read(): Promise<Float64Array>;
}

export interface ArrayFile {
  readonly arrays: readonly StoredArray[];
  /** Lists of text, by their names. */
  readonly texts: ReadonlyMap<string, readonly string[]>;
}

/** The most of a list of text that is read. */
const TEXT_BYTES = 2 ** 24;

function numbersOf(bytes: Uint8Array, dtype: SampleType, littleEndian: boolean): Float64Array {
  return Float64Array.from(storedSamples(Uint8Array.from(bytes), dtype, littleEndian));
}

/** NumPy pads each text to one length, in UTF-32 or in bytes. */
function textsOf(bytes: Buffer, count: number, isWide: boolean): string[] {
  const length = bytes.length / count;
  return Array.from({ length: count }, (_, i) => {
    const item = bytes.subarray(i * length, (i + 1) * length);
    const codes = Array.from({ length: isWide ? length / 4 : 0 }, (_, at) =>
      Math.min(0x10ffff, item.readUInt32LE(4 * at)),
    );
    return (isWide ? String.fromCodePoint(...codes) : item.toString()).split("\0")[0].trim();
  });
}

async function listNumPy(source: Source, isArchive: boolean): Promise<ArrayFile> {
  const members = isArchive ? await zipMembers(source) : [{ name: ".npy", source, deflated: false }];
  const [arrays, texts] = [[] as StoredArray[], new Map<string, string[]>()];
  for (const member of members.filter(({ name }) => name.endsWith(".npy"))) {
    const name = member.name.replace(/\.npy$/, "");
    const readStart = (length: number): Promise<Buffer> =>
      member.deflated ? gunzipStart(member.source, length) : readBytes(member.source, 0, length);
    const { shape, dtype, littleEndian, fortran, offset } = await readNpyHeader(source.name, readStart);
    const readItems = async (bytes: number): Promise<Buffer> =>
      (await readStart(offset + bytes * sizeOf(shape))).subarray(offset);
    if (dtype) {
      const read = async (): Promise<Float64Array> =>
        numbersOf(await readItems(bytesPerSample(dtype)), dtype, littleEndian);
      arrays.push({ name, shape, isColumnMajor: fortran, read });
      continue;
    }
    const [, kind, length] =
      /'descr': '(<U|\|S)([1-9]\d{0,3})'/.exec((await readStart(offset)).toString("latin1")) ?? [];
    const bytes = Number(length) * (kind === "<U" ? 4 : 1);
    if (bytes * sizeOf(shape) <= TEXT_BYTES)
      texts.set(name, textsOf(await readItems(bytes), sizeOf(shape), kind === "<U"));
  }
  return { arrays, texts };
}

async function listMatlab(source: Source, littleEndian: boolean): Promise<ArrayFile> {
  const texts = new Map<string, string[]>();
  const arrays = (await readVariables(source, littleEndian, texts)).map(({ name, shape, dtype, packed, offset }) => ({
    name,
    shape,
    isColumnMajor: true,
    async read(): Promise<Float64Array> {
      const length = sizeOf(shape) * bytesPerSample(dtype);
      if (!packed) return numbersOf(await readBytes(source, offset, length), dtype, littleEndian);
      // A struct is packed whole, and may hold a cube too.
      async function* wanted(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
        let position = 0;
        for await (const piece of pieces) {
          const part = piece.subarray(Math.max(0, offset - position), Math.max(0, offset + length - position));
          position += piece.length;
          if (part.length > 0) yield part;
        }
      }
      const bytes = await buffer(wanted(inflateRange(source, packed)));
      if (bytes.length < length) throw damaged(source.name, "a variable stops short");
      return numbersOf(bytes, dtype, littleEndian);
    },
  }));
  return { arrays, texts };
}

/** Version 7.3 is HDF5, with the dimensions reversed. */
async function withHdf5<T>(path: string, use: (file: ArrayFile) => Promise<T>): Promise<T> {
  const { Hdf5File } = await import("../../raster/formats/hdf5/file.js");
  return withSource(path, async (source) => {
    const [file, numeric] = await Hdf5File.open(source, (file) =>
      file.arrays.filter(({ name, dtype }) => dtype && file.text(name, "MATLAB_class") !== "char"),
    );
    const arrays = numeric.map(({ name, shape }) => ({
      name: name.replaceAll("/", "."),
      shape: shape.toReversed(),
      isColumnMajor: true,
      read: async (): Promise<Float64Array> => Float64Array.from((await file.more(() => file.numbers(name))) ?? []),
    }));
    return use({ arrays, texts: new Map() }).finally(() => file.close());
  });
}

/** Null for a file that is not .npy, .npz or .mat. */
export function withArrays<T>(path: string, use: (file: ArrayFile) => Promise<T>): Promise<T | null> {
  return withSource(path, async (source) => {
    const signature = await sniff(source);
    if (signature === "npy" || signature === "npz") return use(await listNumPy(source, signature === "npz"));
    if (signature !== "matlab") return null;
    const header = (await readBytes(source, 0, HEADER_BYTES)).toString("latin1");
    return header.startsWith("MATLAB 7.3") ? withHdf5(path, use) : use(await listMatlab(source, header.endsWith("IM")));
  });
}
