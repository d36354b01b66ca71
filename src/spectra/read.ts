import { InputError } from "../common/errors.js";
import { readAllFeatures } from "../geo/vector/read.js";
import { mayExist, publicName, readSmallFile, readText } from "../storage/location.js";
import { hidingSecrets } from "../storage/paths.js";
import { readDictionary } from "./dictionary-file.js";
import { readAsd } from "./formats/asd.js";
import { isEcostress, readEcostress } from "./formats/ecostress.js";
import { readEnviLibrary } from "./formats/envi-library.js";
import { isEnviPlot, readEnviPlot } from "./formats/envi-plot.js";
import { libraryOfVector } from "./formats/profiles.js";
import { isSed, readSed } from "./formats/sed.js";
import { isSvc, readSvc } from "./formats/svc.js";
import { readTable } from "./formats/table.js";
import { isUsgs, readUsgs } from "./formats/usgs.js";
import { type FileKind, sniff } from "./sniff.js";
import type { Library, Spectrum } from "./spectrum.js";

type TextReader = (path: string, lines: readonly string[]) => Promise<Spectrum[]>;

/** Text that none of these claims, by the lines that it starts with, is read as a table. */
const TEXT_FORMATS: readonly (readonly [claims: (head: string) => boolean, read: TextReader])[] = [
  [isEnviPlot, readEnviPlot],
  [isEcostress, readEcostress],
  [isSvc, readSvc],
  [isSed, readSed],
];
const HEAD_CHARACTERS = 2 ** 15;

async function readTextLibrary(path: string): Promise<Library> {
  // Zero bytes pad ASD's comments, and Ctrl-Z ends files from DOS.
  const text = (await readText(path, "libraryBytes"))
    .replaceAll("\0", "")
    .replaceAll("\x1a", "")
    .replaceAll("\u00a0", " ");
  if (!text.trim()) throw new InputError(`${path}: the file is empty. Copy or export it again.`);
  const [head, lines] = [text.slice(0, HEAD_CHARACTERS), text.split("\n")];
  if (isUsgs(head)) return readUsgs(path, lines);
  const read = TEXT_FORMATS.find(([claims]) => claims(head))?.[1] ?? readTable;
  return { spectra: await read(path, lines), files: [path] };
}

/** Why a file that is no library cannot be read as one, where its name tells. */
export function knownObstacle(path: string): string | undefined {
  if (/\.(xls[xmb]?|ods|numbers)$/i.test(path)) return "this is a workbook. Save the sheet of spectra as CSV.";
  if (/\.(dbf|shx|prj|cpg)$/i.test(path)) return "this is a part of a Shapefile. Give its .shp.";
  if (/\.(gpkg|kmz)$/i.test(path)) return "its contents are not what its name says. Export it again.";
  if (/\.(roi|evf)$/i.test(path)) return "ENVI Classic's binary files are not read. Export the ROIs as XML or text.";
  if (/\.spc$/i.test(path)) return "an .spc is a band calibration, or GRAMS's format. Export the spectra as CSV.";
  if (/\.sli$/i.test(path)) return "no header of an ENVI spectral library is beside it. Keep it with its .hdr.";
  return /\.(csv|tsv|txt|sig|sed|asd)$/i.test(path) ? "its contents are not spectra. Export it again." : undefined;
}

export async function readLibrary(path: string, file: FileKind): Promise<Library> {
  switch (file.kind) {
    case "envi":
      return readEnviLibrary(path, file.header);
    case "asd":
      return { spectra: readAsd(path, await readSmallFile(path, "libraryBytes")), files: [path] };
    case "text":
      return readTextLibrary(path);
    case "dictionary": {
      const { examples, atoms } = await readDictionary(path);
      return { spectra: examples, atoms: atoms ?? undefined, files: [path] };
    }
    default: {
      const library = file.kind === "vector" && libraryOfVector(await readAllFeatures(path));
      if (library) return library;
      throw new InputError(
        `${publicName(path)}: ${knownObstacle(path) ?? "this is no file of spectra. Check the path."}`,
      );
    }
  }
}

/** Every spectrum of a file in any format that docs/spectra.md lists, in the file's order and units. */
export async function readSpectra(path: string): Promise<Spectrum[]> {
  return hidingSecrets(path, async () => (await readLibrary(path, await sniff(path))).spectra);
}

/** False for what may be a raster, such as a path that only GDAL understands. */
export async function isSpectraFile(path: string): Promise<boolean> {
  if (!mayExist(path)) return false;
  const { kind } = await sniff(path);
  return kind === "vector" ? libraryOfVector(await readAllFeatures(path)) !== null : kind !== "other";
}
