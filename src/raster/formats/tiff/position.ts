import { crsFromGeoKeys } from "../../../geo/crs/crs.js";
import { type GeoKeys, KEY } from "../../../geo/crs/keys.js";
import { type ControlPoint, type GeoTransform, shiftedTransform } from "../../../geo/georeference.js";
import type { Metadata } from "../../metadata/metadata.js";
import type { Directory } from "./directory.js";
import { TAG } from "./tags.js";

const PIXEL_IS_POINT = 2;

const MOST_VALUES = 2 ** 20;

async function readGeoKeys(page: Directory): Promise<GeoKeys> {
  const list = await page.numbers("geoKeys", 0, 2 ** 12);
  const doubles = await page.numbers("geoDoubles", 0, 2 ** 12);
  const text = await page.bytes("geoText", 0, 2 ** 16);
  const keys: Record<number, GeoKeys[number]> = {};
  for (let at = 4; at + 4 <= Math.min(list.length, 4 + 4 * list[3]); at += 4) {
    const [key, home, count, start] = list.slice(at, at + 4);
    if (home === 0) keys[key] = start;
    else if (home === TAG.geoText) keys[key] = text.toString("utf8", start, start + count).replace(/\|?\0?$/, "");
    else {
      const values = (home === TAG.geoDoubles ? doubles : list).slice(start, start + count);
      if (values.length > 0) keys[key] = values.length === 1 ? values[0] : values;
    }
  }
  return keys;
}

function transformOf(
  scale: readonly number[],
  ties: readonly number[],
  matrix: readonly number[],
): GeoTransform | null {
  if (scale[0] && scale[1] && ties.length >= 6) {
    // Like GDAL, take a negative scale in y for a slip of the writer's, and not for south-up.
    const [dx, dy] = [scale[0], -Math.abs(scale[1])];
    return [ties[3] - ties[0] * dx, dx, 0, ties[4] - ties[1] * dy, 0, dy];
  }
  return matrix.length === 16 ? [matrix[3], matrix[0], matrix[1], matrix[7], matrix[4], matrix[5]] : null;
}

/** The position in a TIFF's own tags, counted from the corner of a pixel also where the file counts from its centre. */
export async function tiffPosition(page: Directory): Promise<Metadata> {
  const keys = await readGeoKeys(page);
  const shift = keys[KEY.rasterType] === PIXEL_IS_POINT ? 0.5 : 0;
  const ties = await page.numbers("tiePoints", 0, MOST_VALUES);
  const stated = transformOf(await page.numbers("pixelScale", 0, 3), ties, await page.numbers("transformation", 0, 17));

  const controlPoints: ControlPoint[] = [];
  for (let at = 0; !stated && at + 6 <= ties.length; at += 6)
    controlPoints.push({
      column: ties[at] + shift,
      row: ties[at + 1] + shift,
      x: ties[at + 3],
      y: ties[at + 4],
      z: ties[at + 5],
    });
  const rpc = await page.numbers("rpc", 0, 93);
  const hasCrs = keys[KEY.model] || Object.keys(keys).some((key) => Number(key) >= KEY.geographic);
  return {
    transform: stated && shiftedTransform(stated, -shift, -shift),
    crs: hasCrs ? crsFromGeoKeys(keys) : null,
    controlPoints,
    rpc: rpc.length === 92 ? rpc : null,
  };
}
