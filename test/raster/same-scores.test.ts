import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { detect } from "../../dist/run/detect.js";
import { describeWith, scratchFolders, shared } from "../support/environment.js";
import { SPELLINGS } from "../support/header-spellings.js";
import { withRangeServer } from "../support/range-server.js";
import { headerText, infoOf, translate, valuesOf } from "../support/rasters.js";

const newFolder = scratchFolders();
const SCENE = shared("scenes/dlr_hysu/Full.tif");
const TILES = "-co TILED=YES -co BLOCKXSIZE=32 -co BLOCKYSIZE=48";

async function scoresOf(scene) {
  const out = newFolder();
  await detect({ scene, targets: [`roof=${shared("scenes/dlr_hysu/field_spectra.csv")}#red metal`], out, threads: 2 });
  const layer = join(out, "roof.score.tif");
  return { scores: await valuesOf(layer), place: (await infoOf(layer)).georeference };
}

describeWith(["shared", "gdal"], "the HySU scene gives the same scores, in the same place,", () => {
  const original = { scores: null, place: null, header: "", samples: null };
  const copy = (name, flags) => translate(SCENE, join(newFolder(), name), flags);

  beforeAll(async () => {
    const info = await infoOf(SCENE);
    const [x, size, , y] = info.georeference.transform;
    const header = headerText(info, {
      ...{
        "data type": 2,
        "header offset": 0,
        "data ignore value": info.nodata,
        "reflectance scale factor": "10000.0",
      },
      "map info": `{UTM, 1.0, 1.0, ${x}, ${y}, ${size}, ${size}, 32, North, WGS-84, units=Meters}`,
      "wavelength units": "Micrometers",
      wavelength: `{${info.wavelengths.map((nm) => (nm / 1000).toFixed(6)).join(", ")}}`,
      bbl: `{${info.wavelengths.map(() => 1).join(", ")}}`,
    });
    const samples = readFileSync(copy("x.img", "-of ENVI -co INTERLEAVE=BSQ"));
    Object.assign(original, await scoresOf(SCENE), { header, samples });
  });

  async function expectSame(scene) {
    const { scores, place } = await scoresOf(scene);
    expect(place.transform).toEqual(original.place.transform.map((term) => expect.closeTo(term, 6)));
    expect(place.crs.epsg).toBe(32632);
    expect(scores.map(Number.isNaN)).toEqual(original.scores.map(Number.isNaN));
    const differences = scores.map((score, at) => Math.abs(score - original.scores[at]) || 0);
    expect(Math.max(...differences)).toBeLessThan(1e-3);
  }

  function pair(header, samples, name = "x.img") {
    const folder = newFolder();
    writeFileSync(join(folder, name), samples);
    writeFileSync(join(folder, "x.hdr"), header);
    return join(folder, "x.hdr");
  }

  test.each([
    ["x.bil", "-of ENVI -co INTERLEAVE=BIL"],
    ["x.img", "-of ENVI -co INTERLEAVE=BIP -co SUFFIX=ADD -ot Float32"],
    ["x.bil", "-of EHdr"],
    ["x.tif", "-co INTERLEAVE=BAND -co BIGTIFF=YES -co ENDIANNESS=BIG"],
    ["x.tif", `${TILES} -co COMPRESS=LZW -co PREDICTOR=2 -co INTERLEAVE=PIXEL`],
    ["x.tif", `${TILES} -co COMPRESS=ZSTD -co PREDICTOR=3 -co INTERLEAVE=BAND -ot Float32`],
    ["x.tif", "-co PROFILE=BASELINE"],
  ])("from %s %s", (name, flags) => expectSame(copy(name, flags)));

  test("gzipped", () => expectSame(pair(original.header, gzipSync(original.samples), "x.img.gz")));

  test("big-endian, after an offset, with a gain and an offset to undo", () => {
    const stored = new Int16Array(new Uint8Array(original.samples).buffer).map((value) =>
      value === 15000 ? value : 2 * value - 7,
    );
    const header = original.header.replace("order = 0", "order = 1").replace("offset = 0", "offset = 5");
    const samples = Buffer.concat([Buffer.alloc(5), Buffer.from(stored.buffer).swap16()]);
    return expectSame(pair(`${header}data gain values = {0.5}\ndata offset values = {3.5}\n`, samples));
  });

  test("from a COG over HTTP", () => {
    const folder = newFolder();
    translate(SCENE, join(folder, "x.tif"), "-of COG -co BLOCKSIZE=64 -co COMPRESS=DEFLATE");
    return withRangeServer(folder, (origin) => expectSame(`${origin}/x.tif`));
  });

  test("from a header with many faults, and every other spelling reads as that one does", async () => {
    const faults = ["decimal commas", "no byte order or header offset", "units Unknown", "keys in capitals", "CRLF"];
    const path = pair(
      faults.reduce((text, name) => SPELLINGS[name](text), original.header),
      original.samples,
    );
    await expectSame(path);
    const info = await infoOf(path);
    for (const [name, respell] of Object.entries(SPELLINGS)) {
      writeFileSync(path, respell(original.header));
      expect({ name, ...(await infoOf(path)) }).toEqual({ name, ...info });
    }
  });
});
