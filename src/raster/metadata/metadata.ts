import { isInvertible } from "../../geo/georeference.js";
import { publicName } from "../../storage/location.js";
import type { Shape } from "../formats/raw/layout.js";
import type { SceneInfo } from "../scene.js";

type Fact = "nodata" | "wavelengths" | "fwhm" | "goodBands" | "gains" | "offsets" | "reflectanceScale" | "acquired";

/** What one header, tag or sidecar says of a scene. */
export type Metadata = Partial<Pick<SceneInfo, Fact | "files" | "warnings"> & SceneInfo["georeference"]>;

/** A header may state one scaling twice, as a gain of 0.0001 and as a reflectance scale of 10000. */
function scaleAfterGains(scale: number | null, gains: readonly number[] | null | undefined): number | null {
  return scale && gains?.every((gain) => Math.abs(gain * scale - 1) < 1e-6) ? 1 : scale;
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
  return {
    ...{ path, format, width, height, bands, dtype, chunk },
    ...(storage && { storage }),
    files: [...new Set(sources.flatMap((source) => source.files ?? []))],
    nodata: first("nodata"),
    wavelengths: first("wavelengths"),
    fwhm: first("fwhm"),
    goodBands: first("goodBands"),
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
