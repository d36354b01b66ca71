import { InputError, messageOf } from "../../../common/errors.js";
import { checkLimit } from "../../../common/limits.js";
import { loadPeer } from "../../../common/peer.js";
import { redact } from "../../../common/redact.js";
import { forGdal, isFile, publicName } from "../../../storage/location.js";
import { closingOnError } from "../../../storage/source.js";
import { judgeAlpha, maskedByAlpha } from "../../mask/alpha.js";
import { masked } from "../../mask/apply.js";
import { namedBands } from "../../metadata/band-names.js";
import { sceneInfo } from "../../metadata/metadata.js";
import type { OpenOptions, Scene } from "../../scene.js";
import type { BuiltLookup } from "../../swath/geolocation.js";
import { placeByOwnPositions } from "../../swath/geolocation.js";
import { axisNamed } from "../array/axes.js";
import { leafOf, type NamedArray, parseVariable } from "../array/choose.js";
import { chooseArrays } from "../array/families.js";
import { gdalGeolocation } from "./geolocation.js";
import type { Gdal, GdalBand, GdalDataset } from "./library.js";
import { gdalMetadata } from "./metadata.js";
import { gdalReader, gdalShape } from "./reader.js";

/** GDAL's own default is 5% of the machine's memory. */
const CACHE_MEGABYTES = "128";
/** The flags of a mask that GDAL only derives: all valid, from alpha, from no-data. */
const NO_MASK_OF_ITS_OWN = 0x01 | 0x04 | 0x08;

interface Subdataset extends NamedArray {
  readonly address: string;
}

/** GDAL describes each as "[rows x columns] name (type)". */
function subdatasetsOf(dataset: GdalDataset): Subdataset[] {
  const items = dataset.getMetadata("SUBDATASETS");
  return Object.keys(items)
    .filter((key) => key.endsWith("_NAME"))
    .map((key) => {
      const address = items[key];
      const shape = /^\[([\dx]+)\]/.exec(items[key.replace(/NAME$/, "DESC")] ?? "")?.[1] ?? "2x2";
      const name = /^NITF_IM:(\d+)/.exec(address)?.[1] ?? address.replace(/.*:\/*/, "");
      return { name, shape: shape.split("x").map(Number), address };
    });
}

/** The subdatasets to read in turn; none if the dataset's own bands are to be read. */
function chooseParts(
  name: string,
  root: GdalDataset,
  wanted: string,
): { name?: string; arrays: readonly Subdataset[]; warnings: string[] } {
  const all = subdatasetsOf(root);
  if (all.length > 0 && (wanted !== "" || root.bands.count() === 0)) return chooseArrays(name, all, wanted);
  // GDAL opens a netCDF file's only variable as the file itself.
  const only = root.bands.count() > 0 ? root.bands.get(1).getMetadata("").NETCDF_VARNAME : undefined;
  return { name: only?.toLowerCase() === wanted.toLowerCase() ? only : undefined, arrays: [], warnings: [] };
}

/** GDAL takes the first dimension of a netCDF or HDF5 array for the bands, whatever it is. */
function checkBandAxis(name: string, dataset: GdalDataset): string[] {
  const remedy = "Leave out --reader gdal; if the file is classic netCDF, convert it with nccopy -k nc4.";
  const axis = axisNamed(dataset.getMetadata().NETCDF_DIM_EXTRA?.replace(/[{}]/g, ""));
  if (axis === "row" || axis === "column")
    throw new InputError(`${name}: GDAL takes its ${axis}s for bands. ${remedy}`);
  const unnamed = dataset.driver.description === "HDF5Image" && dataset.bands.count() > 1;
  return unnamed
    ? [`${name}: GDAL finds ${dataset.bands.count()} bands. If that is wrong, leave out --reader gdal.`]
    : [];
}

function bandsOf(name: string, dataset: GdalDataset): GdalBand[] {
  checkLimit(name, "bands", dataset.bands.count());
  return Array.from({ length: dataset.bands.count() }, (_, i) => dataset.bands.get(i + 1));
}

/** Anything that GDAL reads, through the optional peer gdal-async, which works on the main thread alone. */
export async function openWithGdal(path: string, options: OpenOptions): Promise<Scene> {
  const name = publicName(path);
  const need = options.reader === "gdal" ? "--reader gdal" : `${name}: it is not a format that is built in, so it`;
  const gdal = loadPeer<Gdal>("gdal-async", need);
  if (!gdal.config.get("GDAL_CACHEMAX")) gdal.config.set("GDAL_CACHEMAX", CACHE_MEGABYTES);
  const opened: GdalDataset[] = [];
  const open = (address: string): GdalDataset => {
    try {
      opened.push(gdal.open(address));
    } catch (error) {
      throw new InputError(
        `${name}: GDAL cannot open it (${redact(messageOf(error))}). Check the path and the format.`,
      );
    }
    return opened[opened.length - 1];
  };
  let lookup: BuiltLookup | null = null;
  const close = async (): Promise<void> => {
    await lookup?.close();
    for (const dataset of opened.splice(0)) dataset.close();
  };
  return closingOnError({ close }, async () => {
    const { name: address, config = {} } = await forGdal(path);
    for (const [key, value] of Object.entries(config)) gdal.config.set(key, value);
    const root = open(address);
    const { name: array, arrays: parts, warnings } = chooseParts(name, root, parseVariable(options.variable).name);
    const datasets = parts.length === 0 ? [root] : parts.map(({ address }) => open(address));
    const [dataset] = datasets;
    warnings.push(...checkBandAxis(name, dataset));
    const bands = datasets.flatMap((each) => bandsOf(name, each));
    if (bands.length === 0) throw new InputError(`${name}: GDAL finds no raster in it. Give an image.`);
    const shape = gdalShape(name, dataset, bands);
    const { read, ...layout } = gdalReader(name, dataset, bands, shape);
    const alpha = judgeAlpha(
      name,
      shape,
      bands.findLastIndex((band) => band.colorInterpretation === "Alpha"),
    );
    const stored = {
      ...shape,
      ...layout,
      bands: alpha.bands,
      path: name,
      format: `${dataset.driver.description} (GDAL)`,
    };
    const info = sceneInfo(stored, [
      { array, files: isFile(path) ? [path] : [], warnings: [...warnings, ...alpha.warnings] },
      ...gdalMetadata(name, dataset, bands.slice(0, alpha.bands)),
      namedBands(parts.length > 1 ? parts.map((part) => leafOf(part.name)) : null, alpha.bands),
    ]);
    const isPlaced = info.georeference.transform || options.unplaced || options.glt;
    const swath = isPlaced ? null : gdalGeolocation(name, dataset, shape, open);
    const placed = swath && (await placeByOwnPositions(swath, options.scratch));
    lookup = placed?.lookup ?? null;
    const withWarnings = { ...info, warnings: [...info.warnings, ...(placed?.warnings ?? [])] };
    const whole = { info: withWarnings, lookup, address: null, read, close };
    const scene = alpha.bands < bands.length ? maskedByAlpha(whole) : whole;
    if (bands[0].getMaskFlags() & NO_MASK_OF_ITS_OWN) return scene;
    const mask = [bands[0].getMaskBand()];
    return masked(scene, gdalReader(name, dataset, mask, gdalShape(name, dataset, mask)).read);
  });
}
