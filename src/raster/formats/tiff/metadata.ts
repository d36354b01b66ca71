import { InputError } from "../../../common/errors.js";
import { enmapMetadata } from "../../metadata/enmap.js";
import type { Fields } from "../../metadata/fields.js";
import { auxMetadata, tagMetadata } from "../../metadata/gdal-xml.js";
import type { Metadata } from "../../metadata/metadata.js";
import { positionSidecars } from "../../metadata/position-sidecars.js";
import { findHeader } from "../envi/files.js";
import { readEnviHeader } from "../envi/header.js";
import { enviMetadata } from "../envi/metadata.js";
import type { TiffLayout } from "./layout.js";
import { tiffPosition } from "./position.js";

/** gdal_translate -unscale x.img x.tif leaves the header of x.img beside floats that have its gains in them. */
function mayBeUnscaled(header: Fields, { dtype }: TiffLayout): boolean {
  return dtype.startsWith("float") && !/tiff/i.test(header.text("file type") ?? "");
}

function withoutGains(part: Metadata, header: Fields, { name }: TiffLayout): Metadata {
  if (!(part.gains ?? part.offsets)) return part;
  const warning =
    `${header.path}: its gains and offsets are not taken for ${name}, whose floats may have them already. ` +
    'If it is that file\'s own header, give it "file type = TIFF".';
  return { ...part, gains: null, offsets: null, warnings: [...(part.warnings ?? []), warning] };
}

/** A header that lies beside the TIFF may belong to another file of the same name. One that the user gave must fit. */
async function headerMetadata(path: string, layout: TiffLayout, given: Fields | null): Promise<Metadata[]> {
  const found = given ? null : await findHeader(path);
  try {
    const header = found ? await readEnviHeader(found) : given;
    if (!header) return [];
    const own = [layout.width, layout.height, layout.bands];
    const stated = ["samples", "lines", "bands"].map((key, axis) => header.count(key, own[axis]));
    if (stated.join() === own.join()) {
      const said = enviMetadata(header, layout.bands);
      return given || !mayBeUnscaled(header, layout) ? said : said.map((part) => withoutGains(part, header, layout));
    }
    const sizes = `${stated.join(" x ")} samples, and ${layout.name} has ${own.join(" x ")}`;
    throw new InputError(`${header.path}: it describes ${sizes}. Check that the two belong together.`);
  } catch (error) {
    if (given || !(error instanceof InputError)) throw error;
    return [{ warnings: [`${error.message} The header is ignored.`] }];
  }
}

/** All that is said of a TIFF, in GDAL's order of trust and then from the files that GDAL does not read. */
export async function tiffMetadata(path: string, layout: TiffLayout, header: Fields | null): Promise<Metadata[]> {
  const { name, pages, bands, nodata } = layout;
  const position = await tiffPosition(pages[0]);
  const aux = await auxMetadata(path, bands);
  const own = tagMetadata(name, await pages[0].text("gdalMetadata"), bands);
  return [
    ...aux,
    { ...position, nodata },
    ...own,
    ...(position.transform ? [] : await positionSidecars(path)),
    ...(await headerMetadata(path, layout, header)),
    await enmapMetadata(path, bands),
  ];
}
