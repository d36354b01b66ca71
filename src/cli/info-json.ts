import type { Description } from "../tools/describe/describe.js";

/** Scripts are written against these keys. JSON spells NaN as null. */
export function infoJson(description: Description): object {
  if (description.kind === "spectra") {
    const { spectra, asWavelengths } = description;
    return {
      spectra: spectra.map(({ name, wavelengths, values }) => ({ name, wavelengths, values: [...values] })),
      ...asWavelengths,
    };
  }
  if (description.kind !== "scene") return { kind: description.kind, ...description.facts };
  const { width, height, bands, dtype, georeference, nodata, wavelengths, pixel, classes } = description;
  const [geotransform, epsg] = [georeference.transform, georeference.crs?.epsg ?? null];
  return { width, height, bands, dtype, geotransform, epsg, nodata, wavelengths, pixel, ...(classes && { classes }) };
}
