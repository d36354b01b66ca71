import { join } from "node:path";
import { InputError } from "../../common/errors.js";
import { hasPeer } from "../../common/peer.js";
import { existsOnDisk, fileName, openSource, publicName, withoutExtension } from "../../storage/location.js";
import { closingOnError, type Source, TruncatedError } from "../../storage/source.js";
import { withMaskFile } from "../mask/sidecar.js";
import type { Fields } from "../metadata/fields.js";
import type { OpenOptions, Scene } from "../scene.js";
import { findHeader, isRawName } from "./envi/files.js";
import { readEnviHeader } from "./envi/header.js";
import { openEnvi } from "./envi/open.js";
import { locate } from "./locate.js";
import { type Signature, sniff } from "./sniff.js";

type Opener = (path: string, options: OpenOptions) => Promise<Scene>;

/** Each is loaded only for a file that needs it. */
const CONTAINERS: Readonly<Record<Exclude<Signature, "tiff">, () => Promise<Opener>>> = {
  hdf5: async () => (await import("./hdf5/open.js")).openHdf5,
  matlab: async () => (await import("./matlab/open.js")).openMatlab,
  npy: async () => (await import("./npy/open.js")).openNpy,
  npz: async () => (await import("./npy/archive.js")).openNpz,
  other: async () => (await import("./gdal/open.js")).openWithGdal,
};

const GDAL_NAME = /^(\/vsi\w+[/?]|[A-Z][A-Z\d_]+:(?!\/\/)|vrt:\/\/|<VRTDataset)/;
const DATASET_FOLDER_MARKS: readonly string[] = [".zarray", ".zgroup", "zarr.json", "hdr.adf"];

/** Such as /vsizip/a.zip/b.tif, NETCDF:"a.nc":b or a Zarr folder. */
function onlyGdalOpens(path: string): boolean {
  return existsOnDisk(path)
    ? DATASET_FOLDER_MARKS.some((name) => existsOnDisk(join(path, name)))
    : GDAL_NAME.test(path);
}

async function openAs(container: keyof typeof CONTAINERS, path: string, options: OpenOptions): Promise<Scene> {
  return (await CONTAINERS[container]())(path, options);
}

/** A file with neither a signature nor a header is most often half of an ENVI pair. */
async function openUnknown(path: string, options: OpenOptions): Promise<Scene> {
  const absent = `no ENVI header (${withoutExtension(fileName(path))}.hdr) lies beside it`;
  try {
    return await openAs("other", path, options);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (isRawName(path)) throw new TruncatedError(publicName(path), absent, "incomplete");
    throw new InputError(`${error.message} (If it is raw data: ${absent}.)`, { cause: error });
  }
}

async function openAnyTiff(path: string, data: Source, header: Fields | null, options: OpenOptions): Promise<Scene> {
  const { openTiff, UnusualTiffError } = await import("./tiff/open.js");
  try {
    return await withMaskFile(await openTiff(path, data, header, options), path, options, openByContent);
  } catch (error) {
    if (!(error instanceof UnusualTiffError && hasPeer("gdal-async"))) throw error;
    await data.close();
    return openAs("other", path, options);
  }
}

/** Hands a path to the reader of its format. */
export async function openByContent(path: string, options: OpenOptions): Promise<Scene> {
  if (onlyGdalOpens(path)) return openAs("other", path, options);
  const { dataPath, header: given } = await locate(path);
  if (options.reader === "gdal") return openAs("other", dataPath, options);
  const data = await openSource(dataPath);
  return closingOnError(data, async () => {
    if (data.size === 0) throw new TruncatedError(data.name, "it is empty");
    const signature = await sniff(data);
    const found = given || signature ? null : await findHeader(dataPath);
    const header = found ? await readEnviHeader(found) : given;
    if (header && !signature)
      return withMaskFile(await openEnvi({ path, dataPath }, data, header, options), dataPath, options, openByContent);
    if (signature === "tiff") return openAnyTiff(dataPath, data, given, options);
    await data.close();
    return signature ? openAs(signature, dataPath, options) : openUnknown(dataPath, options);
  });
}
