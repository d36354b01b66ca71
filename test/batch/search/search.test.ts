import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { afterEach, expect, test, vi } from "vitest";
import { readPipeline } from "../../../src/batch/file/read.js";
import { runPipeline } from "../../../src/batch/run.js";
import { searchScenes } from "../../../src/batch/search/scenes.js";
import { statusesOf, treeOf, withoutGeoPackages, writePipeline } from "../../support/batch.js";
import { scratchFolders } from "../../support/environment.js";
import { fly, sitesIn, writeCloudMask } from "../../support/flights.js";
import { withRangeServer } from "../../support/range-server.js";

withoutGeoPackages();
const scratch = scratchFolders();
afterEach(() => vi.stubEnv("HSDEMIX_TOKENS", ""));

const reply = (response, body) =>
  response.writeHead(200, { "content-type": "application/geo+json" }).end(JSON.stringify(body));
const redirect = (response, location, more = {}) => response.writeHead(302, { location, ...more }).end();
const bare = (id, properties = {}) => ({
  type: "Feature",
  id,
  properties,
  assets: { cube: { href: `/data/${id}.tif` } },
});

/** Serves what `answer(url, request)` gives, while `use` runs. */
function withCatalogue(answer, use) {
  return withRangeServer("", use, (request, response) => {
    Promise.resolve(answer(new URL(request.url, `http://${request.headers.host}`), request)).then((body) =>
      reply(response, body),
    );
    return true;
  });
}

test("a catalogue of three pages behind a login gives each granule once over two nights, and its token to no other host", async () => {
  const [folder, TOKEN] = [scratch(), "tok3n-of-the-archive"];
  const items = [];
  const publish = (id, day, tarps, cloud) => {
    fly(folder, id, { tarps });
    writeCloudMask(folder, `${id}_cloud_mask`, cloud);
    const assets = Object.fromEntries(
      [id, `${id}_cloud_mask`].map((name) => [`001/${name}`, { href: `/data/${name}.img`, roles: ["data"] }]),
    );
    items.unshift({
      type: "Feature",
      id,
      collection: "RFL",
      properties: { datetime: `2024-${day}T10:00:00Z` },
      assets,
    });
  };
  const hosts = {};
  const queries = [];
  // As NASA's: the archive sends a stranger to a login host and back, and then to a signed link on a third host.
  const archive = (request, response) => {
    const url = new URL(request.url, hosts.archive);
    if (request.headers.authorization !== `Bearer ${TOKEN}`) return response.writeHead(401).end();
    if (url.pathname === "/back") return redirect(response, url.searchParams.get("to"), { "set-cookie": "session=1" });
    if (!request.headers.cookie)
      return redirect(response, `${hosts.login}/authorize?${new URLSearchParams({ to: url.href })}`);
    if (url.pathname.startsWith("/data/")) return redirect(response, `${hosts.files}${url.pathname}?Signature=s1gned`);
    if (url.pathname === "/stac")
      return reply(response, {
        links: [
          { rel: "search", href: "/stac/search", method: "POST" },
          { rel: "search", href: "/stac/search" },
        ],
      });
    const cursor = Number(url.searchParams.get("cursor"));
    queries.push(Object.fromEntries(url.searchParams));
    url.searchParams.set("cursor", `${cursor + 2}`);
    return reply(response, { features: items.slice(cursor, cursor + 2), links: [{ rel: "next", href: url.href }] });
  };
  const login = (request, response) =>
    redirect(response, `${hosts.archive}/back${new URL(request.url, hosts.login).search}`);
  const serving = (name, handler, use) =>
    withRangeServer(folder, (url, log) => use(log, Object.assign(hosts, { [name]: url })), handler);

  await serving("files", undefined, (fileLog) =>
    serving("login", login, (loginLog) =>
      serving("archive", archive, async () => {
        vi.stubEnv("HSDEMIX_TOKENS", `${new URL(hosts.archive).host}=${TOKEN}`);
        const search = {
          api: `${hosts.archive}/stac`,
          collections: "RFL",
          bbox: [14.9, 47.8, 15.1, 47.9],
          from: "2024-06-01",
          to: "2024-07-31",
        };
        const pipeline = writePipeline(folder, { scenes: undefined, search, campaign: true, threshold: 0.3 });
        const events = [];
        const night = () => runPipeline(pipeline, { onEvent: (event) => events.push(event) });
        const tarps = [
          [5, 5, 2],
          [25, 25, 2],
        ];
        for (const i of [1, 2, 3, 4, 5]) publish(`G${i}`, "06-01", tarps, [35, 0, 4]);
        expect(await night()).toMatchObject({ ok: true, counts: { done: 5 }, sites: { new: 2 } });
        const terms = {
          collections: "RFL",
          bbox: "14.9,47.8,15.1,47.9",
          datetime: "2024-06-01T00:00:00Z/2024-07-31T23:59:59Z",
          limit: "100",
        };
        expect(queries).toEqual([terms, ...["2", "4", "6"].map((cursor) => ({ ...terms, cursor }))]);

        // Both tarps have left, and one's place is under a cloud.
        publish("G6", "07-01", [], [0, 0, 12]);
        const before = fileLog.length;
        expect(await night()).toMatchObject({ ok: true, counts: { done: 1, skipped: 5 } });
        expect(fileLog.slice(before).filter(({ url }) => !url.includes("G6"))).toEqual([]);
        expect(sitesIn(folder)).toMatchObject([
          { status: "new", sightings: 5 },
          { status: "gone", gone_by: "2024-07-01" },
        ]);

        expect(loginLog.length).toBeGreaterThan(0);
        const out = join(folder, "layers");
        const written = treeOf(out).map((path) =>
          statSync(join(out, path)).isFile() ? readFileSync(join(out, path), "latin1") : "",
        );
        expect(JSON.stringify([loginLog, fileLog])).not.toContain(TOKEN);
        expect(
          [JSON.stringify(events), ...written].filter((text) => text.includes(TOKEN) || text.includes("s1gned")),
        ).toEqual([]);
      }),
    ),
  );
});

