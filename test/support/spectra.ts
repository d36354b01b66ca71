import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { NO_GEOREFERENCE } from "../../src/geo/georeference.js";
import type { Scene, SceneInfo } from "../../src/raster/scene.js";

export const range = (length, first = 0, step = 1) => Array.from({ length }, (_, i) => first + i * step);

export function put(folder: string, name: string, content: string | Uint8Array) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export function infoOf(facts: Partial<SceneInfo> = {}): SceneInfo {
  const { width = 40, height = 30 } = facts;
  return {
    ...{ path: "scene", format: "test", files: [], width, height, bands: facts.wavelengths?.length ?? 6 },
    ...{ dtype: "float64", nodata: null, wavelengths: null, fwhm: null, goodBands: null, gains: null, offsets: null },
    ...{ reflectanceScale: null, acquired: null, georeference: NO_GEOREFERENCE, chunk: { width, height: 4 } },
    ...{ warnings: [], ...facts },
  } as SceneInfo;
}

/** Unless told otherwise, a pixel's first two bands are its row and column. */
export function sceneOf(facts = {}, value = (row, column, band) => [row, column][band] ?? -band, lookup = null): Scene {
  const info = infoOf(facts);
  const { bands } = info;
  return {
    info,
    lookup,
    address: null,
    async read({ column, row, width, height }) {
      const data = new Float64Array(width * height * bands).map((_, i) => {
        const pixel = Math.floor(i / bands);
        return value(row + Math.floor(pixel / width), column + (pixel % width), i % bands);
      });
      return { width, height, data, bandStride: 1, columnStride: bands, rowStride: bands * width };
    },
    async close() {},
  };
}

/** The "row,column" of each example that a target took from a `sceneOf`. */
export const pixelsOf = ({ spectra }) => spectra.map((values) => `${values[0]},${values[1]}`);

export function asdFile(first, step, target, reference, { version = "as7", type = 1, description = "" } = {}) {
  const header = Buffer.alloc(484);
  header.write(version);
  header[186] = type;
  header.writeFloatLE(first, 191);
  header.writeFloatLE(step, 195);
  header[199] = version === "ASD" ? 0 : 2;
  header.writeUInt16LE(target.length, 204);
  if (version === "ASD") return Buffer.concat([header, Buffer.from(Float32Array.from(target).buffer)]);
  const between = Buffer.alloc(20);
  between.writeInt16LE(reference ? -1 : 0);
  between.writeUInt16LE(description.length, 18);
  const doubles = (values) => Buffer.from(Float64Array.from(values).buffer);
  const white = doubles(reference ?? target.map(() => 0));
  return Buffer.concat([header, doubles(target), between, Buffer.from(description), white]);
}

/** Each writes a reflectance in 0..1, named "roof", as its format has it, and returns the path. */
export const SPECTRUM_WRITERS: Record<string, (folder: string, nm: number[], values: number[]) => string> = {
  "CSV by columns": (folder, nm, values) =>
    put(folder, "columns.csv", `wavelength,roof\n${nm.map((x, i) => `${x},${values[i]}\n`).join("")}`),
  "CSV by rows": (folder, nm, values) => put(folder, "rows.csv", `site,name,${nm}\nyard,roof,${values}\n`),
  "TSV with decimal commas": (folder, nm, values) => {
    const rows = nm.map((x, i) => `${x / 1000}\t${values[i] * 100}\r\n`.replaceAll(".", ","));
    return put(folder, "commas.tsv", `Field day\r\n\r\nWavelength (µm)\troof\r\n${rows.join("")}`);
  },
  "ENVI plot": (folder, nm, values) => {
    const rows = nm.map((x, i) => `  ${x / 1000}  ${values[i] * 10000}\n`).join("");
    return put(folder, "plot.txt", `ENVI ASCII Plot File [Mon]\nColumn 1: Wavelength\nColumn 2: roof~~1\n${rows}`);
  },
  "ENVI library": (folder, nm, values) => {
    const shape = `samples = ${nm.length}\nlines = 1\nbands = 1\ndata type = 5\nbyte order = 1`;
    const names = `spectra names = {roof}\nwavelength = {${nm.join(", ")}}`;
    put(folder, "library.hdr", `ENVI\nfile type = ENVI Spectral Library\n${shape}\n${names}\n`);
    return put(folder, "library.sli", Buffer.from(Float64Array.from(values).buffer).swap64());
  },
  ECOSTRESS: (folder, nm, values) => {
    const units = "X Units: Wavelength (micrometers)\nY Units: Reflectance (percent)";
    const rows = nm.map((x, i) => `${x / 1000}\t${values[i] * 100}\n`).join("");
    return put(folder, "roof.spectrum.txt", `Name: roof\n${units}\nNumber of X Values: ${nm.length}\n\n${rows}`);
  },
  USGS: (folder, nm, values) => {
    const record = (title, numbers) =>
      ` splib07a Record=1: ${title}\n${numbers.map((x) => ` ${x.toExponential()}\n`).join("")}`;
    put(
      folder,
      "splib07a_Wavelengths_BECK.txt",
      record(
        "Wavelengths BECK",
        nm.map((x) => x / 1000),
      ),
    );
    return put(folder, "splib07a_roof_BECKa_AREF.txt", record("roof   BECKa AREF", values));
  },
  ASD: (folder, nm, values) => {
    const white = nm.map((x) => 9000 - x);
    const step = (nm[nm.length - 1] - nm[0]) / (nm.length - 1);
    const counts = values.map((value, i) => value * white[i]);
    return put(folder, "roof.asd", asdFile(nm[0], step, counts, white, { description: "panel 2" }));
  },
  "ASD text": (folder, nm, values) => {
    const header =
      "\nText conversion of header file C:\\roof.asd\n-----\n\0\0\0\nChannel 1 wavelength = 350 wavelength step = 1";
    return put(
      folder,
      "roof.asd.txt",
      `${header}\n\nWavelength\troof\n${nm.map((x, i) => `${x}\t ${values[i]} \n`).join("")}`,
    );
  },
  "Spectral Evolution": (folder, nm, values) => {
    const headings = "Wvl\tRad. (Ref.)\tRad. (Target)\tReflect. %";
    const rows = nm.map((x, i) => ` ${x}\t2.0E-002\t${values[i] / 50}\t ${values[i] * 100}\n`).join("");
    return put(folder, "roof.sed", `Version: 2.3\nChannels: ${nm.length}\nData:\n${headings}\n${rows}`);
  },
  SVC: (folder, nm, values) => {
    const rows = nm.map((x, i) => `${x}  500.00  ${values[i] * 500}  ${values[i] * 100}\n`).join("");
    return put(folder, "roof.sig", `/*** Spectra Vista SIG Data ***/\nname= roof.sig\ndata= \n${rows}`);
  },
};
