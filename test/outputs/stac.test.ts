import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Ajv } from "ajv";
import addFormats from "ajv-formats";
import { beforeAll, expect, test } from "vitest";
import { NO_GEOREFERENCE } from "../../src/geo/georeference.js";
import { describeWith, python, run, scratchFolders } from "../support/environment.js";
import { gdalinfo, placed, ROTATED_UTM } from "../support/grids.js";
import { drawn, publishScores, readJson } from "../support/publishing.js";

const folder = scratchFolders();
const SCORES = drawn("66...x", "68..9.", "......", "7....1");
const CORE = "https://schemas.stacspec.org/v1.1.0/item-spec/json-schema/";

/** The published schemas, as pystac's packages carry them. */
function loadSchemas() {
  const pystac = python("import importlib.util as u; print(*u.find_spec('pystac').submodule_search_locations)").trim();
  const iri = (text) => URL.canParse(text, "https://example.com/") && !/\s/.test(text);
  const ajv = addFormats(new Ajv({ strict: false, formats: { iri, "iri-reference": iri } }));
  const core = join(pystac, "validation/jsonschemas/stac-spec/v1.1.0");
  for (const name of readdirSync(core).filter((file) => !/^(catalog|collection)/.test(file))) {
    ajv.addSchema({ ...readJson(core, name), $id: CORE + name });
  }
  for (const name of ["Feature", "Geometry"])
    ajv.addSchema(readJson(pystac, `validation/jsonschemas/geojson/${name}.json`));
  for (const name of ["projection/v2.0.0", "raster/v1.1.0"])
    ajv.addSchema(readJson(pystac, `extensions/json-schema/${name}.json`));
  // For a field that no item of ours has.
  ajv.addSchema({ not: {} }, "https://proj.org/schemas/v0.7/projjson.schema.json");
  return ajv;
}

describeWith(["gdal", "python"], "item.json", () => {
  let ajv: Ajv;
  beforeAll(() => {
    ajv = loadSchemas();
  });

  const faultsOf = (item) =>
    [`${CORE}item.json`, ...item.stac_extensions].flatMap((schema) => (ajv.validate(schema, item) ? [] : ajv.errors));

  async function validItem(options, scores = { roof: SCORES }) {
    const out = folder();
    await publishScores(out, scores, options);
    const item = readJson(out, "item.json");
    expect(faultsOf(item)).toEqual([]);
    return { item, out };
  }

  test("is valid, agrees with GDAL, and links to files that are there", async () => {
    const scores = { "red #1 50%": SCORES, none: drawn(...Array(4).fill("xxxxxx")) };
    const { item, out } = await validItem({ info: { acquired: "2021-06-01T12:00:00+02:00" } }, scores);
    const info = gdalinfo(join(out, "red #1 50%.score.tif"));
    const [x, a, b, y, d, e] = info.geoTransform;
    expect(item.properties).toMatchObject({
      ...{ datetime: "2021-06-01T10:00:00.000Z", "proj:code": "EPSG:32632" },
      ...{ "proj:shape": [4, 6], "proj:transform": [a, b, x, d, e, y] },
    });
    expect(item.geometry.coordinates[0].flat()).toEqual(
      info.wgs84Extent.coordinates[0].flat().map((value) => expect.closeTo(value, 6)),
    );
    expect(item.assets["red #1 50%.score.tif"]["raster:bands"][0].statistics.maximum).toBeCloseTo(0.9);
    const paths = Object.values(item.assets).map(({ href }) =>
      fileURLToPath(new URL(href, pathToFileURL(join(out, "item.json")))),
    );
    expect(paths.filter((path) => !existsSync(path))).toEqual([]);

    for (const spoilt of [{ datetime: "today" }, { "proj:shape": [1] }]) {
      expect(faultsOf({ ...item, properties: { ...item.properties, ...spoilt } })).not.toEqual([]);
    }
    expect(faultsOf({ ...item, assets: { a: { href: "a", "raster:bands": [{ data_type: "real" }] } } })).not.toEqual(
      [],
    );
  });

  test("has no geometry for a scene with no position", async () => {
    const { item } = await validItem({ georeference: NO_GEOREFERENCE });
    expect([item.geometry, item.bbox, item.properties["proj:code"]]).toEqual([null, undefined, null]);
  });

  test("gives the WKT of a system that has no code", async () => {
    const wkt = run("gdalsrsinfo", ["-o", "wkt2", "--single-line", "+proj=tmerc +lon_0=10.5 +datum=WGS84"]).trim();
    const { item } = await validItem({ georeference: { ...ROTATED_UTM, crs: { epsg: null, wkt, geoKeys: null } } });
    expect(item.properties).toMatchObject({ "proj:code": null, "proj:wkt2": wkt });
  });

  test("does not pass WKT 1 off as WKT 2", async () => {
    const wkt = run("gdalsrsinfo", ["-o", "wkt1", "--single-line", "+proj=tmerc +lon_0=10.5 +datum=WGS84"]).trim();
    const { item } = await validItem({ georeference: { ...ROTATED_UTM, crs: { epsg: null, wkt, geoKeys: null } } });
    expect(item.properties).not.toHaveProperty("proj:wkt2");
  });

  test.each([
    ["across the antimeridian", [178, 1, 0, 10, 0, -1], "MultiPolygon", [178, 6, -176, 10]],
    ["counted from 0 to 360", [200, 1, 0, 10, 0, -1], "Polygon", [-160, 6, -154, 10]],
    ["of the whole world", [-180, 60, 0, 90, 0, -45], "Polygon", [-180, -90, 180, 90]],
    ["of the whole world, from 0 to 360", [0, 60, 0, 90, 0, -45], "Polygon", [-180, -90, 180, 90]],
  ])("bounds a scene %s", async (_, transform, type, bbox) => {
    const { item } = await validItem({ georeference: placed(4326, transform) });
    expect([item.geometry.type, item.bbox]).toEqual([type, bbox]);
  });
});
