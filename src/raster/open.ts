import { isUrl, publicName } from "../storage/location.js";
import { closingOnError } from "../storage/source.js";
import { openByContent } from "./formats/registry.js";
import type { Metadata } from "./metadata/metadata.js";
import type { OpenOptions, Scene, SceneInfo } from "./scene.js";

export { TruncatedError } from "../storage/source.js";

async function withLookup(scene: Scene, glt: string): Promise<Scene> {
  const {
    files,
    close: closeLookup,
    ...lookup
  } = await (await import("./swath/glt.js")).openGlt(glt, scene.info, openScene);
  const close = async (): Promise<void> => {
    await closeLookup();
    await scene.close();
  };
  return { ...scene, info: { ...scene.info, files: [...scene.info.files, ...files] }, lookup, close };
}

/** The info as the user's options amend it, with no secret of a URL in it. */
async function amended(info: SceneInfo, path: string, options: OpenOptions): Promise<SceneInfo> {
  const given: Metadata = options.wavelengths
    ? await (await import("./metadata/wavelength-file.js")).readWavelengthFile(options.wavelengths, info.bands)
    : {};
  const nodata = options.nodata ?? info.nodata;
  return {
    ...info,
    path: publicName(path),
    files: [...new Set([...info.files, ...(given.files ?? [])])].filter((file) => !isUrl(file)),
    nodata: nodata !== null && info.dtype === "float32" ? Math.fround(nodata) : nodata,
    wavelengths: given.wavelengths ?? info.wavelengths,
    fwhm: given.fwhm ?? info.fwhm,
  };
}

/** Opens a scene from a path or a URL, telling its format by its content. Of an ENVI pair, either file will do. */
export async function openScene(path: string, options: OpenOptions = {}): Promise<Scene> {
  const scene = await openByContent(path, options);
  if (options.samplesOnly) return scene;
  return closingOnError(scene, async () => {
    const described = { ...scene, info: await amended(scene.info, path, options) };
    return options.glt ? withLookup(described, options.glt) : described;
  });
}
