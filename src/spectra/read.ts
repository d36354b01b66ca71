import { Allowance, MB } from "../common/allowance.js";
import { InputError } from "../common/errors.js";
import { checkLimit } from "../common/limits.js";
import { decodeText } from "../common/text.js";
import { readAllFeatures } from "../geo/vector/read.js";
import type { Scene } from "../raster/scene.js";
import { mayExist, publicName, readSmallFile, readText, withSource } from "../storage/location.js";
import { hidingSecrets } from "../storage/paths.js";
import { readBytes } from "../storage/source.js";
import { canChoose } from "./choose.js";
import { readDictionary } from "./dictionary-file.js";
import { readAsd } from "./formats/asd.js";
import { isEcostress, readEcostress } from "./formats/ecostress.js";
import { readEnviLibrary } from "./formats/envi-library.js";
import { isEnviPlot, readEnviPlot } from "./formats/envi-plot.js";
import { withLabelTable } from "./formats/label-table.js";
import { libraryOfVector } from "./formats/profiles.js";
import { isSed, readSed } from "./formats/sed.js";
import { isSvc, readSvc } from "./formats/svc.js";
import { readTable, readTablePart } from "./formats/table.js";
import { isUsgs, readUsgs } from "./formats/usgs.js";
import { readWorkbook } from "./formats/workbook.js";
import { type FileKind, sniff } from "./sniff.js";
import type { Library, Spectrum } from "./spectrum.js";
import { costOfRow } from "./table/rows.js";

export interface LibraryOptions {
  /** What will choose among the spectra. A large table then gives only those that it may choose. */
  readonly text?: string | null;
  /** The bytes that the run may use. A file that needs more is refused, with the figure. */
  readonly memory?: number;
  /** The scene that they are for, whose bands tell spectra from other arrays. */
  readonly scene?: Scene;
}

type TextReader = (path: string, lines: readonly string[]) => Promise<Spectrum[]>;

/** Text that none of these claims, by the lines that it starts with, is read as a table. */
const TEXT_FORMATS: readonly (readonly [claims: (head: string) => boolean, read: TextReader])[] = [
  [isEnviPlot, readEnviPlot],
  [isEcostress, readEcostress],
  [isSvc, readSvc],
  [isSed, readSed],
];
const HEAD_CHARACTERS = 2 ** 15;
const COSTED_BYTES = 2 ** 18;
/** A table that would take less than this is read whole, unless even that does not fit. */
const SMALL_TABLE_BYTES = 64 * MB;

/** About what reading all of a text would take, if it goes on as it begins. */
function costOfText(head: Buffer, size: number): number {
  const lines = decodeText(head).split("\n");
  return (size / head.length) * lines.reduce((sum, line) => sum + costOfRow(line.split(/[,;|\s]+/)), 0) || 0;
}

/** Null if the file is to be read whole, which then fits. */
function readLargeTable(path: string, { text, memory }: LibraryOptions): Promise<Spectrum[] | null> {
  return withSource(path, async (source) => {
    checkLimit(source.name, "libraryBytes", source.size);
    const head = await readBytes(source, 0, Math.min(source.size, COSTED_BYTES));
    const [cost, whole] = [costOfText(head, source.size), new Allowance(source.name, memory)];
    const isLarge = !whole.take(cost) || cost > SMALL_TABLE_BYTES;
    const start = decodeText(head).slice(0, HEAD_CHARACTERS);
    const isTable = !isUsgs(start) && !TEXT_FORMATS.some(([claims]) => claims(start));
    const part = text && isLarge && isTable && (await readTablePart(source, text, new Allowance(source.name, memory)));
    if (part && canChoose(part, text)) return part;
    whole.check(text ? `check that "${text}" names some of its spectra` : "choose some of its spectra with FILE#text");
    return null;
  });
}

async function readTextLibrary(path: string, options: LibraryOptions): Promise<Library> {
  const part = await readLargeTable(path, options);
  if (part) return { spectra: part, files: [path] };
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
  if (/\.(xlsb?|ods|numbers)$/i.test(path)) return "of workbooks only .xlsx is read. Save it as that, or as CSV.";
  if (/\.xls[xm]$/i.test(path)) return "it has a password, or is empty or no .xlsx inside. Save it again, or as CSV.";
  if (/\.(dbf|shx|prj|cpg)$/i.test(path)) return "this is a part of a Shapefile. Give its .shp.";
  if (/\.(gpkg|kmz)$/i.test(path)) return "its contents are not what its name says. Export it again.";
  if (/\.(roi|evf)$/i.test(path)) return "ENVI Classic's binary files are not read. Export the ROIs as XML or text.";
  if (/\.spc$/i.test(path)) return "an .spc is a band calibration, or GRAMS's format. Export the spectra as CSV.";
  if (/\.sli$/i.test(path)) return "no header of an ENVI spectral library is beside it. Keep it with its .hdr.";
  return /\.(csv|tsv|txt|sig|sed|asd)$/i.test(path) ? "its contents are not spectra. Export it again." : undefined;
}

/** Null for a file that holds no spectra, such as marks or a raster. */
export async function findLibrary(path: string, file: FileKind, options: LibraryOptions = {}): Promise<Library | null> {
  const allowance = new Allowance(publicName(path), options.memory);
  const libraryOf = (spectra: Spectrum[] | null): Library | null => spectra && { spectra, files: [path] };
  switch (file.kind) {
    case "envi":
      return withLabelTable(await readEnviLibrary(path, file.header, allowance));
    case "asd":
      return libraryOf(readAsd(path, await readSmallFile(path, "libraryBytes")));
    case "text":
      return readTextLibrary(path, options);
    case "workbook":
      return libraryOf(await withSource(path, (source) => readWorkbook(source, allowance)));
    case "arrays":
      return libraryOf(await (await import("./formats/arrays.js")).readArraySpectra(path, allowance, options.scene));
    case "dictionary": {
      const { examples, atoms } = await readDictionary(path);
      return { spectra: examples, atoms: atoms ?? undefined, files: [path] };
    }
    case "vector":
      return libraryOfVector(await readAllFeatures(path, options.memory));
    default:
      return null;
  }
}

export async function readLibrary(path: string, file: FileKind, options?: LibraryOptions): Promise<Library> {
  const library = await findLibrary(path, file, options);
  if (library) return library;
  throw new InputError(`${publicName(path)}: ${knownObstacle(path) ?? "this is no file of spectra. Check the path."}`);
}

/** Every spectrum of a file in any format that docs/spectra.md lists, in the file's order and units. */
export async function readSpectra(path: string): Promise<Spectrum[]> {
  return hidingSecrets(path, async () => (await readLibrary(path, await sniff(path))).spectra);
}

/** False for what may be a raster, such as a path that only GDAL understands. */
export async function isSpectraFile(path: string): Promise<boolean> {
  if (!mayExist(path)) return false;
  const file = await sniff(path);
  const mayBeOther = ["vector", "arrays", "other"].includes(file.kind);
  return !mayBeOther || (await findLibrary(path, file)) !== null;
}
