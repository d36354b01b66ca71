import * as v from "valibot";
import { InputError } from "../../common/errors.js";
import { fileStems } from "../../outputs/names.js";
import { granuleOf } from "../../raster/stac/item.js";
import { resolveHref } from "../../storage/href.js";
import { publicName } from "../../storage/paths.js";
import { type Observer, warn } from "../events.js";
import type { BatchScene } from "../pipeline.js";
import type { StacSearch } from "./options.js";
import { searchItems } from "./pages.js";

/** More is likely a search that lacks its area or its time, and would fetch terabytes. */
const MOST_ITEMS = 10_000;
const ADVICE = 'Choose with "asset" and "mask" under "search".';

const LISTED = v.object({
  id: v.string(),
  collection: v.fallback(v.string(), ""),
  properties: v.fallback(v.object({ "eo:cloud_cover": v.optional(v.number()) }), {}),
  links: v.fallback(v.array(v.object({ rel: v.string(), href: v.string() })), []),
});

/** The scenes that a search finds now, each named after its Item. One whose assets cannot be told apart has a `fault`. */
export async function searchScenes(search: StacSearch, observer: Observer): Promise<BatchScene[]> {
  const api = publicName(search.api);
  const scenes = new Map<string, BatchScene>();
  let count = 0;
  for await (const { item, base } of searchItems(search, observer.signal)) {
    if (++count > MOST_ITEMS)
      throw new InputError(`${api}: the search finds over ${MOST_ITEMS} Items. Narrow its bbox or its time.`);
    const listed = v.safeParse(LISTED, item);
    if (!listed.success) throw new InputError(`${api}: it lists an Item with no id. Check that it is a STAC API.`);
    const { id, collection, properties, links } = listed.output;
    if ((properties["eo:cloud_cover"] ?? 0) > (search["max-cloud"] ?? 100)) continue;
    // An Item that is published while the pages are read moves others to a second page.
    const [key, name] = [`${collection}/${id}`, fileStems([id])[0]];
    try {
      const self = links.find(({ rel, href }) => rel === "self" && /^https?:/i.test(href));
      const granule = granuleOf(item, self ? resolveHref(self.href, base) : base, search, ADVICE);
      scenes.set(key, { name, path: granule.data, granule });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      scenes.set(key, { name, path: `${api}/${encodeURIComponent(key)}`, fault: error.message });
    }
  }
  if (count === 0) warn(observer, `${api} has no Item in ${search.collections} for this area and time.`);
  return [...scenes.values()];
}
