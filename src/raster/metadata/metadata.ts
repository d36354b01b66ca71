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
const LARGEST_SCALING = 1e12;

function checkScaling(path: string, { gains, offsets }: Metadata): void {
  const isHuge = (value: number): boolean => !(Math.abs(value) <= LARGEST_SCALING);
  const isTiny = (value: number): boolean => value !== 0 && Math.abs(value) < LARGEST_SCALING ** -2;
  const [gain, offset] = [
    gains?.findIndex((each) => isHuge(each) || isTiny(each)) ?? -1,
    offsets?.findIndex(isHuge) ?? -1,
  ];
  if (gain < 0 && offset < 0) return;
  const [band, what] = gain < 0 ? [offset, `an offset of ${offsets?.[offset]}`] : [gain, `a gain of ${gains?.[gain]}`];
  throw new InputError(
    `${publicName(path)}: band ${band + 1} has ${what}, which takes its values out of the range that can be computed with. Correct it there, or remove it.`,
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
  if (scaled) checkScaling(scaled.files?.[0] ?? stored.path, scaled);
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
