// The one way to read features, whatever their format and wherever it lives.

import { Allowance } from "../../common/allowance.js";
import { InputError } from "../../common/errors.js";
import { checkLimit } from "../../common/limits.js";
import { openArchive } from "../../storage/archive.js";
import { fileName, findBeside, sizeOfFile, withoutExtension, withSource } from "../../storage/location.js";
import type { Source } from "../../storage/source.js";
import { chooseFeatures } from "./choose.js";
import { Collector, TOO_LARGE, type VectorFile } from "./feature.js";
import { readRoiText } from "./formats/envi-roi-text.js";
import { readRoiXml } from "./formats/envi-roi-xml.js";
import { readGeoJson } from "./formats/geojson.js";
import { readGeoPackage } from "./formats/geopackage.js";
import { readKml } from "./formats/kml.js";
import { type PartReader, readShapefile } from "./formats/shapefile.js";
import { type VectorFormat, vectorFormat } from "./sniff.js";

export interface VectorOptions {
  /** Takes only the features that it picks, as in FILE#text. */
  readonly text?: string | null;
  /** The bytes that the run may use. A file that needs more is refused, with the figure. */
  readonly memory?: number;
}

/** Reads the file beside the one that was named whose name ends so. Undefined if there is none. */
type SidecarReader = PartReader;
type Reader = (source: Source, found: Collector, readSidecar: SidecarReader) => Promise<void>;

const SHAPEFILE_PARTS = ["shx", "dbf", "prj", "cpg"];

async function readZippedShapefiles(source: Source, found: Collector): Promise<void> {
  const archive = await openArchive(source);
  for (const name of archive.names.filter((member) => /\.shp$/i.test(member))) {
    const stem = withoutExtension(name);
    const readPart: PartReader = (extension, use) => archive.read(`${stem}.${extension}`, use);
    await archive.read(name, (shp) => readShapefile(shp, stem.replace(/.*[/\\]/s, ""), readPart, found));
  }
}

/** GDAL puts each layer in a document of its own, and links to them from the first. */
async function readKmz(source: Source, found: Collector): Promise<void> {
  const archive = await openArchive(source);
  for (const name of archive.names.filter((member) => /\.kml$/i.test(member)))
    await archive.read(name, (kml) => readKml(kml, found));
}

const READERS: Readonly<Record<VectorFormat, Reader>> = {
  GeoJSON: readGeoJson,
  Shapefile: (source, found, readSidecar) =>
    readShapefile(source, withoutExtension(fileName(source.name)), readSidecar, found),
  "zipped Shapefile": readZippedShapefiles,
  async GeoPackage(source, found, readSidecar): Promise<void> {
    const readWith = (log?: Source): Promise<true> => readGeoPackage(source, log, found).then(() => true);
    if (!(await readSidecar("wal", readWith))) await readWith();
  },
  async KML(source, found): Promise<void> {
    if (await readKml(source, found)) found.warnings.push(`${source.name}: its links to other files are not followed.`);
  },
  KMZ: readKmz,
  "ENVI ROI (XML)": readRoiXml,
  "ENVI ROI (text)": readRoiText,
};

function findSidecar(path: string, ending: string): Promise<string | null> {
  const name = fileName(path);
  return findBeside(path, [ending === "wal" ? `${name}-wal` : `${withoutExtension(name)}.${ending}`]);
}

/** The files beside a vector that belong to it, told by its name alone. A GIS leaves an empty log by only opening it. */
export async function vectorSidecars(path: string): Promise<string[]> {
  const name = fileName(path);
  const endings = /\.shp$/i.test(name) ? SHAPEFILE_PARTS : /\.gpkg$/i.test(name) ? ["wal"] : [];
  const found = await Promise.all(endings.map((ending) => findSidecar(path, ending)));
  const present = found.filter((sidecar) => sidecar !== null);
  const sizes = await Promise.all(present.map(sizeOfFile));
  return present.filter((_, i) => sizes[i]);
}

/** The same file with only the features that `text` picks. It fails if one of those has a damaged geometry. */
export function chooseFrom(file: VectorFile, text: string | null): VectorFile {
  const features = text === null ? file.features : chooseFeatures(file.path, file.features, text);
  const fault = features.find((feature) => feature.fault)?.fault;
  if (fault) throw fault;
  return { ...file, features };
}

/** Every feature, damaged ones included, for a caller that looks at them all before it chooses. */
export function readAllFeatures(path: string, memory?: number): Promise<VectorFile> {
  return withSource(path, async (source) => {
    const format = await vectorFormat(source);
    if (!format) {
      const formats =
        "GeoJSON, a Shapefile (its .shp, or a ZIP), a GeoPackage, KML, KMZ, or ENVI's ROIs as XML or text";
      throw new InputError(`${source.name}: this is no file of points, lines or polygons. Give ${formats}.`);
    }
    if (format !== "GeoPackage") checkLimit(source.name, "libraryBytes", source.size);
    const [files, found] = [[path], new Collector(new Allowance(source.name, memory))];
    await READERS[format](source, found, async (ending, use) => {
      const sidecar = await findSidecar(path, ending);
      if (sidecar === null) return undefined;
      files.push(sidecar);
      return withSource(sidecar, use);
    });
    found.allowance.check(TOO_LARGE);
    const { features, warnings, hasTiles } = found;
    return { path: source.name, format, files, features, warnings, hasTiles };
  });
}

/** The features of a GeoJSON, Shapefile, GeoPackage, KML, KMZ or file of ENVI ROIs, with their properties. */
export async function readVector(path: string, { text = null, memory }: VectorOptions = {}): Promise<VectorFile> {
  return chooseFrom(await readAllFeatures(path, memory), text);
}