test.each([true, false])("pages by POST follow the link's body and headers, with merge %s", async (merge) => {
  const asked = [];
  const answer = async (url, request) => {
    if (url.pathname === "/")
      return { links: [{ rel: "search", href: "find", method: "POST", type: "application/geo+json" }] };
    const body = await json(request);
    asked.push([request.method, body, request.headers["x-page"]]);
    const next = {
      rel: "next",
      href: url.href,
      method: "POST",
      body: { token: "t" },
      headers: { "x-page": "2" },
      merge,
    };
    return body.token
      ? { features: [bare("b"), bare("c", { "eo:cloud_cover": 80 })] }
      : { features: [bare("a"), bare("b")], links: [next] };
  };
  const scenes = await withCatalogue(answer, (api) =>
    searchScenes({ api, collections: ["x", "y"], "max-cloud": 50 }, {}),
  );
  expect(scenes.map(({ name }) => name)).toEqual(["a", "b"]);
  const terms = { collections: ["x", "y"], limit: 100 };
  expect(asked).toEqual([
    ["POST", terms, undefined],
    ["POST", { ...(merge && terms), token: "t" }, "2"],
  ]);
});

test("a catalogue that loops, or has no search, is named; an empty search is a warning", async () => {
  const events = [];
  const search = (answer, path = "/search") =>
    withCatalogue(answer, (url) =>
      searchScenes({ api: url + path, collections: "x" }, { onEvent: (event) => events.push(event) }),
    );
  await expect(search((url) => ({ features: [bare("a")], links: [{ rel: "next", href: url.href }] }))).rejects.toThrow(
    /in a circle/,
  );
  await expect(search(() => ({ type: "Catalog", links: [] }), "/")).rejects.toThrow(/no link to a search/);
  await expect(search(() => ({ code: "oops" }))).rejects.toThrow(/no list of STAC Items/);
  expect(await search(() => ({ features: [] }))).toEqual([]);
  expect(events).toMatchObject([{ level: "warning", message: expect.stringContaining("has no Item in x") }]);
});

test("an Item's id is no path, and one with no cube fails alone", async () => {
  const folder = scratch();
  fly(folder, "inbox/own");
  const answer = () => ({ features: [{ ...bare("../../up"), assets: {} }] });
  const summary = await withCatalogue(answer, (url) =>
    runPipeline(writePipeline(folder, { campaign: true, search: { api: `${url}/search`, collections: "x" } })),
  );
  expect(statusesOf(summary)).toEqual({ own: "done", "___.._up": "failed" });
  expect(summary.scenes[1]).toMatchObject({ fault: "input", reason: expect.stringContaining('Choose with "asset"') });
});

test.each([
  ["  colections: y", /line 6: search: there is no key "colections"/],
  ["  bbox: [47, 170, 48, 171]", /line 6: search: bbox: expected \[west, south/],
  ["  from: 1 June", /line 6: search: from: expected a day/],
  ["  from: 2024-02-30", /must be real days/],
  ["  from: 2024-07-01\n  to: 2024-06-01", /in that order/],
  ["  from: 2024-07-01\n  last-days: 3", /not both/],
])("a search's fault has its line: %j", async (more, message) => {
  const path = join(scratch(), "p.yaml");
  writeFileSync(path, `method: rx\nout: o\nsearch:\n  api: http://127.0.0.1:1\n  collections: x\n${more}\n`);
  await expect(readPipeline(path)).rejects.toThrow(message);
});
