import { InputError } from "../../common/errors.js";
import { isInvertible } from "../../geo/georeference.js";
import { publicName } from "../../storage/location.js";
import type { Shape } from "../formats/raw/layout.js";
import type { SceneInfo } from "../scene.js";

type Fact = "nodata" | "wavelengths" | "fwhm" | "goodBands" | "gains" | "offsets" | "reflectanceScale" | "acquired";

/** What one header, tag or sidecar says of a scene. */
export type Metadata = Partial<
  Pick<SceneInfo, Fact | "array" | "axes" | "bandNames" | "files" | "warnings"> & SceneInfo["georeference"]
>;

/** A header may state one scaling twice, as a gain of 0.0001 and as a reflectance scale of 10000. */
function scaleAfterGains(scale: number | null, gains: readonly number[] | null | undefined): number | null {
  return scale && gains?.every((gain) => Math.abs(gain * scale - 1) < 1e-6) ? 1 : scale;
}

/** Pixels are multiplied in float32, whose range must hold the square of a sample, summed over many. */
const LARGEST_FACTOR = 1e12;
/** Beside an offset of this many gains, float32 no longer tells one count from the next. */
const LARGEST_OFFSET = 2 ** 24;

function isFactor(value: number): boolean {
  return Math.abs(value) <= LARGEST_FACTOR && Math.abs(value) >= LARGEST_FACTOR ** -2;
}

/** What in a file's scaling cannot be computed with. A gain of 0 may blank a band, but not all. */
function scalingFault({ gains, offsets, reflectanceScale }: Metadata): string | null {
  if (gains?.every((gain) => gain === 0)) return "every band has a gain of 0";
  const wild = gains?.findIndex((gain) => gain !== 0 && !isFactor(gain)) ?? -1;
  if (wild >= 0) return `band ${wild + 1} has a gain of ${gains?.[wild]}`;
  const far = offsets?.findIndex((each, band) => !(Math.abs(each / (gains?.[band] || 1)) <= LARGEST_OFFSET)) ?? -1;
  if (far >= 0) return `band ${far + 1} has an offset of ${offsets?.[far]}`;
  return reflectanceScale && !isFactor(reflectanceScale) ? `its reflectance scale is ${reflectanceScale}` : null;
}

function checkScaling(path: string, source: Metadata | undefined): void {
  const fault = source && scalingFault(source);
  if (!fault) return;
  throw new InputError(
    `${publicName(source.files?.[0] ?? path)}: ${fault}, which leaves no values that can be computed with. Correct it, or remove it.`,
  );
}

/** Joins what several sources say. Each fact comes from the first that has it. */
export function sceneInfo(
  stored: Shape & Pick<SceneInfo, "path" | "format" | "chunk" | "storage">,
  sources: readonly Metadata[],
): SceneInfo {
  const first = <Key extends keyof Metadata>(key: Key): NonNullable<Metadata[Key]> | null =>
    sources.map((source) => source[key]).find((value) => value !== undefined && value !== null) ?? null;
  // A gain and an offset make sense only as a pair.
  const scaled = sources.find(({ gains, offsets }) => gains ?? offsets);
  const stated = first("transform");
  const transform = stated && isInvertible(stated) ? stated : null;
  const flat =
    stated === transform ? [] : [`${publicName(stored.path)}: its position gives pixels no size, and is ignored.`];
  const controlled = transform ? undefined : sources.find((source) => source.controlPoints?.length);
  const { path, format, width, height, bands, dtype, chunk, storage } = stored;
  const [array, axes, bandNames] = [first("array"), first("axes"), first("bandNames")];
  for (const source of [scaled, sources.find(({ reflectanceScale }) => reflectanceScale)])
    checkScaling(stored.path, source);
  return {
    ...{ path, format, width, height, bands, dtype, chunk },
    ...(storage && { storage }),
    ...(array !== null && { array }),
    ...(axes && { axes }),
    files: [...new Set(sources.flatMap((source) => source.files ?? []))],
    nodata: first("nodata"),
    wavelengths: first("wavelengths"),
    fwhm: first("fwhm"),
    goodBands: first("goodBands"),
    ...(bandNames && { bandNames }),
    gains: scaled?.gains ?? null,
    offsets: scaled?.offsets ?? null,
    reflectanceScale: scaleAfterGains(first("reflectanceScale"), scaled?.gains),
    acquired: first("acquired"),
    georeference: {
      transform,
      crs: controlled ? (controlled.crs ?? null) : transform && first("crs"),
      controlPoints: controlled?.controlPoints ?? [],
      rpc: first("rpc"),
    },
    warnings: [...new Set(sources.flatMap((source) => source.warnings ?? [])), ...flat],
  };
}
