import { basename, join } from "node:path";
import { escapeMarkup } from "../../common/markup.js";
import type { RasterClass } from "../../raster/cog/options.js";
import type { Grid } from "../../raster/grid.js";
import type { RunFile } from "../../stages/write/run-file.js";
import { writeLocalFile } from "../../storage/files.js";
import { CLASS_FILE } from "../names.js";
import { type Output, writeLayer } from "./output.js";
import { classColour, classStyle } from "./styles.js";

const NOTHING_FOUND: RasterClass = { name: "nothing found", colour: [0, 0, 0] };

export interface MaskedTarget {
  readonly name: string;
  /** Its place among the run's targets, from 1. */
  readonly class: number;
  readonly score: Grid;
  /** The runs of its listed detections. */
  readonly mask: RunFile;
}

async function writeMasks(
  output: Output,
  name: string,
  description: string,
  targets: readonly MaskedTarget[],
): Promise<RasterClass[]> {
  const classes = [
    NOTHING_FOUND,
    ...targets.map((target) => ({ name: target.name, colour: classColour(target.class) })),
  ];
  const layer = {
    grids: targets.map(({ score }) => score),
    drawing: { kind: "classes", masks: targets.map(({ mask }) => mask) },
    ...({ type: "uint8", classes, bands: [{ description }] } as const),
  } as const;
  await writeLayer(output, name, layer, () => classStyle(classes));
  return classes;
}

/** Returns the file's name. */
export async function writeMask(output: Output, stem: string, target: MaskedTarget): Promise<string> {
  await writeMasks(output, `${stem}.mask`, `${target.name} mask`, [target]);
  return `${stem}.mask.tif`;
}

export async function writeClasses(output: Output, targets: readonly MaskedTarget[]): Promise<void> {
  const classes = await writeMasks(output, basename(CLASS_FILE, ".tif"), "target", targets);
  // TIFF has no place for category names: GDAL reads them from this sidecar.
  const names = classes.map(({ name }) => `    <Category>${escapeMarkup(name)}</Category>\n`).join("");
  const band = `<PAMRasterBand band="1">\n  <CategoryNames>\n${names}  </CategoryNames>\n</PAMRasterBand>`;
  await writeLocalFile(join(output.staging, `${CLASS_FILE}.aux.xml`), `<PAMDataset>\n${band}\n</PAMDataset>\n`);
}
