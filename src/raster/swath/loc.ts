// A raster of each pixel's position: AVIRIS's loc and igm files, and the IGM of ENVI, PARGE and others.
import { InputError } from "../../common/errors.js";
import { sampleAt } from "../../compute/block.js";
import { crsFromEpsg, crsFromWkt } from "../../geo/crs/crs.js";
import { projectionOf } from "../../geo/crs/projection.js";
import { looksLikeWkt } from "../../geo/crs/wkt.js";
import type { Crs } from "../../geo/georeference.js";
import { isHeaderName } from "../formats/envi/files.js";
import { readEnviHeader } from "../formats/envi/header.js";
import type { Scene, SceneInfo } from "../scene.js";
import type { Geolocation } from "./geolocation.js";

const X_NAME = /lon|east|\bx\b/i;
const Y_NAME = /lat|north|\by\b/i;
const UTM_ZONE = /UTM[\s,_-]*(?:zone)?[\s:=_]*(\d{1,2})[\s,_]*(north|south|n\b|s\b)/i;
const PROBED_ROWS = 16;

/** The bands of x and y, if the bands' names tell. */
function namedAxes({ bandNames }: SceneInfo): [x: number, y: number] | null {
  const [x, y] = [X_NAME, Y_NAME].map(
    (pattern) => bandNames?.findIndex((name) => pattern.test(name.replace(/_/g, " "))) ?? -1,
  );
  return x >= 0 && y >= 0 && x !== y ? [x, y] : null;
}

/** A lookup table has two bands of whole numbers, on a map. */
export function holdsPositions(info: SceneInfo): boolean {
  const mayBeTable = info.bands === 2 && (info.georeference.transform !== null || !info.dtype.startsWith("float"));
  return mayBeTable ? /lon|east/i.test(info.bandNames?.join() ?? "") : info.bands >= 2 && info.bands <= 4;
}

/** Whether most positions could be a longitude and a latitude. */
async function areDegrees({ info, read }: Scene, [x, y]: readonly number[]): Promise<boolean> {
  let lead = 0;
  for (let i = 0; i < PROBED_ROWS; i++) {
    const row = Math.floor(((i + 0.5) * info.height) / PROBED_ROWS);
    const block = await read({ column: 0, row, width: info.width, height: 1 });
    for (let column = 0; column < info.width; column++) {
      const [east, north] = [sampleAt(block, 0, column, x), sampleAt(block, 0, column, y)];
      // Fill is the same in both.
      if (east !== north && !Number.isNaN(east + north))
        lead += Math.abs(east) <= 360 && Math.abs(north) <= 90 ? 1 : -1;
    }
  }
  return lead >= 0;
}

/** With no `map info`, a header names its system in a WKT or, as AVIRIS does, in its description. */
async function statedCrs({ files, georeference }: SceneInfo): Promise<Crs | null> {
  if (georeference.crs) return georeference.crs;
  const path = files.find(isHeaderName);
  const header = path ? await readEnviHeader(path) : null;
  const wkt = header?.text("coordinate system string");
  if (wkt && looksLikeWkt(wkt)) return crsFromWkt(wkt);
  const [, zone, side] = UTM_ZONE.exec(`${header?.text("description")} ${header?.text("band names")}`) ?? [];
  if (!(Number(zone) >= 1 && Number(zone) <= 60)) return null;
  return crsFromEpsg((/^n/i.test(side) ? 32600 : 32700) + Number(zone));
}

export async function geolocationOf(scene: Scene): Promise<Geolocation> {
  const { info } = scene;
  const named = namedAxes(info);
  const axes = named ?? [0, 1];
  const stated = await statedCrs(info);
  const isProjected = stated !== null && (await projectionOf(stated))?.metresPerUnit !== null;
  const saysDegrees = named !== null && /lon/i.test(info.bandNames?.[named[0]] ?? "");
  const inDegrees = (saysDegrees || !isProjected) && (await areDegrees(scene, axes));
  const crs = inDegrees === isProjected ? null : stated;
  if (!crs && !inDegrees) {
    throw new InputError(
      `${info.path}: its first two bands are not a longitude and a latitude, and it names no projection. ` +
        'If they are eastings and northings, add a "coordinate system string" to its header, or a line such as ' +
        '"description = {UTM zone 11 North}".',
    );
  }
  const { nodata, gains, offsets, width, height } = info;
  const [x, y] = axes.map((band) => ({ band, nodata, gains, offsets, read: scene.read }));
  return { name: info.path, width, height, x, y, crs: crs ?? crsFromEpsg(4326), inDegrees };
}
