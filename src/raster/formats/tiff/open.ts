import { InputError } from "../../../common/errors.js";
import { LIMITS } from "../../../common/limits.js";
import type { Source } from "../../../storage/source.js";
import { judgeAlpha, maskedByAlpha } from "../../mask/alpha.js";
import { masked } from "../../mask/apply.js";
import type { Fields } from "../../metadata/fields.js";
import type { Metadata } from "../../metadata/metadata.js";
import { sceneInfo } from "../../metadata/metadata.js";
import type { OpenOptions, Scene } from "../../scene.js";
import { parseVariable } from "../array/choose.js";
import type { Shape } from "../raw/layout.js";
import { checkShape } from "../raw/layout.js";
import type { SampleReader } from "../raw/reader.js";
import { BlockTable } from "./block-table.js";
import { Directory } from "./directory.js";
import { alphaBand, maskLayout, type TiffLayout, tiffLayout } from "./layout.js";
import { pagesInColumn, rowPagesReader, statedInterleave } from "./pages.js";
import { tiffReader } from "./reader.js";

export { UnusualTiffError } from "./layout.js";

async function readerOf(layout: TiffLayout, { samplesOnly, scratch }: OpenOptions): Promise<SampleReader> {
  const table = new BlockTable(layout);
  if (!samplesOnly) await table.check();
  return tiffReader(layout, table, scratch);
}

function pagesWarning({ name, bands, width }: TiffLayout): string {
  return `${name} has ${bands} pages, which are read as bands. They may be rows, as tifffile saves an array of rows, columns and bands: to read ${bands} rows of ${width} bands, give --variable :bip.`;
}

/** The samples, with a stack's pages as its bands or as its rows. */
async function openSamples(
  layout: TiffLayout,
  options: OpenOptions,
): Promise<{ shape: Shape; reader: SampleReader; facts: Metadata }> {
  const isStack = layout.pages.length > 1;
  const given = isStack ? parseVariable(options.variable).interleave : undefined;
  const interleave = isStack ? (given ?? (await statedInterleave(layout))) : "bsq";
  const facts: Metadata = interleave
    ? { axes: given && "given" }
    : { axes: "guessed", warnings: [pagesWarning(layout)] };
  if (interleave === "bip" || interleave === "bil") {
    const column = pagesInColumn(layout);
    return { ...rowPagesReader(column, await readerOf(column, options), interleave), facts };
  }
  if (!interleave && layout.bands > LIMITS.bands) {
    throw new InputError(
      `${layout.name}: its ${layout.bands} pages are past the limit of ${LIMITS.bands} bands. If they are rows, give --variable :bip.`,
    );
  }
  checkShape(layout.name, layout);
  return { shape: layout, reader: await readerOf(layout, options), facts };
}

/** Takes over `source`, which was opened from `path`. `header` is the ENVI header, if the user gave that. */
export async function openTiff(
  path: string,
  source: Source,
  header: Fields | null,
  options: OpenOptions,
): Promise<Scene> {
  const layout = await tiffLayout(await Directory.first(source));
  const { shape, reader, facts } = await openSamples(layout, options);
  const { chunk, storage, read, close } = reader;
  const { bands, warnings } = judgeAlpha(layout.name, shape, await alphaBand(layout));
  const ofData = { ...layout, ...shape, bands };
  const metadata = options.samplesOnly ? [] : await (await import("./metadata.js")).tiffMetadata(path, ofData, header);
  const stored: Scene = {
    info: sceneInfo({ ...ofData, path, format: "GeoTIFF", chunk, storage }, [
      { files: [path], warnings },
      facts,
      ...metadata,
    ]),
    lookup: null,
    address: { path, options: { scratch: options.scratch, variable: options.variable, samplesOnly: true } },
    read,
    close,
  };
  const scene = bands < shape.bands ? maskedByAlpha(stored) : stored;
  const ofMask = shape === layout ? await maskLayout(layout) : null;
  if (!ofMask) return scene;
  const mask = await readerOf(ofMask, options);
  return { ...masked(scene, mask.read), close: () => mask.close().finally(close) };
}
