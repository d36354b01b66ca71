import { InputError } from "../../common/errors.js";
import { closingOnError } from "../../storage/source.js";
import type { Lookup, Scene, SceneInfo } from "../scene.js";
import { lookupFault, lookupOf } from "./lookup.js";

export interface OpenLookup extends Lookup {
  /** The local files that it is read from. */
  readonly files: readonly string[];
  close(): Promise<void>;
}

/** A geometric lookup table as AVIRIS and ENVI write it. `open` is openScene. */
export async function openGlt(
  path: string,
  swath: SceneInfo,
  open: (path: string) => Promise<Scene>,
): Promise<OpenLookup> {
  const scene = await open(path);
  return closingOnError(scene, async () => {
    const { info } = scene;
    if (info.bands !== 2 || !info.georeference.transform) {
      const cause = info.bands === 2 ? "it has no map position" : `it has ${info.bands} bands, not 2 (sample and line)`;
      throw new InputError(`${info.path} is not a lookup table: ${cause}. Give --glt the flightline's _glt file.`);
    }
    if (swath.georeference.transform && swath.width === info.width && swath.height === info.height) {
      throw new InputError(`${swath.path} is on the map grid of ${info.path} already. Leave out --glt.`);
    }
    const lookup = lookupOf({ ...info, read: (window) => scene.read(window) }, swath);
    const fault = await lookupFault(lookup, swath);
    if (fault) throw new InputError(`${info.path} is not the lookup table of ${swath.path}: ${fault}. Check --glt.`);
    return { ...lookup, files: info.files, close: () => scene.close() };
  });
}
