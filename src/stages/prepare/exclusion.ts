import { addPixel, createPixelSet, hasPixel, type PixelSet } from "../../engine/pixel-set.js";
import type { Size } from "../../geo/window.js";
import { forEachFlag } from "../../raster/mask/flags.js";
import type { Lookup, OpenOptions, Scene } from "../../raster/scene.js";
import { mapStrips } from "../../raster/swath/lookup.js";
import { bandOnMap } from "../../raster/swath/on-map.js";
import { Marker } from "../../spectra/examples/marker.js";
import { markOverlay, overlayOf } from "../../spectra/examples/overlay.js";
import { parseFileSetting } from "../../spectra/source.js";

/** A mask that was cut to the scene may still miss a sliver of it. */
const WHOLE_COVER = 0.99;

/** What --mask leaves out of a scene. */
export interface Exclusion {
  readonly pixels: PixelSet;
  readonly files: readonly string[];
  readonly warnings: readonly string[];
}

export class SetMarker extends Marker {
  readonly pixels: PixelSet;
  isEmpty: boolean = true;

  constructor(
    lookup: Lookup | null,
    private readonly size: Size,
  ) {
    super(lookup);
    this.pixels = createPixelSet(size);
  }

  protected keep(row: number, column: number): void {
    addPixel(this.pixels, row * this.size.width + column);
    this.isEmpty = false;
  }
}

/** A lookup skips some pixels of a swath. So that no cloud enters the sums through them, they go with a neighbour. */
export async function withUnplaced(marked: PixelSet, lookup: Lookup, { width, height }: Size): Promise<PixelSet> {
  const [placed, pixels] = [createPixelSet({ width, height }), createPixelSet({ width, height })];
  for (const strip of mapStrips(lookup, 0, lookup.height)) {
    const pairs = await lookup.readRows(strip.row, strip.height);
    for (let at = 0; at < pairs.length; at += 2)
      if (pairs[at] >= 0) addPixel(placed, pairs[at + 1] * width + pairs[at]);
  }
  const isMarked = (row: number, column: number): boolean =>
    row >= 0 && row < height && column >= 0 && column < width && hasPixel(marked, row * width + column);
  pixels.set(marked);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      if (hasPixel(placed, row * width + column)) continue;
      const isBeside =
        isMarked(row, column - 1) ||
        isMarked(row, column + 1) ||
        isMarked(row - 1, column) ||
        isMarked(row + 1, column);
      if (isBeside) addPixel(pixels, row * width + column);
    }
  }
  return pixels;
}

function doubts(mask: string, scene: string, cover: number, isEmpty: boolean): string[] {
  if (cover === 0) return [`${mask}: the mask lies outside ${scene}, so nothing was left out. Check its position.`];
  if (cover < WHOLE_COVER) {
    return [`${mask}: the mask covers only ${Number((100 * cover).toPrecision(2))}% of ${scene}. The rest was used.`];
  }
  return isEmpty ? [`${mask}: the mask is zero or no-data all over ${scene}, so nothing was left out.`] : [];
}

/** A mask of a swath goes by its lookup table, unless the scene is that same swath. */
function placed(mask: Scene, { info, lookup }: Scene): Scene {
  const { width, height, acquired } = mask.info;
  const isOtherTime = acquired !== null && info.acquired !== null && acquired !== info.acquired;
  const isSameSwath = width === info.width && height === info.height && !info.georeference.transform && !isOtherTime;
  return mask.lookup && !isSameSwath && (lookup ?? info.georeference.transform) ? bandOnMap(mask, mask.lookup) : mask;
}

/**
 * The scene's pixels whose centres lie on a non-zero value of the raster at FILE[#NAMES]. Its no-data leaves nothing
 * out. With no FILE, the names are of arrays in the scene's own.
 */
export async function readExclusion(source: string, scene: Scene): Promise<Exclusion> {
  const own = scene.address?.path ?? scene.info.path;
  const { path = own, text } = parseFileSetting(source);
  const options: OpenOptions = {
    unplaced: path === own,
    // GDAL and the built-in reader may put a swath's rows in opposite orders.
    reader: path === own && scene.info.format.endsWith("(GDAL)") ? "gdal" : "auto",
  };
  const pixels = createPixelSet(scene.info);
  const [files, warnings] = [new Set<string>(), new Set<string>()];
  let [name, cover, isEmpty] = ["", 0, true];
  await forEachFlag(path, text, options, async (flag) => {
    const mask = placed(flag, scene);
    const overlay = await overlayOf(mask, scene);
    const { lookup } = overlay;
    const marker = new SetMarker(lookup, scene.info);
    cover = Math.max(cover, await markOverlay(mask, scene, overlay, (value) => value !== 0, marker));
    const marked = lookup ? await withUnplaced(marker.pixels, lookup, scene.info) : marker.pixels;
    for (let i = 0; i < pixels.length; i++) pixels[i] |= marked[i];
    isEmpty &&= marker.isEmpty;
    name ||= mask.info.path;
    for (const file of mask.info.files) files.add(file);
    for (const warning of overlay.warnings) warnings.add(warning);
  });
  return { pixels, files: [...files], warnings: [...warnings, ...doubts(name, scene.info.path, cover, isEmpty)] };
}
