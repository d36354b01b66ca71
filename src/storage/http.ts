import { companionsOf, publicName } from "./paths.js";
import { readingByRanges } from "./ranges.js";
import type { Store } from "./store.js";
import { isWebPage, sendToWeb, webPageError } from "./web.js";

/** Web servers, which can only be read. */
export const store: Store = {
  ...readingByRanges(
    (path, request, read) => sendToWeb(companionsOf(path)[0], request, read),
    (path, head) => {
      if (isWebPage(head) && !/\.html?$/i.test(publicName(path))) throw webPageError(companionsOf(path)[0]);
    },
  ),
  forGdal: async (path) => ({ name: `/vsicurl/${companionsOf(path)[0]}` }),
};
