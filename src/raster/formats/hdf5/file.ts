import { resolve } from "node:path";
import type { Dataset, File, Group, Metadata } from "h5wasm";
import { isWasmCramped, SMALL_WASM_FLAG } from "../../../common/address-space.js";
import { InputError, messageOf } from "../../../common/errors.js";
import { isFile } from "../../../storage/location.js";
import type { Source } from "../../../storage/source.js";
import type { SampleType } from "../../scene.js";
import { type NamedArray, sizeOf } from "../array/choose.js";
import type { WasmFiles } from "./mount.js";
import { Mount } from "./mount.js";
import { damaged } from "./structure.js";

type Library = Awaited<typeof import("h5wasm").ready>;

/** A dataset. Its name has no leading "/", and its first dimension is the slowest. */
export interface Hdf5Array extends NamedArray {
  /** Null for text. */
  readonly dtype: SampleType | null;
  readonly littleEndian: boolean;
  readonly chunk: readonly number[] | null;
  /** Its samples are in other datasets, perhaps of other files. */
  readonly virtual: boolean;
}

const CLASS = { integer: 0, float: 1, text: 3, enumeration: 8 } as const;
const LONGEST_LIST = 2 ** 24;

function dtypeOf({ type, size, signed }: Metadata): SampleType | null {
  if (type === CLASS.float && [2, 4, 8].includes(size)) return `float${8 * size}` as SampleType;
  const whole = (type === CLASS.integer || type === CLASS.enumeration) && [1, 2, 4, 8].includes(size);
  return whole ? (`${signed ? "int" : "uint"}${8 * size}` as SampleType) : null;
}

function itemsOf(value: unknown): unknown[] {
  return ArrayBuffer.isView(value) || Array.isArray(value) ? Array.from(value as ArrayLike<unknown>) : [value];
}

/** Numbers, also where they are written as text. */
function numbersOf(value: unknown): number[] | null {
  const words = itemsOf(value).flatMap((item) => (typeof item === "string" ? item.match(/[^\s,()[\]{}]+/g) : item));
  const usable = words.every((word) => word !== null && word !== undefined && typeof word !== "object");
  const numbers = usable ? words.map(Number) : [];
  const read = numbers.every((number, i) => !Number.isNaN(number) || /^nan$/i.test(String(words[i])));
  return read && numbers.length > 0 ? numbers : null;
}

function textOf(value: unknown): string | null {
  const [first] = itemsOf(value);
  return (typeof first === "string" && first.trim()) || null;
}

/** One build of the library reads the disk, and the other a file system in memory. */
async function loadLibrary(path: string, isOnDisk: boolean): Promise<[typeof import("h5wasm/node"), Library]> {
  try {
    const h5wasm = await (isOnDisk ? import("h5wasm/node") : import("h5wasm"));
    return [h5wasm, await h5wasm.ready];
  } catch (error) {
    if (!isWasmCramped()) throw error;
    throw new InputError(
      `${path}: the HDF5 reader needs 10 GB of address space, though little memory, and ulimit -v allows less. Start Node 20.15 or later with NODE_OPTIONS=${SMALL_WASM_FLAG}, or raise the limit.`,
      { cause: error },
    );
  }
}

/** An HDF5 file's names, attributes and short datasets, through h5wasm. Each failure is an InputError. */
export class Hdf5File {
  private listed: readonly Hdf5Array[] | undefined;
  private readonly file: File;

  private constructor(
    readonly path: string,
    private readonly library: Library,
    open: () => File,
    private readonly mount: Mount | null,
  ) {
    this.file = this.guarded(open);
  }

  /** Opens the file, and has `survey` learn what it needs. It may be called several times, and must change nothing. */
  static async open<T>(source: Source, survey: (file: Hdf5File) => T): Promise<[Hdf5File, T]> {
    const { name } = source;
    const [h5wasm, library] = await loadLibrary(name, isFile(name));
    library.activate_throwing_error_handler();
    const mount = isFile(name) ? null : new Mount(source, library.FS as unknown as WasmFiles);
    const attempt = (path: string): [Hdf5File, T] => {
      const file = new Hdf5File(name, library, () => new h5wasm.File(path, "r"), mount);
      try {
        return [file, survey(file)];
      } catch (error) {
        file.close();
        throw error;
      }
    };
    return mount ? mount.settle(() => mount.open(attempt)) : attempt(resolve(name));
  }

  /** Does what needs more of the file than its survey read. `action` may be called several times. */
  async more<T>(action: () => T): Promise<T> {
    return this.mount ? this.mount.settle(action) : action();
  }

