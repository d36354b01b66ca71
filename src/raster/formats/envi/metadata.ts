import { namedBands } from "../../metadata/band-names.js";
import { bandMetadata } from "../../metadata/bands.js";
import { enmapMetadata } from "../../metadata/enmap.js";
import type { Fields } from "../../metadata/fields.js";
import { auxMetadata } from "../../metadata/gdal-xml.js";
import type { Metadata } from "../../metadata/metadata.js";
import { positionSidecars } from "../../metadata/position-sidecars.js";
import { ESRI } from "./esri.js";
import { enviPosition } from "./position.js";

/** All that a header says besides where the samples lie, the surest first. */
export function enviMetadata(header: Fields, bands: number): Metadata[] {
  return [
    { files: [header.path], ...bandMetadata(header, bands) },
    enviPosition(header),
    namedBands(header.list("band names"), bands),
  ];
}

/** All that is said of a raw file: by its header, and then by the files beside it. */
export async function rawMetadata(dataPath: string, header: Fields, bands: number): Promise<Metadata[]> {
  return [
    ...enviMetadata(header, bands),
    ...(header.text("file type") === ESRI ? await positionSidecars(dataPath) : []),
    ...(await auxMetadata(dataPath, bands, header.text("file type") !== ESRI)),
    await enmapMetadata(dataPath, bands),
  ];
}
