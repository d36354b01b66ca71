import { publicName } from "../storage/location.js";
import { localOnly } from "../storage/paths.js";
import { currentSession, inSession } from "../storage/session.js";
import { withSidecarsOf } from "../storage/sidecars.js";
import { closingOnError } from "../storage/source.js";
import { openByContent } from "./formats/registry.js";
import type { Metadata } from "./metadata/metadata.js";
import type { OpenOptions, Scene, SceneInfo } from "./scene.js";
import { findGranule } from "./stac/locate.js";
import { unusedOptions } from "./unused-options.js";

export { TruncatedError } from "../storage/source.js";

async function withLookup(scene: Scene, glt: string, scratch?: string): Promise<Scene> {
  const { openGlt } = await import("./swath/glt.js");
  const { files, warnings, close: closeLookup, ...lookup } = await openGlt(glt, scene.info, openScene, scratch);
  const close = async (): Promise<void> => {
    await closeLookup();
    await scene.close();
  };
  const { info } = scene;
  const amendments = { files: [...info.files, ...files], warnings: [...info.warnings, ...warnings] };
  return { ...scene, info: { ...info, ...amendments }, lookup, close };
}

/** Where only its shape says which dimension holds an array's bands, the length of --wavelengths says it better. */
async function openByWavelengths(path: string, options: OpenOptions): Promise<Scene> {
  const { wavelengths, variable = "" } = options;
  const first = await openByContent(path, options);
  const { axes, bands, width, height } = first.info;
  if (!wavelengths || axes !== "guessed") return first;
  const fitting = await closingOnError(first, async () => {
    const { readWavelengthFile } = await import("./metadata/wavelength-file.js");
    const lengths = [bands, width, height];
    const readings = await Promise.allSettled(lengths.map((length) => readWavelengthFile(wavelengths, length)));
    return lengths.filter((_, i) => readings[i].status === "fulfilled");
  });
  if (fitting.length !== 1) return first;
  await first.close();
  for (const interleave of ["bip", "bsq"]) {
    const scene = await openByContent(path, { ...options, variable: `${variable}:${interleave}` }).catch(() => null);
    if (scene?.info.bands === fitting[0]) return scene;
    await scene?.close();
  }
  return openByContent(path, { ...options, variable: `${variable}:bil` });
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
    files: localOnly([...new Set([...info.files, ...(given.files ?? [])])]),
    nodata: nodata !== null && info.dtype === "float32" ? Math.fround(nodata) : nodata,
    wavelengths: given.wavelengths ?? info.wavelengths,
    fwhm: given.fwhm ?? info.fwhm,
    warnings: [...info.warnings, ...unusedOptions(info, options)],
  };
}

async function openDescribed(path: string, options: OpenOptions): Promise<Scene> {
  const scene = await openByWavelengths(path, options);
  if (options.samplesOnly) return scene;
  return closingOnError(scene, async () => {
    const described = { ...scene, info: await amended(scene.info, path, options) };
    return options.glt ? withLookup(described, options.glt, options.scratch) : described;
  });
}

async function openFile(path: string, options: OpenOptions = {}): Promise<Scene> {
  const { scratch = currentSession().scratch, signal = currentSession().signal } = options;
  const [scene, warnings] = await withSidecarsOf(path, { scratch, signal }, () => openDescribed(path, options));
  const { info, address } = scene;
  return {
    ...scene,
    info: { ...info, warnings: [...info.warnings, ...warnings] },
    // Other threads find there what has been fetched already.
    address: address && { ...address, options: { scratch, ...address.options } },
  };
}

/** Opens a scene from a path or a URL, telling its format by its content. Either file of an ENVI pair will do, or a STAC Item. */
export async function openScene(path: string, options: OpenOptions = {}): Promise<Scene> {
  const { signal = currentSession().signal, samplesOnly } = options;
  const found = samplesOnly ? null : await inSession({ signal }, () => findGranule(path));
  if (!found) return openFile(path, options);
  const { withGranule } = await import("./stac/describe.js");
  return withGranule(await openFile(found.granule.data, options), found.granule, found.item);
}
