// The placemarks of KML 2.2 (OGC 07-147r2), which is always in WGS 84.
import { InputError } from "../../../common/errors.js";
import type { Source } from "../../../storage/source.js";
import { detached } from "../../../storage/text-pieces.js";
import { walkXml } from "../../../storage/xml-walk.js";
import { crsFromEpsg } from "../../crs/crs.js";
import { type Collector, type Layer, type Path, type Shape, shapeOf } from "../feature.js";
import { CoordinateText } from "./coordinate-text.js";

const WGS84 = crsFromEpsg(4326);
const CONTAINERS: readonly string[] = ["document", "folder"];

/** Reads a document's placemarks, each in the layer of its folder. Returns whether it links to other documents. */
export async function readKml(source: Source, found: Collector): Promise<boolean> {
  const coordinates = new CoordinateText(source.name, "commas");
  const layers: Layer[] = [{ name: "", crs: WGS84 }];
  let placemark: { properties: Map<string, string>; shapes: Shape[] } | null = null;
  let rings: Path[] = [];
  let [text, dataName, hasLinks] = ["", "", false];

  function shapesAt(path: readonly string[]): Shape[] {
    const [parent, element] = path.slice(-2);
    if (element === "polygon") return shapeOf("polygon", rings);
    if (element === "track") return shapeOf("line", [coordinates.finish()]);
    if (element !== "coordinates") return [];
    const vertices = coordinates.finish();
    if (parent === "point" && vertices.length > 2)
      throw new InputError(
        `${source.name}: a point has several positions. Write one, with decimal points: 11.28,48.08.`,
      );
    if (parent === "point") return shapeOf("points", [vertices]);
    if (!path.includes("polygon")) return shapeOf("line", [vertices]);
    if (path.includes("outerboundaryis")) rings.unshift(vertices);
    else rings.push(vertices);
    return [];
  }

  await walkXml(source, {
    open(path, attributes): void {
      const element = path[path.length - 1];
      text = "";
      if (CONTAINERS.includes(element)) layers.push(layers[layers.length - 1]);
      if (element === "placemark")
        placemark = { properties: new Map(attributes.id ? [["id", attributes.id]] : []), shapes: [] };
      if (element === "polygon") rings = [];
      if (element === "data" || element === "simpledata") dataName = attributes.name ?? "";
      if (element === "networklink") hasLinks = true;
    },
    text(path, piece): void {
      if (placemark && path.at(-1) === "coordinates") coordinates.add(piece);
      else text += piece;
    },
    close(path): void {
      const [parent, element] = ["", ...path].slice(-2);
      const layer = layers[layers.length - 1];
      if (CONTAINERS.includes(element)) layers.pop();
      if (element === "name" && CONTAINERS.includes(parent))
        layers[layers.length - 1] = { ...layer, name: text.trim() };
      if (!placemark) return;
      const { properties, shapes } = placemark;
      const isOwn = parent === "placemark" && (element === "name" || element === "description");
      const isData = element === "simpledata" || (element === "value" && parent === "data");
      if (isOwn || isData) properties.set(isOwn ? element : dataName, detached(text.trim()));
      // A GPS track lists each position in an element of its own, with spaces between its numbers.
      if (element === "coord") coordinates.add(`${text.trim().replace(/\s+/g, ",")} `);
      shapes.push(...shapesAt(path));
      if (element !== "placemark") return;
      found.add({ layer, properties: Object.fromEntries(properties), shapes });
      placemark = null;
    },
  });
  return hasLinks;
}
