import { InputError } from "../../common/errors.js";
import type { VectorFile } from "../../geo/vector/feature.js";
import { readAllFeatures } from "../../geo/vector/read.js";
import { vectorFormat } from "../../geo/vector/sniff.js";
import { withSource } from "../../storage/location.js";
import { parseFileSetting } from "../source.js";

/** For an option that takes FILE[#text]: all the features of that file, and the text. Null if it may be a raster. */
export async function readIfVector(
  source: string,
  memory?: number,
): Promise<{ file: VectorFile; text: string | null } | null> {
  const { path, text } = parseFileSetting(source);
  if (path === undefined) return null;
  // Some names are no file, and only GDAL can open them. If it cannot, the raster's reader says why.
  const format = await withSource(path, vectorFormat).catch((error: unknown) => {
    if (error instanceof InputError) return null;
    throw error;
  });
  if (!format) return null;
  const file = await readAllFeatures(path, memory);
  return isOfTiles(file) ? null : { file, text };
}

/** A GeoPackage may hold a raster in place of features. */
export function isOfTiles({ hasTiles, features }: VectorFile): boolean {
  return hasTiles && features.every(({ shapes }) => shapes.length === 0);
}
