import type { Source } from "../../../storage/source.js";
import { judgeAlpha, maskedByAlpha } from "../../mask/alpha.js";
import { masked } from "../../mask/apply.js";
import type { Fields } from "../../metadata/fields.js";
import { sceneInfo } from "../../metadata/metadata.js";
import type { OpenOptions, Scene } from "../../scene.js";
import type { SampleReader } from "../raw/reader.js";
import { BlockTable } from "./block-table.js";
import { Directory } from "./directory.js";
import { alphaBand, maskLayout, type TiffLayout, tiffLayout } from "./layout.js";
import { tiffReader } from "./reader.js";

export { UnusualTiffError } from "./layout.js";

async function readerOf(layout: TiffLayout, { samplesOnly, scratch }: OpenOptions): Promise<SampleReader> {
  const table = new BlockTable(layout);
  if (!samplesOnly) await table.check();
  return tiffReader(layout, table, scratch);
}

/** Takes over `source`, which was opened from `path`. `header` is the ENVI header, if the user gave that. */
export async function openTiff(
  path: string,
  source: Source,
  header: Fields | null,
  options: OpenOptions,
): Promise<Scene> {
  const layout = await tiffLayout(await Directory.first(source));
  const { chunk, storage, read, close } = await readerOf(layout, options);
  const { bands, warnings } = judgeAlpha(layout.name, layout, await alphaBand(layout));
  const ofData = { ...layout, bands };
  const metadata = options.samplesOnly ? [] : await (await import("./metadata.js")).tiffMetadata(path, ofData, header);
  const stored: Scene = {
    info: sceneInfo({ ...ofData, path, format: "GeoTIFF", chunk, storage }, [{ files: [path], warnings }, ...metadata]),
    lookup: null,
    address: { path, options: { scratch: options.scratch, samplesOnly: true } },
    read,
    close,
  };
  const scene = bands < layout.bands ? maskedByAlpha(stored) : stored;
  const ofMask = await maskLayout(layout);
  if (!ofMask) return scene;
  const mask = await readerOf(ofMask, options);
  return { ...masked(scene, mask.read), close: () => mask.close().finally(close) };
}
