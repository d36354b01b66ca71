import { jsonText } from "../../common/json.js";
import { VERSION } from "../../common/package.js";
import { ITEM_FILE } from "../../outputs/names.js";
import { replaceJson } from "../../storage/files.js";
import { readText } from "../../storage/location.js";
import { tryWithLock } from "../../storage/lock.js";
import { joinPath } from "../../storage/paths.js";
import { lockOptions, lockPath } from "../state/layout.js";
import type { Campaign } from "./member.js";
import { hrefOf, type Member } from "./member.js";
import { COLLECTION_FILE, INDEX_FILE, type TargetProduct } from "./product.js";

type Box = readonly [west: number, south: number, east: number, north: number];

const JSON_TYPE = "application/json";
const GEOJSON_TYPE = "application/geo+json";
const WORLD: Box = [-180, -90, 180, 90];

/** The parts of a STAC Item that its Collection needs. */
interface Item {
  readonly stac_version: string;
  readonly collection?: string;
  readonly bbox?: Box;
  readonly properties: { readonly datetime: string };
  readonly links: readonly { readonly rel: string }[];
}

/** STAC wants each Item of a Collection to link back to it, and to have an id of its own there. Returns the Items. */
export async function joinCollection(
  campaign: Campaign,
  id: string,
  members: readonly Member[],
  signal?: AbortSignal,
): Promise<Item[]> {
  const back = ["collection", "parent", "root"].map((rel) => ({ rel, href: `../${COLLECTION_FILE}`, type: JSON_TYPE }));
  const items: Item[] = [];
  for (const { name, folder } of members) {
    const path = joinPath(folder, ITEM_FILE);
    const read = async (): Promise<Item> => JSON.parse(await readText(path));
    const { stac_version, bbox, properties, collection } = await read();
    items.push({ stac_version, bbox, properties, links: [] });
    if (collection === id) continue;
    // A run that has the scene will replace the Item, and link the new one.
    await tryWithLock(lockPath(campaign, name), lockOptions(campaign, signal), async () => {
      const item = await read();
      const others = item.links.filter(({ rel }) => !back.some((link) => link.rel === rel));
      await replaceJson(path, { ...item, id: name, collection: id, links: [...others, ...back] });
    });
  }
  return items;
}

/** The narrowest box around all, which crosses the antimeridian if the widest gap between them is elsewhere. */
export function unionOf(boxes: readonly Box[]): Box {
  if (boxes.length === 0) return WORLD;
  const spans = boxes.flatMap(([west, , east]) =>
    west <= east
      ? [[west, east]]
      : [
          [west, 180],
          [-180, east],
        ],
  );
  spans.sort((a, b) => a[0] - b[0]);
  const farthest = Math.max(...spans.map((span) => span[1]));
  let best = { gap: spans[0][0] + 360 - farthest, west: spans[0][0], east: farthest };
  let reached = spans[0][1];
  for (const [west, east] of spans) {
    if (west - reached > best.gap) best = { gap: west - reached, west, east: reached };
    reached = Math.max(reached, east);
  }
  return [best.west, Math.min(...boxes.map((box) => box[1])), best.east, Math.max(...boxes.map((box) => box[3]))];
}

/** The text of the campaign's STAC Collection, with relative links. */
export function collectionOf(
  id: string,
  members: readonly Member[],
  items: readonly Item[],
  products: readonly TargetProduct[],
): string {
  const times = items.map(({ properties }) => properties.datetime).sort();
  const targets = [...new Set(products.map(({ target }) => target))].join(", ");
  const assets = products.map(({ target, kind, path }) => {
    const type = path.endsWith(".geojson") ? GEOJSON_TYPE : "application/xml";
    return [path, { href: hrefOf(path), type, title: `${target}: ${kind} of all scenes`, roles: ["data"] }];
  });
  const collection = {
    type: "Collection",
    stac_version: items[0].stac_version,
    id,
    title: `${targets} in ${id}`,
    description: `Target detection by hsdemix ${VERSION}. All scenes are scored against one background.`,
    license: "other",
    extent: {
      spatial: { bbox: [unionOf(items.flatMap(({ bbox }) => (bbox ? [bbox] : [])))] },
      temporal: { interval: [[times[0], times.at(-1)]] },
    },
    assets: Object.fromEntries(assets),
    links: [
      { rel: "root", href: hrefOf(COLLECTION_FILE), type: JSON_TYPE },
      { rel: "alternate", href: hrefOf(INDEX_FILE), type: "text/html" },
      ...members.map(({ name }) => ({ rel: "item", href: hrefOf(name, ITEM_FILE), type: GEOJSON_TYPE, title: name })),
    ],
  };
  return jsonText(collection);
}
