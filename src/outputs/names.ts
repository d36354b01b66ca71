export const RECORD_FILE = "run.json";
export const REPORT_FILE = "report.html";
export const RESULT_FILE = "result.json";
export const MARKS_FILE = "reviewed.geojson";
export const ITEM_FILE = "item.json";
export const CLASS_FILE = "classes.tif";

const FORBIDDEN = /[<>:"/\\|?*\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)/i;
/** Leaves room for the longest ending, and for a temporary name, within the 255 bytes that file systems allow. */
const STEM_BYTES = 160;

/** Whether a name can only mean a file directly inside a folder. */
export function isPlainFileName(name: string): boolean {
  return /^[^./\\:\0][^/\\:\0]*$/.test(name);
}

function safeStem(name: string): string {
  // A leading dot hides a file, and a leading dash makes it look like a flag.
  const text = name.replace(FORBIDDEN, "_").replace(/^[.\s-]+/, (start) => "_".repeat(start.length));
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(STEM_BYTES));
  return text === "" || WINDOWS_DEVICE.test(text) ? `_${text.slice(0, read)}` : text.slice(0, read);
}

/** Names that a file system may take for the same one have the same key. */
function keyOf(stem: string): string {
  return stem.toLowerCase().toUpperCase().normalize("NFD");
}

/** How each target's files begin: its name where that is safe on every system, and never the same for two. */
export function fileStems(names: readonly string[]): string[] {
  const stems = names.map(safeStem);
  const changed = (i: number): number => Number(stems[i] !== names[i]);
  const wanted = new Set(stems.map(keyOf));
  const taken = new Set<string>();
  for (const i of [...names.keys()].sort((a, b) => changed(a) - changed(b))) {
    if (taken.has(keyOf(stems[i]))) {
      let copy = 2;
      while (wanted.has(keyOf(`${stems[i]}-${copy}`))) copy++;
      stems[i] += `-${copy}`;
      wanted.add(keyOf(stems[i]));
    }
    taken.add(keyOf(stems[i]));
  }
  return stems;
}
