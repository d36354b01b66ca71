import { InputError } from "../../common/errors.js";
import { fileName, findBeside, publicName } from "../../storage/location.js";
import { closingOnError } from "../../storage/source.js";
import type { OpenOptions, Scene } from "../scene.js";
import { masked } from "./apply.js";

/** Takes over `scene`, and hides what GDAL's .msk beside its data hides, if there is one. `open` opens a TIFF. */
export function withMaskFile(
  scene: Scene,
  dataPath: string,
  { samplesOnly, maskFile, scratch }: OpenOptions,
  open: (path: string, options: OpenOptions) => Promise<Scene>,
): Promise<Scene> {
  return closingOnError(scene, async () => {
    const path = samplesOnly ? maskFile : await findBeside(dataPath, [`${fileName(dataPath)}.msk`]);
    if (!path) return scene;
    const mask = await open(path, { samplesOnly: true, scratch });
    const { info, address } = scene;
    const { width, height, bands } = mask.info;
    if (width !== info.width || height !== info.height) {
      await mask.close();
      const sizes = `${width} x ${height} pixels, and its image has ${info.width} x ${info.height}`;
      throw new InputError(`${publicName(path)}: this mask has ${sizes}. Remove it, or make it again.`);
    }
    const several = bands > 1 ? [`${publicName(path)} has a mask for each band. The first is used for all.`] : [];
    return {
      ...masked(scene, (window) => mask.read(window)),
      info: { ...info, files: [...info.files, path], warnings: [...info.warnings, ...several] },
      address: address && { ...address, options: { ...address.options, maskFile: path } },
      close: () => mask.close().finally(() => scene.close()),
    };
  });
}
