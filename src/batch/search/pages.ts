// STAC API's Item Search: https://github.com/radiantearth/stac-api-spec/tree/release/v1.0.0/item-search
import * as v from "valibot";
import { InputError } from "../../common/errors.js";
import { resolveHref } from "../../storage/href.js";
import { publicName } from "../../storage/paths.js";
import { type JsonRequest, requestJson } from "../../storage/web.js";
import { intervalOf, type StacSearch } from "./options.js";

/** A wish: a server may give fewer. Some refuse a larger one. */
const PAGE_SIZE = 100;

const LINK = v.object({
  rel: v.nullish(v.string()),
  href: v.nullish(v.string()),
  type: v.nullish(v.string()),
  method: v.nullish(v.string()),
  headers: v.nullish(v.record(v.string(), v.union([v.string(), v.array(v.string())]))),
  body: v.nullish(v.record(v.string(), v.unknown())),
  merge: v.nullish(v.boolean()),
});
const LANDING_PAGE = v.object({ links: v.array(LINK) });
const PAGE = v.object({ features: v.array(v.unknown()), links: v.nullish(v.array(LINK)) });

type Link = v.InferOutput<typeof LINK>;

interface Query extends Omit<JsonRequest, "signal"> {
  readonly url: string;
}

function isPost({ method }: Link): boolean {
  return method?.toUpperCase() === "POST";
}

function termsOf(search: StacSearch): Record<string, unknown> {
  const times = intervalOf(search, Date.now())?.map((time) => new Date(time).toISOString().replace(/\.\d+Z/, "Z"));
  const { collections, bbox } = search;
  return {
    collections: [collections].flat(),
    ...(bbox && { bbox }),
    ...(times && { datetime: times.join("/") }),
    limit: PAGE_SIZE,
  };
}

/** The landing page says where to search. GET is preferred, since every API must have it and a login keeps it. */
async function firstQuery(search: StacSearch, signal?: AbortSignal): Promise<{ query: Query; terms: object }> {
  const { api } = search;
  let link: Link | undefined = { href: api };
  if (!/\/search\/?$/.test(publicName(api))) {
    const landing = v.safeParse(LANDING_PAGE, await requestJson(api, { signal }));
    const links = landing.success ? landing.output.links : [];
    const usable = links.filter(({ rel, type }) => rel === "search" && (!type || type.includes("json")));
    link = usable.find((other) => !isPost(other)) ?? usable[0];
  }
  if (!link?.href)
    throw new InputError(
      `${publicName(api)}: this catalogue has no link to a search. Give the URL of a STAC API, or of its /search.`,
    );
  const [url, terms] = [new URL(resolveHref(link.href, api)), termsOf(search)];
  if (isPost(link)) return { query: { url: url.href, method: "POST", body: terms }, terms };
  for (const [key, value] of Object.entries(terms)) url.searchParams.set(key, String(value));
  return { query: { url: url.href }, terms };
}

function nextQuery(link: Link, last: Query, terms: object): Query {
  const given = Object.entries(link.headers ?? {}).map(([name, value]) => [name, [value].flat().join(", ")]);
  const url = resolveHref(link.href ?? "", last.url);
  const headers = { ...(link.merge && last.headers), ...Object.fromEntries(given) };
  if (!isPost(link)) return { url, headers };
  return { url, headers, method: "POST", body: link.merge || !link.body ? { ...terms, ...link.body } : link.body };
}

/** Every Item that a search finds, with the URL from which its relative links count. */
export async function* searchItems(
  search: StacSearch,
  signal?: AbortSignal,
): AsyncGenerator<{ item: unknown; base: string }> {
  let { query, terms } = await firstQuery(search, signal);
  for (const asked = new Set<string>(); ; ) {
    const name = publicName(query.url);
    if (asked.has(JSON.stringify(query)))
      throw new InputError(
        `${name}: its pages lead in a circle, so some Items may be missing. Narrow the search to one page.`,
      );
    asked.add(JSON.stringify(query));
    const page = v.safeParse(PAGE, await requestJson(query.url, { ...query, signal }));
    if (!page.success) throw new InputError(`${name}: its answer is no list of STAC Items. Check the URL.`);
    const { features, links } = page.output;
    for (const item of features) yield { item, base: query.url };
    const next = links?.find(({ rel, href }) => rel === "next" && href);
    // NASA's last page still has a link to a next one, which is empty.
    if (!next || features.length === 0) return;
    query = nextQuery(next, query, terms);
  }
}
