// Well-known binary (OGC 06-103r4), with the circular arcs of SQL/MM that QGIS and ArcGIS can draw.
import { InputError } from "../../../common/errors.js";
import type { Point } from "../../crs/projection.js";
import { joinPaths, type Path, PathBuilder, type Shape, shapeOf, verticesOf } from "../feature.js";

const TYPE = { point: 1, line: 2, polygon: 3, arcs: 8, compoundCurve: 9, curvePolygon: 10, triangle: 17 };
/** The multi- types, collections and surfaces of patches. */
const COLLECTIONS: readonly number[] = [4, 5, 6, 7, 11, 12, 15, 16];
const DEEPEST = 16;
/** A chord of one degree strays from its arc by 4e-5 of the radius. */
const ARC_STEP = Math.PI / 180;

/** Adds the arc that runs from `a` through `b` to `c`, less its start. It is a full circle if it ends at `a`. */
function addArc(path: PathBuilder, a: Point, b: Point, c: Point): void {
  const [bx, by, cx, cy] = [b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]];
  const isCircle = cx === 0 && cy === 0;
  const [turn, bb, cc] = [2 * (bx * cy - by * cx), bx * bx + by * by, cx * cx + cy * cy];
  const [x, y] = isCircle ? [bx / 2, by / 2] : [(cy * bb - by * cc) / turn, (bx * cc - cx * bb) / turn];
  const [start, radius, direction] = [Math.atan2(-y, -x), Math.hypot(x, y), Math.sign(turn) || 1];
  const full = 2 * Math.PI;
  const sweep = isCircle ? full : (direction * (Math.atan2(cy - y, cx - x) - start) + full) % full;
  for (let angle = ARC_STEP; angle < sweep && Number.isFinite(radius); angle += ARC_STEP) {
    const at = start + direction * angle;
    path.add(a[0] + x + radius * Math.cos(at), a[1] + y + radius * Math.sin(at));
  }
  path.add(...c);
}

function alongArcs(controls: Path): Path {
  const [points, path] = [[...verticesOf([controls])], new PathBuilder()];
  if (points.length > 0) path.add(...points[0]);
  for (let i = 2; i < points.length; i += 2) addArc(path, points[i - 2], points[i - 1], points[i]);
  return path.finish();
}

/** `where` is what an error calls the geometry. */
export function shapesOfWkb(where: string, bytes: Uint8Array): Shape[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const damaged = (): InputError => new InputError(`${where} has a damaged geometry. Repair it, or export it again.`);
  let position = 0;
  const take = (length: number): number => {
    position += length;
    if (position > bytes.length) throw damaged();
    return position - length;
  };

  function geometry(depth: number): Shape[] {
    const isLittle = bytes[take(1)] === 1;
    const integer = (): number => view.getUint32(take(4), isLittle);
    const code = integer();
    // ISO adds 1000 for heights and 2000 for measures; older writers set the two highest bits.
    const extras = [0, 1, 1, 2][Math.floor((code & 0xffff) / 1000) || code >>> 30];
    const type = (code & 0xffff) % 1000;
    if (extras === undefined || depth > DEEPEST) throw damaged();
    const stride = 8 * (2 + extras);
    const vertices = (count: number): Path => {
      const at = take(count * stride);
      return new Float64Array(2 * count).map((_, i) => view.getFloat64(at + (i >> 1) * stride + 8 * (i & 1), isLittle));
    };
    const path = (): Path => {
      const read = vertices(integer());
      if (!read.every(Number.isFinite)) throw damaged();
      return read;
    };
    const many = <T>(read: () => T): T[] => {
      const items: T[] = [];
      for (let left = integer(); left > 0; left--) items.push(read());
      return items;
    };
    const parts = (): Shape[] => many(() => geometry(depth + 1)).flat();
    const partPaths = (): Path[] => parts().flatMap(({ paths }) => paths);
    // An empty point has NaN for its coordinates.
    if (type === TYPE.point)
      return shapeOf("points", [vertices(1)]).filter(({ paths }) => paths[0].every(Number.isFinite));
    if (type === TYPE.line) return shapeOf("line", [path()]);
    if (type === TYPE.arcs) return shapeOf("line", [alongArcs(path())]);
    if (type === TYPE.polygon || type === TYPE.triangle) return shapeOf("polygon", many(path));
    if (type === TYPE.curvePolygon) return shapeOf("polygon", partPaths());
    if (type === TYPE.compoundCurve) return shapeOf("line", [joinPaths(partPaths())]);
    if (COLLECTIONS.includes(type)) return parts();
    throw damaged();
  }
  return geometry(0);
}
