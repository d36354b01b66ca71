import { LIMITS } from "../../../common/limits.js";
import { gunzipped, gunzipStart } from "../../../storage/gzip.js";
import { openSource } from "../../../storage/location.js";
import { closingOnError, readBytes, type Source } from "../../../storage/source.js";
import { type ZipMember, zipMembers } from "../../../storage/zip.js";
import { toNanometres } from "../../metadata/units.js";
import type { OpenOptions, SampleType, Scene } from "../../scene.js";
import { chooseArray, type NamedArray, parseVariable, sizeOf, WAVELENGTHS } from "../array/choose.js";
import { arrayScene } from "../array/scene.js";
import { bytesPerSample, storedSamples } from "../raw/samples.js";
import { type NpyHeader, readNpyHeader } from "./header.js";
import { npyArray } from "./open.js";

interface Saved extends NpyHeader, Pick<NamedArray, "name"> {
  readonly dtype: SampleType;
  readonly member: ZipMember;
}

function readStart({ source, deflated }: ZipMember, length: number): Promise<Buffer> {
  return deflated ? gunzipStart(source, length) : readBytes(source, 0, length);
}

async function numericArrays(archive: Source): Promise<Saved[]> {
  const arrays: Saved[] = [];
  for (const member of (await zipMembers(archive)).filter(({ name }) => name.endsWith(".npy"))) {
    const { dtype, ...header } = await readNpyHeader(archive.name, (length) => readStart(member, length));
    if (dtype) arrays.push({ ...header, dtype, member, name: member.name.replace(/\.npy$/, "") });
  }
  return arrays;
}

async function valuesOf({ member, shape, dtype, littleEndian, offset }: Saved): Promise<number[]> {
  const bytes = await readStart(member, offset + sizeOf(shape) * bytesPerSample(dtype));
  return [...storedSamples(Uint8Array.from(bytes.subarray(offset)), dtype, littleEndian)];
}

/** What numpy.savez and numpy.savez_compressed write. */
export async function openNpz(path: string, options: OpenOptions): Promise<Scene> {
  const archive = await openSource(path);
  return closingOnError(archive, async () => {
    const arrays = await numericArrays(archive);
    const { name, interleave } = parseVariable(options.variable);
    const { array, warnings: rivals } = chooseArray(archive.name, arrays, name);
    const lists = arrays.filter(
      (each) => WAVELENGTHS.test(each.name) && sizeOf(each.shape) > 1 && sizeOf(each.shape) <= LIMITS.bands,
    );
    const centres = await Promise.all(lists.map(valuesOf));
    const { source, size, deflated } = array.member;
    const stored = deflated ? await gunzipped(source, size, options) : source;
    return closingOnError(stored, async () => {
      const hints = { interleave, bandCounts: centres.map(({ length }) => length) };
      const { facts, ...opened } = npyArray(stored, array, array.name, hints);
      const listed = centres.find(({ length }) => length === opened.shape.bands);
      const wavelengths = listed && toNanometres(listed, null, null)?.wavelengths;
      const { variable, scratch } = options;
      const address = deflated && !scratch ? null : { path, options: { variable, scratch, samplesOnly: true } };
      return arrayScene({ path, format: "NumPy", ...opened, address }, [
        { array: array.name, wavelengths, warnings: rivals },
        facts,
      ]);
    });
  });
}
