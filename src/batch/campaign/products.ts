// What a campaign's finished scenes make together.

import { basename, join } from "node:path";
import { classColour, outlineStyle } from "../../outputs/layers/styles.js";
import { fileStems } from "../../outputs/names.js";
import { makeFolder, smallPieces } from "../../storage/files.js";
import { joinPath } from "../../storage/paths.js";
import { type Observer, warn } from "../events.js";
import { collectionOf, joinCollection } from "./collection.js";
import { mergeDetections } from "./detections.js";
import { indexPage } from "./index/page.js";
import type { Campaign, Member } from "./member.js";
import { mosaicFiles } from "./mosaic.js";
import { planMosaic } from "./mosaic-grid.js";
import { COLLECTION_FILE, INDEX_FILE, type Product, type TargetProduct } from "./product.js";
import type { SiteAttributes } from "./sites/attributes.js";
import { type FoundSites, findSites, placedScenes } from "./sites/find.js";
import { readPins, writePins } from "./sites/ids.js";
import { SITE_STYLE } from "./sites/style.js";

const PIECE_BYTES = 2 ** 16;

export interface Merged {
  readonly products: readonly Product[];
  /** The targets that have sites, which is none if no scene has a place on Earth. */
  readonly targets: readonly string[];
  readonly sites: readonly SiteAttributes[];
}

function warnOfAbsent(observer: Observer, all: readonly Member[], present: readonly Member[], what: string): void {
  const absent = all.filter((member) => !present.includes(member)).map(({ name }) => name);
  if (absent.length > 0)
    warn(observer, `Left out of ${what}, for want of a place on the others' map: ${absent.join(", ")}.`);
}

/** For each target. Their ids are stored before any file shows them. */
async function sitesOf(
  { out, siteDistance }: Campaign,
  members: readonly Member[],
  targets: readonly string[],
  scratch: string,
  observer: Observer,
): Promise<FoundSites[]> {
  const scenes = placedScenes(members);
  if (scenes.length === 0) return [];
  const stored = await readPins(out);
  const found: FoundSites[] = [];
  for (const [i, target] of targets.entries()) {
    const [pins, own] = [stored.filter((pin) => pin.target === target), join(scratch, `${i}`)];
    await makeFolder(own);
    found.push(await findSites(scenes, { ...observer, target, pins, siteDistance, scratch: own }));
  }
  await writePins(out, [
    ...stored.filter(({ target }) => !targets.includes(target)),
    ...found.flatMap(({ pins }) => pins),
  ]);
  return found;
}

/** The products' contents can be read while the local folder `scratch` lasts. */
export async function productsOf(
  campaign: Campaign,
  members: readonly Member[],
  scratch: string,
  observer: Observer,
): Promise<Merged> {
  if (members.length === 0) return { products: [], targets: [], sites: [] };
  const targets = Object.keys(members[0].record.targets);
  const stems = fileStems(targets);
  const mosaic = planMosaic(members);
  // Degrees and pixels cannot share a file.
  const merged = members.some(({ globe }) => globe) ? members.filter(({ globe }) => globe) : members;
  warnOfAbsent(observer, members, mosaic?.pieces.map(({ member }) => member) ?? [], "the mosaics");
  warnOfAbsent(observer, members, merged, "the merged detections and the sites");
  const found = await sitesOf(campaign, members, targets, scratch, observer);

  const listed: TargetProduct[] = [];
  const parts: Product[] = [];
  for (const [i, target] of targets.entries()) {
    if (found[i]) {
      const content = (): AsyncIterable<string> => smallPieces(found[i].file, PIECE_BYTES);
      listed.push({ target, kind: "sites", path: `${stems[i]}.sites.geojson`, content });
      parts.push({ path: `${stems[i]}.sites.qml`, content: () => SITE_STYLE });
    }
    const scenes = merged.map(({ name, folder, record }) => {
      const { files, detections } = record.targets[target];
      return { scene: name, path: joinPath(folder, files.detections), count: detections };
    });
    const content = (): AsyncIterable<string> => mergeDetections(scenes, (warning) => warn(observer, warning));
    const files = mosaic && mosaicFiles(mosaic, target, stems[i]);
    listed.push(
      { target, kind: "detections", path: `${stems[i]}.detections.geojson`, content },
      ...(files?.mosaics ?? []),
    );
    parts.push(...(files?.parts ?? []));
    // The style's rules read `verdict`, which the first release's detections lack.
    if (merged.some(({ record }) => record.targets[target].verdicts))
      parts.push({ path: `${stems[i]}.detections.qml`, content: () => outlineStyle(classColour(i + 1)) });
  }
  const id = basename(campaign.out);
  const items = await joinCollection(campaign, id, members, observer.signal);
  const sites = found.length > 0 ? found.flatMap((target) => target.sites) : null;
  const collection = { path: COLLECTION_FILE, content: () => collectionOf(id, members, items, listed) };
  const index = { path: INDEX_FILE, content: () => indexPage({ id, members, products: listed, sites }) };
  return { products: [...parts, ...listed, collection, index], targets: sites ? targets : [], sites: sites ?? [] };
}
