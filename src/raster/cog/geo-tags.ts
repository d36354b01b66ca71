import { geoKeysOf } from "../../geo/crs/geo-keys.js";
import { isDoubleKey } from "../../geo/crs/keys.js";
import type { Crs, Georeference, GeoTransform } from "../../geo/georeference.js";
import { TAG } from "../formats/tiff/tags.js";
import { type Tag, textTag } from "./directory.js";

function doubles(id: number, values: readonly number[]): Tag {
  return { id, type: "double", values };
}

function transformTags(t: GeoTransform): Tag[] {
  const northUp = t[2] === 0 && t[4] === 0 && t[1] > 0 && t[5] < 0;
  if (northUp) return [doubles(TAG.pixelScale, [t[1], -t[5], 0]), doubles(TAG.tiePoints, [0, 0, 0, t[0], t[3], 0])];
  return [doubles(TAG.transformation, [t[1], t[2], 0, t[0], t[4], t[5], 0, t[3], 0, 0, 0, 0, 0, 0, 0, 1])];
}

function crsTags(crs: Crs): Tag[] {
  const keys = Object.entries(geoKeysOf(crs));
  const directory = [1, 1, 0, keys.length];
  const numbers: number[] = [];
  let text = "";
  for (const [name, value] of keys) {
    const key = Number(name);
    if (typeof value === "string") {
      directory.push(key, TAG.geoText, Buffer.byteLength(value) + 1, Buffer.byteLength(text));
      text += `${value}|`;
    } else if (typeof value === "number" && Number.isInteger(value) && !isDoubleKey(key)) {
      directory.push(key, 0, 1, value);
    } else {
      const values = [value].flat();
      directory.push(key, TAG.geoDoubles, values.length, numbers.length);
      numbers.push(...values);
    }
  }
  return [
    { id: TAG.geoKeys, type: "short", values: directory },
    ...(numbers.length > 0 ? [doubles(TAG.geoDoubles, numbers)] : []),
    ...(text ? [textTag(TAG.geoText, text)] : []),
  ];
}

/** The tags that place an image: only what the scene had. */
export function geoTags({ transform, crs, controlPoints, rpc }: Georeference): Tag[] {
  const tiePoints = controlPoints.flatMap(({ column, row, x, y, z }) => [column, row, 0, x, y, z]);
  const tags = transform ? transformTags(transform) : [];
  if (!transform && tiePoints.length > 0) tags.push(doubles(TAG.tiePoints, tiePoints));
  if (crs) tags.push(...crsTags(crs));
  if (rpc) tags.push(doubles(TAG.rpc, rpc));
  return tags;
}
