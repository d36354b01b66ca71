import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { detect, runPipeline } from "../../../src/index.js";
import { openScene } from "../../../src/raster/open.js";
import { granuleOf } from "../../../src/raster/stac/item.js";
import { statusesOf, withoutGeoPackages, writePipeline } from "../../support/batch.js";
import { scratchFolders } from "../../support/environment.js";
import { fly, writeCloudMask } from "../../support/flights.js";

withoutGeoPackages();
const scratch = scratchFolders();
const BASE = "https://catalogue.example/items/x.json";
const itemOf = (id, assets, properties = {}) => ({ type: "Feature", stac_version: "1.0.0", id, properties, assets });
const assetsOf = (files: object, roles = ["data"]) =>
  Object.fromEntries(Object.entries(files).map(([key, href]) => [key, { href, roles }]));
const choose = (item, choice = {}) => granuleOf(item, BASE, choice, "Choose.");
const filesOf = ({ data, mask }) => [data, mask].map((path) => path?.replace(/.*\//, "") ?? null);

const TAIL = "001_20220903T163129_2224611_012";
const emit = (start: string, key: string) =>
  assetsOf(
    Object.fromEntries(
      ["MASK", "RFLUNCERT", "RFL"].map((kind) => [
        `${key}EMIT_L2A_${kind}_${TAIL}`,
        `${start}/EMIT_L2A_${kind}_${TAIL}.nc`,
      ]),
    ),
  );
const EMIT = itemOf(`EMIT_L2A_RFL_${TAIL}`, {
  ...emit("s3://protected", "s3_"),
  ...emit("https://data.example", "001/"),
  browse: { href: `https://data.example/EMIT_L2A_RFL_${TAIL}.png`, roles: ["browse"] },
  metadata: { href: "https://catalogue.example/G1.xml" },
});
const ENMAP = itemOf(
  "ENMAP01",
  assetsOf({
    metadata: "E-METADATA.XML",
    vnir: "E-QL_VNIR_COG.TIF",
    image: "E-SPECTRAL_IMAGE_COG.TIF",
    quality_cloud_shadow: "E-QL_QUALITY_CLOUDSHADOW_COG.TIF",
    quality_cloud: "E-QL_QUALITY_CLOUD_COG.TIF",
    defective_pixel_mask: "E-QL_PIXELMASK_COG.TIF",
  }),
);
const TANAGER = itemOf(
  "20250606",
  assetsOf(
    Object.fromEntries(
      ["basic_radiance_hdf5", "basic_sr_hdf5", "ortho_radiance_hdf5", "ortho_sr_hdf5", "ortho_beta_udm"].map((key) => [
        key,
        `t_${key}.h5`,
      ]),
    ),
  ),
);

test.each([
  ["EMIT", EMIT, {}, [`EMIT_L2A_RFL_${TAIL}.nc`, `EMIT_L2A_MASK_${TAIL}.nc`]],
  [
    "EMIT, by choice",
    EMIT,
    { asset: "uncert", mask: "MASK#Cloud flag" },
    [`EMIT_L2A_RFLUNCERT_${TAIL}.nc`, `EMIT_L2A_MASK_${TAIL}.nc#Cloud flag`],
  ],
  ["EnMAP", ENMAP, {}, ["E-SPECTRAL_IMAGE_COG.TIF", "E-QL_QUALITY_CLOUD_COG.TIF"]],
  ["EnMAP, with no mask", ENMAP, { mask: "none" }, ["E-SPECTRAL_IMAGE_COG.TIF", null]],
  ["Tanager", TANAGER, {}, ["t_ortho_sr_hdf5.h5", null]],
  [
    "a mask of valid data",
    itemOf("w", assetsOf({ cog: "w_1.tiff", "Data Mask": "w_data_mask.tiff" })),
    {},
    ["w_1.tiff", null],
  ],
  ["ENVI", itemOf("x", assetsOf({ header: "f_rfl.hdr", cube: "f_rfl" })), {}, ["f_rfl", null]],
])("the cube and the mask are found: %s", (_, item, choice, expected) => {
  const granule = choose(item, choice);
  expect(filesOf(granule)).toEqual(expected);
  expect(granule.data).toMatch(/^https:/);
});

test("doubt is an error that lists the choices, and a server cannot name a local file", () => {
  expect(() => choose(itemOf("x", assetsOf({ vnir: "a.tif", swir: "b.tif" })))).toThrow(
    /2 of its assets may be the cube: "vnir", "swir". Choose/,
  );
  expect(() => choose(ENMAP, { mask: "snow" })).toThrow(/none of its assets \("metadata", .*\) is "snow"/);
  expect(() => choose({ type: "FeatureCollection", features: [] })).toThrow(/is no STAC Item/);
  expect(() => choose(itemOf("x", assetsOf({ cube: "file:///srv/a.tif" })))).toThrow(/cannot fetch/);
  expect(choose(itemOf("x", assetsOf({ cube: "/srv/a.tif" }))).data).toBe("https://catalogue.example/srv/a.tif");
});

test("a header keeps its own signature", () => {
  const { data } = choose(itemOf("x", assetsOf({ cube: "a.img?sig=1", header: "a.hdr?sig=2" })));
  expect(data).toBe("https://catalogue.example/items/a.img?sig=1#https://catalogue.example/items/a.hdr?sig=2");
});

test.each([
  ["eo:bands", (at) => ({ center_wavelength: at / 1000, full_width_half_max: 0.01 })],
  ["bands", (at) => ({ "eo:center_wavelength": at, "eo:full_width_half_max": 10 })],
])("an Item's time and %s fill in for a cube that has none", async (key, bandAt) => {
  const folder = scratch();
  fly(folder, "my cube");
  const header = join(folder, "my cube.hdr");
  writeFileSync(header, readFileSync(header, "utf8").replace(/^wavelength.*\n/gm, ""));
  const wavelengths = Array.from({ length: 24 }, (_, band) => 400 + 7 * band);
  const item = itemOf(
    "x",
    { cube: { href: "./my%20cube.img", [key]: wavelengths.map(bandAt) } },
    { datetime: null, start_datetime: "2024-06-01T10:00:00Z" },
  );
  writeFileSync(join(folder, "item.json"), `\uFEFF${JSON.stringify(item)}`);
  const scene = await openScene(join(folder, "item.json"));
  await scene.close();
  expect(scene.info).toMatchObject({ wavelengths, fwhm: Array(24).fill(10), acquired: "2024-06-01T10:00:00.000Z" });
});

test("detect and a glob take an Item, whose mask joins the user's", async () => {
  const folder = scratch();
  fly(folder, "a", {
    tarps: [
      [5, 5, 2],
      [20, 20, 2],
      [30, 30, 2],
    ],
  });
  writeCloudMask(folder, "cloud", [0, 0, 10]);
  writeCloudMask(folder, "water", [28, 28, 10]);
  mkdirSync(join(folder, "items"));
  const path = join(folder, "items/a.json");
  writeFileSync(path, JSON.stringify(itemOf("a", assetsOf({ cube: "../a.img", cloud_mask: "../cloud.img" }))));
  const count = async (scene, more = {}) => {
    const targets = { tarp: join(folder, "targets.csv") };
    return (await detect({ scene, targets, out: join(folder, "out"), threshold: 0.5, ...more })).targets.tarp
      .detections;
  };
  expect([
    await count(`${path}#,none`),
    await count(path),
    await count(path, { mask: join(folder, "water.img") }),
  ]).toEqual([3, 2, 1]);
  const pipeline = writePipeline(folder, { scenes: "items/*.json" });
  expect(statusesOf(await runPipeline(pipeline))).toEqual({ a: "done" });
  expect(statusesOf(await runPipeline(pipeline))).toEqual({ a: "skipped" });
  writeCloudMask(folder, "cloud", [0, 0, 12]);
  expect(statusesOf(await runPipeline(pipeline))).toEqual({ a: "done" });
});
