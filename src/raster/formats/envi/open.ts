import { extname } from "node:path";
import { InputError } from "../../../common/errors.js";
import { gunzipped } from "../../../storage/gzip.js";
import { publicName } from "../../../storage/location.js";
import { closingOnError, readBytes, type Source } from "../../../storage/source.js";
import type { Fields } from "../../metadata/fields.js";
import { type Metadata, sceneInfo } from "../../metadata/metadata.js";
import type { OpenOptions, Scene } from "../../scene.js";
import { endOf, type RawLayout } from "../raw/layout.js";
import { rawReader } from "../raw/reader.js";
import { ESRI } from "./esri.js";
import { enviLayout, interleaveNamed, isSpectralLibrary } from "./header.js";

/** Raw samples may start as gzip does, so something else must point to it too. */
async function isGzipped(data: Source, header: Fields, layout: RawLayout): Promise<boolean> {
  const likely = header.text("file compression") === "1" || /\.gz$/i.test(data.name) || data.size < endOf(layout);
  return likely && data.size >= 3 && (await readBytes(data, 0, 3)).toString("hex") === "1f8b08";
}

function doubts(source: Source, header: Fields, layout: RawLayout, interleave: string): string[] {
  const warnings: string[] = [];
  const needed = endOf(layout);
  if (header.text("interleave") === null && layout.bands > 1)
    warnings.push(`${header.path} has no "interleave", so ${interleave} is assumed. State it to be sure.`);
  if (source.size - needed >= Math.max(2, Math.min(layout.strides.row, needed / layout.height))) {
    const advice = "Check its samples, lines, bands, data type and header offset";
    warnings.push(`${source.name} has ${source.size} bytes, and its header accounts for only ${needed}. ${advice}.`);
  }
  return warnings;
}

/** Takes over `data`, which was opened from `dataPath`. `path` is whichever of the two files the user gave. */
export async function openEnvi(
  { path, dataPath }: { path: string; dataPath: string },
  data: Source,
  header: Fields,
  options: OpenOptions,
): Promise<Scene> {
  if (isSpectralLibrary(header))
    throw new InputError(`${publicName(path)}: this is a spectral library, not a scene. Give it as a --target.`);
  const interleave = interleaveNamed(extname(data.name.replace(/\.gz$/i, "")).slice(1)) ?? "bsq";
  const layout = enviLayout(header, interleave);
  const metadata = options.samplesOnly
    ? []
    : await (await import("./metadata.js")).rawMetadata(dataPath, header, layout.bands);
  const gzipped = await isGzipped(data, header, layout);
  const source = gzipped ? await gunzipped(data, endOf(layout), options) : data;
  return closingOnError(source, async () => {
    const { chunk, read, close } = rawReader(source, layout);
    const own: Metadata = { files: [data.name], warnings: doubts(source, header, layout, interleave) };
    const format = `${header.text("file type") === ESRI ? "ESRI raw" : "ENVI"}${gzipped ? " (gzip)" : ""}`;
    return {
      info: sceneInfo({ ...layout, path, format, chunk }, [own, ...metadata]),
      lookup: null,
      address: gzipped && !options.scratch ? null : { path, options: { scratch: options.scratch, samplesOnly: true } },
      read,
      close,
    };
  });
}
