import { maskFill, type Spectrum } from "../spectrum.js";
import { readAxis } from "../table/axis.js";
import { readBlock } from "../table/block.js";
import { isAncillaryHeading, withoutSpreads } from "../table/not-spectra.js";

const COLUMN = /^\s*Column\s+\d+\s*:/i;

export function isEnviPlot(head: string): boolean {
  return /^[ \t]*Column\s+1\s*:/im.test(head) && /^[ \t]*Column\s+2\s*:/im.test(head);
}

/** ENVI's "ASCII Plot File": a line naming each column, and then the columns. */
export async function readEnviPlot(path: string, lines: readonly string[]): Promise<Spectrum[]> {
  // After "~~" or "##" ENVI keeps the curve's colour.
  const [heading, ...names] = lines
    .filter((line) => COLUMN.test(line))
    .map((line) =>
      line
        .replace(COLUMN, "")
        .trim()
        .replace(/(~~|##)[\d,]*$/, "")
        .trim(),
    );
  const from = lines.findLastIndex((line) => COLUMN.test(line)) + 1;
  const { columns, lineOf } = await readBlock(path, lines, from, names.length + 1);
  const { wavelengths, arrange } = readAxis(path, [...columns[0]], heading, lineOf);
  const spectra = names.map((name, i) => ({
    name,
    wavelengths,
    values: arrange(maskFill(columns[i + 1])),
    reflectanceScale: null,
  }));
  const measured = spectra.filter(({ name }) => !isAncillaryHeading(name));
  return measured.length > 0 ? withoutSpreads(measured) : spectra;
}