  /** The datasets of numbers or text, less netCDF's dimensions that hold nothing and MATLAB's own stores. */
  get arrays(): readonly Hdf5Array[] {
    this.listed ??= this.guarded(() => this.file.paths().flatMap((name) => this.describe(name) ?? []));
    return this.listed;
  }

  array(name: string): Hdf5Array | undefined {
    return this.arrays.find((array) => array.name === name);
  }

  /** The values of a short dataset, or with `attribute` of that attribute of a dataset or group. */
  numbers(name: string, attribute?: string): number[] | null {
    return numbersOf(this.value(name, attribute));
  }

  text(name: string, attribute?: string): string | null {
    return textOf(this.value(name, attribute));
  }

  /** The items of a dataset of text. */
  texts(name: string): string[] {
    return itemsOf(this.value(name)).map((item) => textOf(item) ?? "");
  }

  attributeNames(name: string): string[] {
    return this.guarded(() => this.library.get_attribute_names(this.file.file_id, `/${name}`));
  }

  /** For each dimension, the dataset that is its scale, or else its label. */
  dimensions({ name, shape }: Hdf5Array): (string | null)[] {
    return this.guarded(() => {
      const dataset = this.dataset(name);
      const attributes = this.attributeNames(name);
      const labels = attributes.includes("DIMENSION_LABELS") ? dataset.get_dimension_labels() : [];
      const scale = (i: number): string | undefined =>
        attributes.includes("DIMENSION_LIST") ? dataset.get_attached_scales(i)[0]?.replace(/^\//, "") : undefined;
      return shape.map((_, i) => scale(i) || labels[i] || null);
    });
  }

  filters(name: string): { id: number; name: string }[] {
    return this.guarded(() => this.dataset(name).filters);
  }

  /** Of the dataset's header. A reference to an object is just that. */
  address(name: string): number {
    return this.guarded(() => Number(Buffer.from(this.dataset(name).create_reference().ref_data).readBigUInt64LE()));
  }

  /** A box of a dataset of numbers, in little-endian order. */
  readBox(name: string, start: readonly number[], counts: readonly number[], sampleBytes: number): Uint8Array {
    const length = sizeOf(counts) * sampleBytes;
    const pointer = this.library._malloc(length);
    try {
      if (pointer === 0)
        throw new InputError(`${this.path}: the chunks of ${name} are too large. Rewrite it with h5repack.`);
      const [sizes, corner, steps] = [counts, start, counts.map(() => 1)].map((values) => values.map(BigInt));
      this.guarded(() =>
        this.library.get_dataset_data(this.file.file_id, `/${name}`, sizes, corner, steps, BigInt(pointer)),
      );
      return this.library.HEAPU8.slice(pointer, pointer + length);
    } finally {
      this.library._free(pointer);
    }
  }

  close(): void {
    this.guarded(() => this.file.close());
  }

  private dataset(name: string): Dataset {
    return this.file.get(name) as Dataset;
  }

  private describe(name: string): Hdf5Array | null {
    if (name.startsWith("#") || this.file.get_type(name) !== this.library.H5G_DATASET) return null;
    const { metadata } = this.dataset(name);
    const { shape, littleEndian, chunks: chunk } = metadata;
    // netCDF's classic model has no unsigned types, and marks them so.
    const dtype = dtypeOf({ ...metadata, signed: metadata.signed && this.text(name, "_Unsigned") !== "true" });
    if (!shape || (!dtype && metadata.type !== CLASS.text)) return null;
    if (this.text(name, "NAME")?.startsWith("This is a netCDF dimension but not")) return null;
    if (this.text(name, "MATLAB_class") === "char") return null;
    return { name, shape, dtype, littleEndian, chunk, virtual: Boolean(metadata.virtual_sources?.length) };
  }

  private value(name: string, attribute?: string): unknown {
    return this.guarded(() => {
      if (attribute === undefined) {
        const array = this.array(name);
        return array && array.dtype !== "float16" && sizeOf(array.shape) <= LONGEST_LIST
          ? this.dataset(name).value
          : null;
      }
      if (!this.attributeNames(name).includes(attribute)) return null;
      const { type, size } = this.library.get_attribute_metadata(this.file.file_id, `/${name}`, attribute);
      const readable = type === CLASS.text || type === CLASS.integer || (type === CLASS.float && size > 2);
      return readable ? (this.file.get(name || "/") as Group).get_attribute(attribute, false) : null;
    });
  }

  private guarded<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      if (error instanceof InputError) throw error;
      // The library's message is its whole stack, of which the last entry is the cause.
      const cause = [...messageOf(error).matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? messageOf(error).split("\n")[0];
      throw damaged(this.path, cause);
    }
  }
}
