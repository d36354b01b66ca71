import { InputError } from "../../common/errors.js";
import type { Size } from "../../geo/window.js";
import { closingOnError } from "../../storage/source.js";
import type { Lookup, OpenOptions, Scene, SceneInfo } from "../scene.js";
import type { BuiltLookup } from "./geolocation.js";
import { buildLookup } from "./geolocation.js";
import { geolocationOf, holdsPositions } from "./loc.js";
import { lookupFault, lookupOf } from "./lookup.js";

export interface OpenLookup extends BuiltLookup {
  /** The local files that it is read from. */
  readonly files: readonly string[];
}

function sameSize(a: Size, b: Size): boolean {
  return a.width === b.width && a.height === b.height;
}

async function fromTable(scene: Scene, swath: SceneInfo): Promise<Lookup> {
  const { info } = scene;
  if (info.bands !== 2 || !info.georeference.transform) {
    const cause = info.bands === 2 ? "it has no map position" : `it has ${info.bands} bands, not 2 (sample and line)`;
    throw new InputError(
      `${info.path} is not a lookup table: ${cause}. Give --glt the flightline's _glt, _loc or _igm file.`,
    );
  }
  const lookup = lookupOf({ ...info, read: (window) => scene.read(window) }, swath);
  const fault = await lookupFault(lookup, swath);
  if (fault) throw new InputError(`${info.path} is not the lookup table of ${swath.path}: ${fault}. Check --glt.`);
  return lookup;
}

async function fromPositions(scene: Scene, swath: SceneInfo, scratch?: string): Promise<BuiltLookup> {
  const { path, width, height, bands } = scene.info;
  if (!sameSize(scene.info, swath)) {
    throw new InputError(
      `${path} is no lookup table (it has ${bands} bands), nor the positions of ${swath.path} (it has ${width} x ${height} pixels, not ${swath.width} x ${swath.height}). Give --glt the flightline's own _glt, _loc or _igm file.`,
    );
  }
  const lookup = await buildLookup(await geolocationOf(scene), scratch);
  if (typeof lookup !== "string") return lookup;
  throw new InputError(`${path}: its positions cannot place ${swath.path}, because ${lookup}. Check --glt.`);
}

/**
 * What --glt names: a geometric lookup table as AVIRIS and ENVI write it, a raster of each pixel's position, or
 * another product of the same swath that places itself. `open` is openScene.
 */
export async function openGlt(
  path: string,
  swath: SceneInfo,
  open: (path: string, options: OpenOptions) => Promise<Scene>,
  scratch?: string,
): Promise<OpenLookup> {
  const scene = await open(path, { scratch });
  return closingOnError(scene, async () => {
    const { info } = scene;
    const { files } = info;
    if (swath.georeference.transform && info.georeference.transform && sameSize(info, swath)) {
      throw new InputError(`${swath.path} is on the map grid of ${info.path} already. Leave out --glt.`);
    }
    const own = sameSize(info, swath) ? scene.lookup : null;
    if (own || !holdsPositions(info))
      return { ...(own ?? (await fromTable(scene, swath))), files, warnings: [], close: () => scene.close() };
    const built = await fromPositions(scene, swath, scratch);
    return { ...built, files, close: () => built.close().finally(() => scene.close()) };
  });
}
