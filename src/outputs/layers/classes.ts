import { basename, join } from "node:path";
import { escapeMarkup } from "../../common/markup.js";
import type { RasterClass } from "../../raster/cog/options.js";
import type { Grid } from "../../raster/grid.js";
import { writeLocalFile } from "../../storage/files.js";
import { CLASS_FILE } from "../names.js";
import { type Output, writeLayer } from "./output.js";
import { classColour, classStyle } from "./styles.js";

export const NOTHING_FOUND: RasterClass = { name: "nothing found", colour: [0, 0, 0] };

export interface MaskedTarget {
  readonly name: string;
  readonly mask: Grid;
  readonly score: Grid;
}

/** Marks the mask's valid pixels in `classes`, and returns whether any of them is a detection. */
function markValid(classes: Float32Array, mask: Float32Array): boolean {
  let found = false;
  for (let i = 0; i < mask.length; i++) {
    if (mask[i] === 1) found = true;
    else if (mask[i] === 0 && Number.isNaN(classes[i])) classes[i] = 0;
  }
  return found;
}

function claim(
  classes: Float32Array,
  best: Float32Array,
  value: number,
  mask: Float32Array,
  scores: Float32Array,
): void {
  for (let i = 0; i < mask.length; i++) {
    if (mask[i] !== 1 || (classes[i] > 0 && scores[i] <= best[i])) continue;
    classes[i] = value;
    best[i] = scores[i];
  }
}

/** Each pixel has the number of the target whose mask holds it; of several, the one that scores highest there. */
function classGrid(targets: readonly MaskedTarget[]): Grid {
  const { width, height } = targets[0].mask;
  const readRows = async (_band: number, row: number, count: number): Promise<Float32Array> => {
    const classes = new Float32Array(width * count).fill(Number.NaN);
    const best = new Float32Array(classes.length);
    for (const [i, { mask, score }] of targets.entries()) {
      const masked = await mask.readRows(0, row, count);
      if (markValid(classes, masked)) claim(classes, best, i + 1, masked, await score.readRows(0, row, count));
    }
    return classes;
  };
  return { width, height, bands: 1, readRows };
}

export async function writeClasses(output: Output, targets: readonly MaskedTarget[]): Promise<void> {
  const classes = [NOTHING_FOUND, ...targets.map(({ name }, i) => ({ name, colour: classColour(i + 1) }))];
  const options = { type: "uint8", classes, bands: [{ description: "target" }] } as const;
  await writeLayer(output, basename(CLASS_FILE, ".tif"), classGrid(targets), options, () => classStyle(classes));
  // TIFF has no place for category names: GDAL reads them from this sidecar.
  const names = classes.map(({ name }) => `    <Category>${escapeMarkup(name)}</Category>\n`).join("");
  const band = `<PAMRasterBand band="1">\n  <CategoryNames>\n${names}  </CategoryNames>\n</PAMRasterBand>`;
  await writeLocalFile(join(output.staging, `${CLASS_FILE}.aux.xml`), `<PAMDataset>\n${band}\n</PAMDataset>\n`);
}
