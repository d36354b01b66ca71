import { localOnly } from "../../storage/paths.js";
import { isoTime } from "../metadata/bands.js";
import type { Scene } from "../scene.js";
import type { Granule } from "./item.js";

/** The scene, with what its Item adds. The file's own facts come first. */
export function withGranule(scene: Scene, granule: Granule, item?: string): Scene {
  const { info } = scene;
  const offered = info.wavelengths ? null : granule.wavelengths;
  const fits = offered?.length === info.bands;
  const misfit =
    offered && !fits
      ? [
          `${info.path}: its STAC Item lists ${offered.length} wavelengths for ${info.bands} bands, so they were not used.`,
        ]
      : [];
  const amendments = {
    ...(fits && { wavelengths: offered, fwhm: granule.fwhm }),
    acquired: info.acquired ?? isoTime(granule.acquired ?? undefined),
    files: [...info.files, ...localOnly(item ? [item] : [])],
    warnings: [...info.warnings, ...misfit],
  };
  return { ...scene, info: { ...info, ...amendments }, mask: granule.mask ?? undefined };
}
