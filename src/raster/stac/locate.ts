// Tells when a scene is given by a STAC Item, or by a file that a catalogue has listed.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Granule } from "./item.js";

/** A JSON file, or an Item's address in a STAC API; then perhaps #ASSET or #ASSET,MASK. */
const ITEM_NAME =
  /^((?:[^?]*?\.(?:(?:geo)?json|stac)|https?:[^?#]*\/collections\/[^/?#]+\/items\/[^/?#]+\/?)(?:\?[^#]*)?)(?:#([^/]*))?$/is;

const listed: AsyncLocalStorage<ReadonlyMap<string, Granule>> = new AsyncLocalStorage();

/**
 * During `work`, opening a granule's data brings what its Item says. So a search's scenes travel as plain paths, and
 * need neither a second request for each Item nor a copy of it, which would store its signed links.
 */
export function withGranules<T>(scenes: readonly { granule?: Granule }[], work: () => Promise<T>): Promise<T> {
  return listed.run(new Map(scenes.flatMap(({ granule }) => (granule ? [[granule.data, granule]] : []))), work);
}

/** Null for any other scene. `item` is where the Item was read, if `path` names one. */
export async function findGranule(path: string): Promise<{ granule: Granule; item?: string } | null> {
  const granule = listed.getStore()?.get(path);
  if (granule) return { granule };
  const [, item, choice] = ITEM_NAME.exec(path) ?? [];
  return item ? { granule: await (await import("./item.js")).readGranule(item, choice), item } : null;
}
