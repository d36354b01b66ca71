import { parseVariable } from "./formats/array/choose.js";
import type { OpenOptions, SceneInfo } from "./scene.js";

function canHold({ dtype }: SceneInfo, value: number): boolean {
  const [, unsigned, bits] = /^(u?)int(\d+)$/.exec(dtype) ?? [];
  if (!bits) return true;
  const least = unsigned ? 0 : -(2 ** (Number(bits) - 1));
  return Number.isInteger(value) && value >= least && value <= least + 2 ** Number(bits) - 1;
}

/** A warning for each option that the file gave no use to. It is no error: a batch may mix formats. */
export function unusedOptions(info: SceneInfo, { variable, nodata }: OpenOptions): string[] {
  const { name, interleave } = parseVariable(variable);
  const { path, format } = info;
  const warnings: string[] = [];
  if (name !== "" && info.array === undefined)
    warnings.push(`${path}: --variable ${name} is not used, as this ${format} file holds one array, with no name.`);
  if (interleave && info.axes !== "given") {
    const why = format.startsWith("ENVI")
      ? 'its header\'s "interleave" gives the order. If that is wrong, correct it there'
      : format.endsWith("(GDAL)")
        ? "GDAL decides which dimension holds the bands"
        : "the file leaves no doubt which dimension holds the bands";
    warnings.push(`${path}: --variable :${interleave} is not used, as ${why}.`);
  }
  if (nodata !== undefined && !canHold(info, nodata)) {
    warnings.push(
      `${path}: --nodata ${nodata} marks nothing, as its ${info.dtype} samples cannot have that value. Give it as stored, before any gain.`,
    );
  }
  return warnings;
}
