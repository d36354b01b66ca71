import type { BandStatistics } from "../../compute/kernels/statistics.js";
import type { BandLabel } from "../../raster/cog/options.js";
import type { SceneInfo } from "../../raster/scene.js";
import { TRUE_COLOUR_NM } from "../../stages/score/layers.js";
import { PARTS, type Part, type ScoredTarget } from "../../stages/score/scored-scene.js";
import { type Output, writeLayer } from "./output.js";
import { colourStyle, rampStyle } from "./styles.js";

export type SceneBands = Pick<SceneInfo, "wavelengths" | "fwhm">;

function labelOf(part: Part, band: number, { wavelengths, fwhm }: SceneBands): BandLabel {
  if (part === "coefficients") return { description: `atom ${band + 1}` };
  if (!wavelengths) return { description: `band ${band + 1}` };
  const wavelength = wavelengths[band];
  return { description: `${Number(wavelength.toFixed(2))} nm`, wavelength, fwhm: fwhm?.[band] };
}

/** Of the bands that hold data: those nearest to true colour where the scene has it, else three far apart. */
function spectralStyle(part: Part, statistics: readonly BandStatistics[], { wavelengths }: SceneBands): string {
  const used = [...statistics.keys()].filter((band) => statistics[band].count > 0);
  if (used.length === 0) return rampStyle(0, 1);
  const nearest = (centres: readonly number[], wanted: number): number =>
    used.reduce((best, band) => (Math.abs(centres[band] - wanted) < Math.abs(centres[best] - wanted) ? band : best));
  const natural = wavelengths ? TRUE_COLOUR_NM.map((wanted) => nearest(wavelengths, wanted)) : [];
  const apart = [0.75, 0.5, 0.25].map((share) => used[Math.floor(share * used.length)]);
  const bands = new Set(natural).size === 3 ? natural : apart;
  const channels = bands.map((band) => {
    const { minimum, maximum, mean, deviation } = statistics[band];
    // DS is a departure of either sign, so its zero is mid-grey.
    const reach = Math.max(-minimum, maximum);
    if (part === "foreground") return { band, low: -reach, high: reach };
    return { band, low: Math.max(minimum, mean - 2 * deviation), high: Math.min(maximum, mean + 2 * deviation) };
  });
  return colourStyle(channels);
}

/** Writes those of S, L and DS that were asked for, discards their grids, and returns their files' names. */
export async function writeParts(
  output: Output,
  stem: string,
  parts: ScoredTarget["parts"],
  scene: SceneBands,
): Promise<Record<string, string>> {
  const files: Record<string, string> = {};
  for (const part of PARTS) {
    const grid = parts[part];
    if (!grid) continue;
    const bands = Array.from({ length: grid.bands }, (_, band) => labelOf(part, band, scene));
    // S and DS are zero but for a few pixels, of either sign, which a mean would wash out.
    const overviews = part === "background" ? "mean" : "magnitude";
    await writeLayer(output, `${stem}.${part}`, { grids: [grid], bands, overviews }, (statistics) =>
      part === "coefficients"
        ? rampStyle(statistics[0].minimum, statistics[0].maximum)
        : spectralStyle(part, statistics, scene),
    );
    await grid.discard?.();
    files[part] = `${stem}.${part}.tif`;
  }
  return files;
}
