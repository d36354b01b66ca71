import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Ajv } from "ajv";
import addFormats from "ajv-formats";
import { expect, test } from "vitest";
import { runPipeline } from "../../../src/batch/run.js";
import { addScene, withoutGeoPackages, writePipeline } from "../../support/batch.js";
import { quietPages } from "../../support/browser.js";
import { describeWith, python, scratchFolders } from "../../support/environment.js";

withoutGeoPackages();
const folder = scratchFolders()();
const out = join(folder, "layers");
const NAMES = ["<img src=x onerror=alert(1)>", "é #1 50%"];
const TARGET = "<i>tarp & co";
const readJson = (path: string) => JSON.parse(readFileSync(path, "utf8"));
const linked = (from: string, href: string) => fileURLToPath(new URL(href, pathToFileURL(from)));

for (const [i, name] of NAMES.entries()) await addScene(folder, name, i + 1);
await runPipeline(writePipeline(folder, { campaign: true, targets: { [TARGET]: "targets.csv#tarp" } }));

describeWith(["python"], "collection.json", () => {
  test("and its Items fit the published schemas, and link to each other", () => {
    const where = "import importlib.util as u; print(u.find_spec('pystac').submodule_search_locations[0])";
    const schemas = join(python(where).trim(), "validation/jsonschemas");
    const ajv = addFormats(new Ajv({ strict: false, formats: { iri: /^\S+$/, "iri-reference": /^\S+$/ } }));
    const idOf = (name: string) =>
      `https://schemas.stacspec.org/v1.1.0/${/^(collection|catalog)/.exec(name)?.[0] ?? "item"}-spec/json-schema/${name}`;
    for (const name of readdirSync(join(schemas, "stac-spec/v1.1.0"))) {
      ajv.addSchema({ ...readJson(join(schemas, "stac-spec/v1.1.0", name)), $id: idOf(name) });
    }
    for (const name of ["Feature", "Geometry"]) ajv.addSchema(readJson(join(schemas, `geojson/${name}.json`)));

    const path = join(out, "collection.json");
    const collection = readJson(path);
    expect(ajv.validate(idOf("collection.json"), collection), ajv.errorsText()).toBe(true);
    for (const { href } of [...collection.links, ...Object.values(collection.assets)]) {
      expect(existsSync(linked(path, href)), href).toBe(true);
    }
    const itemPaths = collection.links.filter(({ rel }) => rel === "item").map(({ href }) => linked(path, href));
    const items = itemPaths.map(readJson);
    expect(items.map(({ id }) => id)).toEqual(NAMES);
    for (const [i, item] of items.entries()) {
      expect(ajv.validate(idOf("item.json"), item), ajv.errorsText()).toBe(true);
      expect(linked(itemPaths[i], item.links.find(({ rel }) => rel === "collection").href)).toBe(path);
    }
    expect(collection.extent.spatial.bbox[0][0]).toBe(Math.min(...items.map(({ bbox }) => bbox[0])));
  });
});

describeWith(["chromium"], "index.html", () => {
  const open = quietPages();

  test("shows names as text, and every link leads to a file", async () => {
    const path = join(out, "index.html");
    const page = await open(path);
    expect(await page.locator(":is(#targets, #scenes) td:first-child").allTextContents()).toEqual([TARGET, ...NAMES]);
    const hrefs = await page.locator("a").evaluateAll((links) => links.map((link) => link.getAttribute("href")));
    expect(hrefs.filter((href) => href.endsWith("report.html"))).toHaveLength(3 * NAMES.length);
    expect(hrefs.filter((href) => !existsSync(linked(path, href)))).toEqual([]);
  });
});
