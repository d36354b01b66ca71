import { InputError } from "../../common/errors.js";
import { counted } from "../../common/words.js";
import { listedBands } from "../../raster/metadata/wavelength-file.js";
import { publicName } from "../../storage/location.js";
import type { Describer } from "./description.js";

/** Spectrometers have a few detectors, and at each join the wavelengths may step back. */
const LEAST_IN_ORDER = 0.9;

function runInOrder(wavelengths: readonly number[]): boolean {
  const rising = wavelengths.filter((nm, band) => nm > wavelengths[band - 1]).length / (wavelengths.length - 1);
  return new Set(wavelengths).size > wavelengths.length / 2 && Math.max(rising, 1 - rising) >= LEAST_IN_ORDER;
}

export const describeWavelengths: Describer = async (path) => {
  const listed = await listedBands(path).catch((error: unknown) =>
    error instanceof InputError ? null : Promise.reject(error),
  );
  const { wavelengths, fwhm = null } = listed ?? {};
  if (!wavelengths || !runInOrder(wavelengths)) return null;
  return {
    kind: "wavelengths",
    path: publicName(path),
    summary: `the wavelengths of ${counted(wavelengths.length, "band")} in nanometres, for --wavelengths`,
    facts: { bands: wavelengths.length, wavelengths, fwhm },
  };
};
