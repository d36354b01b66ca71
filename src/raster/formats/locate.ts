import { InputError } from "../../common/errors.js";
import { fileName, findBeside, publicName, withoutExtension, withSource } from "../../storage/location.js";
import { TruncatedError } from "../../storage/source.js";
import type { Fields } from "../metadata/fields.js";
import { findData, isHeaderName } from "./envi/files.js";
import { enviLayout, readEnviHeader } from "./envi/header.js";
import { endOf } from "./raw/layout.js";

export interface Located {
  readonly dataPath: string;
  /** The header, if that is what the user gave. */
  readonly header: Fields | null;
}

const ENMAP_METADATA = /METADATA\.XML$/i;
const ENMAP_IMAGES: readonly string[] = [".TIF", ".TIFF", "_COG.TIF", "_COG.tiff", ".BSQ", ".BIL", ".BIP", ".JP2"];

async function dataOf(path: string, header: Fields): Promise<string> {
  const interleave = header.text("interleave");
  const tiff = /tif/i.test(`${header.text("file type")} ${interleave}`);
  const found = await findData(path, { tiff, interleave, bytes: tiff ? undefined : endOf(enviLayout(header)) });
  if (found) return found;
  const stem = withoutExtension(fileName(path));
  const names = tiff ? `${stem}.tif` : `${stem}, or the same with .img, .dat, .bil or the like`;
  throw new TruncatedError(header.path, `no data file lies beside this header (${names})`, "incomplete");
}

async function enmapImageOf(path: string): Promise<string> {
  const names = ENMAP_IMAGES.map((ending) => fileName(path).replace(ENMAP_METADATA, `SPECTRAL_IMAGE${ending}`));
  const found = await withSource(path, () => findBeside(path, names));
  if (found) return found;
  throw new InputError(`${publicName(path)}: this is metadata, and no SPECTRAL_IMAGE is beside it. Give the image.`);
}

/** The file that holds the samples, from that file or from one that describes it. */
export async function locate(path: string): Promise<Located> {
  const name = fileName(path);
  if (/\.aux\.xml$/i.test(name))
    throw new InputError(`${publicName(path)}: this holds GDAL's notes on an image. Give the image itself.`);
  if (ENMAP_METADATA.test(name)) return { dataPath: await enmapImageOf(path), header: null };
  const header = isHeaderName(path) ? await readEnviHeader(path) : null;
  return { dataPath: header ? await dataOf(path, header) : path, header };
}
