import { basename } from "node:path";
import { InputError } from "../../common/errors.js";
import { listFolder } from "../../storage/files.js";
import { readText } from "../../storage/location.js";
import { folderOf, joinPath } from "../../storage/paths.js";
import { fileStem, type Library, maskFill } from "../spectrum.js";
import { readAxis } from "../table/axis.js";
import { readBlock } from "../table/block.js";

const TITLE = /^[ \t]*(\S+)[ \t]+Record=[ \t]*\d+:(.*)$/im;
/** A title ends with the spectrometer, letters for the sample's purity, and the kind of measurement. */
const ENDING = /(?:^| )(ASD|BECK|NIC4|AVIRIS)\w* [A-Z]{4}\b.*/;
/** Every ASD spectrum of splib07a and splib07b has these channels. */
const ASD = { channels: 2151, first: 350 };

export function isUsgs(head: string): boolean {
  return TITLE.test(head);
}

async function readRecord(path: string, lines: readonly string[]): Promise<Float64Array> {
  const { columns } = await readBlock(path, lines, lines.findIndex((line) => TITLE.test(line)) + 1, 1);
  return columns[0];
}

/** Beside the spectrum, or above it as in the library's own folders. Those that match more `hints` come first. */
async function wavelengthFiles(path: string, hints: readonly string[]): Promise<string[]> {
  const folders = [".", "..", "../.."].map((up) => joinPath(folderOf(path), up));
  const listed = await Promise.all(
    folders.map(async (folder) => (await listFolder(folder).catch(() => [])).map((name) => joinPath(folder, name))),
  );
  const matches = (file: string): number =>
    hints.filter((hint) => basename(file).toLowerCase().includes(hint.toLowerCase())).length;
  const files = listed.flat().filter((file) => /wavelength.*\.txt$/i.test(basename(file)) && matches(file) > 0);
  return files.sort((a, b) => matches(b) - matches(a));
}

/** A record of the USGS Spectral Library version 7: one column of reflectance, with its wavelengths in another file. */
export async function readUsgs(path: string, lines: readonly string[]): Promise<Library> {
  const [, library = "", padded = ""] = TITLE.exec(lines.find((line) => TITLE.test(line)) ?? "") ?? [];
  const title = padded.replace(/\s+/g, " ").trim();
  if (/^(wavelength|wavenumber|bandpass|resolution)/i.test(title)) {
    throw new InputError(`${path}: this lists a spectrometer's channels. Give a spectrum's file, such as *_AREF.txt.`);
  }
  const values = maskFill(await readRecord(path, lines));
  const spectrum = { name: title.replace(ENDING, "") || fileStem(path), values, reflectanceScale: 1 };
  // The editions that are convolved to a sensor still name the spectrometer that measured.
  const spectrometer = /^splib/i.test(library) ? ENDING.exec(title)?.[1] : undefined;
  for (const file of await wavelengthFiles(path, spectrometer ? [library, spectrometer] : [library])) {
    const listed = await readRecord(file, (await readText(file)).split("\n"));
    if (listed.length !== values.length) continue;
    const { wavelengths } = readAxis(file, [...listed], "microns", (i) => i + 2);
    return { spectra: [{ ...spectrum, wavelengths }], files: [path, file] };
  }
  if (spectrometer === "ASD" && values.length === ASD.channels) {
    return { spectra: [{ ...spectrum, wavelengths: Array.from(values, (_, i) => ASD.first + i) }], files: [path] };
  }
  throw new InputError(
    `${path}: found no wavelength file for its ${values.length} values. Put the library's ` +
      `${library}_Wavelengths_${spectrometer ?? ""}*.txt in the same folder or the one above, and check that both are whole.`,
  );
}
