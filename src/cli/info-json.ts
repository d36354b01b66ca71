import type { SceneDescription, SpectraDescription } from "../tools/info.js";

/** Scripts are written against these keys. JSON spells NaN as null. */
export function infoJson(description: SceneDescription | SpectraDescription): object {
  if (description.kind === "spectra")
    return {
      spectra: description.spectra.map(({ name, wavelengths, values }) => ({ name, wavelengths, values: [...values] })),
    };
  const { width, height, bands, dtype, georeference, nodata, wavelengths, pixel } = description;
  const [geotransform, epsg] = [georeference.transform, georeference.crs?.epsg ?? null];
  return { width, height, bands, dtype, geotransform, epsg, nodata, wavelengths, pixel };
}
