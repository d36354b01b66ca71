// Regions of interest as ENVI 5 saves them: outlines on a map or on the image, and lists of pixels.
import { InputError } from "../../../common/errors.js";
import type { Source } from "../../../storage/source.js";
import { walkXml } from "../../../storage/xml-walk.js";
import { crsFromWkt } from "../../crs/crs.js";
import { type Collector, type Layer, type Path, type Shape, shapeOf } from "../feature.js";
import { CoordinateText } from "./coordinate-text.js";

/** Pixels are listed by column and row from 0, and so lie half a pixel further on. */
const PIXEL_CENTRE = [0.5, 0.5] as const;

function layerOf(definition: string, reference: string): Layer {
  if (definition === "pixeldef") {
    const [, width, height] = /dims=(\d+), ?(\d+)/i.exec(reference)?.map(Number) ?? [];
    return { name: "", crs: null, pixels: { origin: PIXEL_CENTRE, size: width ? { width, height } : undefined } };
  }
  const isOnImage = /^(none)?$/i.test(reference);
  return isOnImage ? { name: "", crs: null, pixels: { origin: [0, 0] } } : { name: "", crs: crsFromWkt(reference) };
}

/** A feature for each definition of each region. */
export async function readRoiXml(source: Source, found: Collector): Promise<void> {
  const coordinates = new CoordinateText(source.name, "spaces");
  const layers = new Map<string, Layer>();
  let [name, reference] = ["", ""];
  let [shapes, rings]: [Shape[][], Path[]] = [[], []];
  await walkXml(source, {
    open(path, attributes): void {
      if (path.at(-1) === "region") name = attributes.name ?? "";
      if (path.at(-2) === "region") [shapes, reference] = [[], ""];
    },
    text(path, piece): void {
      if (path.at(-1) === "coordinates") coordinates.add(piece);
      if (path.at(-1) === "coordsysstr" || path.at(-1) === "spatialref") reference += piece;
    },
    close(path): void {
      const [parent, element] = ["", ...path].slice(-2);
      if (element === "polygon") [shapes[shapes.length], rings] = [shapeOf("polygon", rings), []];
      if (element === "coordinates") {
        const vertices = coordinates.finish();
        if (path.includes("polygon")) rings.push(vertices);
        else shapes.push(/line/.test(parent) ? shapeOf("line", [vertices]) : shapeOf("points", [vertices]));
      }
      if (parent !== "region" || !element.endsWith("def")) return;
      const key = `${element} ${reference}`;
      const layer = layers.get(key) ?? layerOf(element, reference.trim());
      layers.set(key, layer);
      const feature = { layer, properties: { name }, shapes: shapes.flat() };
      const isListed = element === "pixeldef" || element === "geometrydef";
      const cause = `the ROI "${name}" is a rule, such as a threshold. In ENVI, export it as a shapefile or as text.`;
      found.add(isListed ? feature : { ...feature, fault: new InputError(`${source.name}: ${cause}`) });
    },
  });
}
