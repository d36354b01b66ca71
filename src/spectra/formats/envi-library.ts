import type { Allowance } from "../../common/allowance.js";
import { InputError } from "../../common/errors.js";
import { checkLimit } from "../../common/limits.js";
import { findData } from "../../raster/formats/envi/files.js";
import { enviLayout } from "../../raster/formats/envi/header.js";
import { bytesPerSample, storedSamples } from "../../raster/formats/raw/samples.js";
import { bandMetadata } from "../../raster/metadata/bands.js";
import type { Fields } from "../../raster/metadata/fields.js";
import { withSource } from "../../storage/location.js";
import { readBytes } from "../../storage/source.js";
import { fileStem, type Library, maskFill } from "../spectrum.js";
import { FEWER_SPECTRA } from "./table.js";

function namesOf(path: string, header: Fields, count: number): string[] {
  const names = header.list("spectra names") ?? [];
  // With a name too many or too few, every later one would be on the wrong spectrum.
  if (names.length > 0 && (names.length < count || names.slice(count).some(Boolean))) {
    throw header.fault(
      "spectra names",
      `lists ${names.length} names for ${count} spectra (a name may not hold a comma)`,
    );
  }
  return Array.from({ length: count }, (_, i) => names[i]?.replace(/\s+/g, " ") || `${fileStem(path)} ${i + 1}`);
}

/** An ENVI spectral library: an image of one band, with a spectrum on each line. `path` is it or its header. */
export async function readEnviLibrary(path: string, header: Fields, allowance: Allowance): Promise<Library> {
  const { width: length, height: count, bands, dtype, offset, littleEndian } = enviLayout(header);
  if (bands !== 1) throw header.fault("bands", `is ${bands}, and a spectral library has 1`);
  const size = bytesPerSample(dtype);
  checkLimit(path, "libraryBytes", length * count * size);
  checkLimit(path, "examples", count);
  // A value is held as stored, and twice more in float64.
  allowance.take(length * count * (size + 16));
  allowance.check(FEWER_SPECTRA);
  const dataPath = path === header.path ? await findData(path, { bytes: offset + length * count * size }) : path;
  if (!dataPath) throw new InputError(`${path}: the library's data file is not beside it. Keep the two together.`);
  const bytes = await withSource(dataPath, (source) => readBytes(source, offset, length * count * size));
  const samples = storedSamples(bytes, dtype, littleEndian);

  const {
    wavelengths = null,
    goodBands,
    gains,
    offsets,
    nodata,
    reflectanceScale,
    warnings,
  } = bandMetadata(header, length);
  const ignored = nodata ?? Number.NaN;
  function valuesOf(line: number): Float64Array {
    const values = maskFill(new Float64Array(samples.subarray(line * length, (line + 1) * length)));
    for (let band = 0; band < length; band++) {
      const value = values[band];
      const isIgnored = value === ignored || value === Math.fround(ignored);
      values[band] = isIgnored ? Number.NaN : value * (gains?.[band] ?? 1) + (offsets?.[band] ?? 0);
    }
    return values;
  }
  const spectra = namesOf(dataPath, header, count).map((name, i) => ({
    name,
    wavelengths,
    values: valuesOf(i),
    // ENVI writes a factor of 1 whatever the units.
    reflectanceScale: reflectanceScale === 1 ? null : (reflectanceScale ?? null),
    goodBands: goodBands ?? undefined,
  }));
  return { spectra, files: [dataPath, header.path], warnings };
}
