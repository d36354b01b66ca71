import type { Shape } from "../formats/raw/layout.js";
import type { Scene } from "../scene.js";
import { masked } from "./apply.js";

export interface Alpha {
  /** How many bands hold data. If that is fewer than the file's, its last is alpha. */
  readonly bands: number;
  readonly warnings: string[];
}

/** What to make of the band that a file marks as alpha, counted from 0; -1 if it marks none. */
export function judgeAlpha(name: string, { bands, dtype }: Shape, alpha: number): Alpha {
  if (alpha < 0 || bands === 1) return { bands, warnings: [] };
  // GDAL marks the last of any four bands of bytes as alpha, even if it is the near infrared.
  if (alpha === bands - 1 && !(bands === 4 && dtype === "uint8")) return { bands: alpha, warnings: [] };
  const warning = `${name}: band ${alpha + 1} is marked as alpha, but may be data and is read as such. If it is not, leave it out with --bands.`;
  return { bands, warnings: [warning] };
}

/** For a scene whose blocks have one more band than its info says, which is 0 where there is no data. */
export function maskedByAlpha(scene: Scene): Scene {
  return masked(scene, async (_, block) => ({
    ...block,
    data: block.data.subarray(scene.info.bands * block.bandStride),
  }));
}
