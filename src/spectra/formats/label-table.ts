// The EnMAP-Box keeps the classes of an ENVI library in a CSV of the same name, with a row for each spectrum.
import { plain } from "../../common/choose-by-name.js";
import { fileName, findBeside, readHead, readText, withoutExtension } from "../../storage/location.js";
import type { Library } from "../spectrum.js";
import { splitRows } from "../table/rows.js";

const HEADING = /^\uFEFF?"?spectra names"?([,;\t])/i;
const HEADING_BYTES = 32;

/** The library with the labels of any such table beside it. */
export async function withLabelTable(library: Library): Promise<Library> {
  const { spectra, files, warnings = [] } = library;
  const path = await findBeside(files[0], [`${withoutExtension(fileName(files[0]))}.csv`]);
  const separator = path && HEADING.exec((await readHead(path, HEADING_BYTES)).toString())?.[1];
  if (!path || !separator) return library;
  const [{ cells: keys }, ...rows] = await splitRows((await readText(path)).split("\n"), separator, 0);
  // Names may repeat, so rows go by their order.
  if (rows.length !== spectra.length || rows.some(({ cells }, i) => plain(cells[0]) !== plain(spectra[i].name))) {
    const warning = `${fileName(path)} does not list the library's spectra in their order, so its labels are not used.`;
    return { ...library, warnings: [...warnings, warning] };
  }
  const labelled = spectra.map((spectrum, i) => ({
    ...spectrum,
    labels: Object.fromEntries(keys.map((key, at) => [key, rows[i].cells[at] ?? ""]).slice(1)),
  }));
  return { ...library, spectra: labelled, files: [...files, path] };
}
