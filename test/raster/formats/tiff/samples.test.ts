import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { seededRandom } from "../../../../src/common/random.js";
import { TruncatedError } from "../../../../src/raster/open.js";
import { describeWith, ROOT, run, scratchFolders } from "../../../support/environment.js";
import { peakIn, reportingPeak } from "../../../support/peak-memory.js";
import * as rasters from "../../../support/rasters.js";

const { expectWindows, gdalValues, infoOf, smallCube, translate, valuesOf, withScene, writeCube } = rasters;
const newFolder = scratchFolders();
const TILES = "TILED=YES BLOCKXSIZE=32 BLOCKYSIZE=16";

function tiffOf(source, options, flags = "") {
  const creation = options.replace(/\S+/g, "-co $&");
  return translate(source, join(newFolder(), "scene.tif"), `${flags} ${creation}`);
}

describeWith(["gdal"], "TIFFs that GDAL wrote", () => {
  let source = "";
  beforeAll(() => {
    const cube = smallCube(75, 43, 5);
    const random = seededRandom(2);
    // Noise of both signs that fills every byte, below a flat part that makes long runs.
    const values = cube.values.map((value, at) => (at % (75 * 43) < 900 ? 7 : value * 600 * (random() - 0.3)));
    source = writeCube(newFolder(), { ...cube, values });
  });

  test.each([
    ["Int16", "BLOCKYSIZE=4"],
    ["Float32", "INTERLEAVE=BAND BLOCKYSIZE=4 ENDIANNESS=BIG"],
    ["Float64", `${TILES} BIGTIFF=YES ENDIANNESS=BIG`],
    ["UInt16", `${TILES} INTERLEAVE=BAND BIGTIFF=YES`],
    ["Float32", "COMPRESS=DEFLATE BLOCKYSIZE=4"],
    ["Byte", "COMPRESS=DEFLATE PREDICTOR=2 INTERLEAVE=BAND BLOCKYSIZE=10"],
    ["Int16", `COMPRESS=DEFLATE PREDICTOR=2 ${TILES} ENDIANNESS=BIG`],
    ["Float32", `COMPRESS=DEFLATE PREDICTOR=2 ${TILES} INTERLEAVE=BAND`],
    ["Int64", "COMPRESS=DEFLATE PREDICTOR=2"],
    ["Float32", `COMPRESS=DEFLATE PREDICTOR=3 ${TILES}`],
    ["Float32", "COMPRESS=DEFLATE PREDICTOR=3 ENDIANNESS=BIG"],
    ["Float64", "COMPRESS=LZW PREDICTOR=3 INTERLEAVE=BAND BLOCKYSIZE=43"],
    ["Float32", "COMPRESS=LZW BLOCKYSIZE=43"],
    ["UInt32", `COMPRESS=LZW PREDICTOR=2 ${TILES} ENDIANNESS=BIG`],
    ["Byte", "COMPRESS=LZW PREDICTOR=2 BLOCKYSIZE=1"],
    ["Int32", `COMPRESS=ZSTD PREDICTOR=2 ${TILES}`],
    ["Float32", "COMPRESS=ZSTD PREDICTOR=3 INTERLEAVE=BAND"],
    ["Int16", "COMPRESS=PACKBITS BLOCKYSIZE=4"],
    ["Int16", `COMPRESS=LERC ${TILES}`],
    ["Float32", "COMPRESS=LERC_DEFLATE INTERLEAVE=BAND BLOCKYSIZE=16"],
    ["Float32", `COMPRESS=LERC_ZSTD ${TILES}`],
    ["Byte", "NBITS=1"],
    ["UInt16 -scale -20000 60000 0 4095", `NBITS=12 COMPRESS=DEFLATE ${TILES}`],
    ["Float32", "NBITS=16 COMPRESS=DEFLATE PREDICTOR=3"],
    ["Float32", "NBITS=16 ENDIANNESS=BIG"],
  ])("%s %s", async (type, options) => {
    const path = tiffOf(source, options, `-ot ${type}`);
    const expected = gdalValues(path);
    const { address } = await withScene(path, async (scene) => {
      await expectWindows(scene, expected);
      return scene;
    });
    await withScene(address.path, (scene) => expectWindows(scene, expected, 1), address.options);
  });

  test("JPEG, to within its rounding", async () => {
    const path = tiffOf(source, `COMPRESS=JPEG INTERLEAVE=BAND ${TILES}`, "-ot Byte -scale");
    const [expected, got] = [gdalValues(path), await valuesOf(path)];
    expect(Math.max(...got.map((value, at) => Math.abs(value - expected[at])))).toBeLessThanOrEqual(2);
  });

  test("LERC keeps NaN", async () => {
    const cube = smallCube();
    cube.values.fill(Number.NaN, 3, 9);
    const path = tiffOf(writeCube(newFolder(), cube), "COMPRESS=LERC INTERLEAVE=BAND");
    expect(await valuesOf(path)).toEqual(Float64Array.from(cube.values));
  });

  test.each(["ENDIANNESS=BIG", "COMPRESS=DEFLATE INTERLEAVE=BAND"])("absent tiles are no-data: %s", async (options) => {
    const path = tiffOf(
      source,
      `SPARSE_OK=YES ${TILES} ${options}`,
      "-ot Int16 -a_nodata -9999 -srcwin -70 -40 140 80",
    );
    expect(statSync(path).size).toBeLessThan(140 * 80 * 5);
    await withScene(path, (scene) => expectWindows(scene, gdalValues(path)));
  });

  test("a COG's overviews are not taken for bands, and a stack of pages is", async () => {
    const cog = tiffOf(source, "BLOCKSIZE=16", "-of COG -b 2");
    const all = gdalValues(source);
    expect(await valuesOf(cog)).toEqual(all.subarray(75 * 43, 2 * 75 * 43));
    const stack = join(newFolder(), "stack.tif");
    for (const band of [1, 2, 3, 4, 5])
      translate(source, stack, `-b ${band} -co COMPRESS=LZW ${band > 1 ? "-co APPEND_SUBDATASET=YES" : ""}`);
    await withScene(stack, (scene) => expectWindows(scene, all));
    expect((await infoOf(stack)).warnings).toEqual([expect.stringContaining("5 pages")]);
  });

  test.each(["DEFLATE", "LZW", "ZSTD"])("one %s strip of many pieces", async (codec) => {
    const cube = smallCube(230, 200, 24);
    const random = seededRandom(3);
    const values = cube.values.map((value) => value + random());
    const path = tiffOf(writeCube(newFolder(), { ...cube, values }), `COMPRESS=${codec} PREDICTOR=3 BLOCKYSIZE=200`);
    await withScene(path, (scene) => expectWindows(scene, values, 2));
  });

  test.each(["PIXEL", "BAND"])("tiles of 256 MB, by %s, are not held in memory", (interleave) => {
    const [path, scratch] = [join(newFolder(), "big.tif"), newFolder()];
    const options = `TILED=YES BLOCKXSIZE=512 BLOCKYSIZE=512 COMPRESS=DEFLATE ZLEVEL=1 INTERLEAVE=${interleave}`;
    const flags = `-outsize 512 512 -bands 256 -ot Float32 -burn 3 ${options.replace(/\S+/g, "-co $&")}`;
    run("gdal_create", [...flags.split(" "), path]);
    const script = `
      import { openScene } from "${ROOT}/dist/raster/open.js";
      import { splitWindow, wholeWindow } from "${ROOT}/dist/geo/window.js";
      const { info, read } = await openScene(process.argv[1], { scratch: process.argv[2] });
      let sum = 0;
      for (const window of splitWindow(wholeWindow(info), info.chunk)) {
        const { data } = await read(window);
        for (let at = 0; at < data.length; at += 64) sum += data[at];
      }
      console.log(JSON.stringify({ sum, storage: info.storage }));`;
    const child = spawnSync(process.execPath, ["--input-type=module", "-e", script, path, scratch], {
      encoding: "utf8",
      env: reportingPeak(),
    });
    const result = JSON.parse(child.stdout.split("\n")[0]);
    expect(result).toEqual({ sum: (3 * 512 * 512 * 256) / 64, storage: { width: 512, height: 512 } });
    expect(peakIn(child.stdout)).toBeLessThan(180);
    expect(readdirSync(scratch)).toEqual([]);
  });

  test.each(["", `COMPRESS=DEFLATE ${TILES}`])("a cut file is refused on opening: %s", async (options) => {
    const path = tiffOf(source, options);
    for (const size of [statSync(path).size - 1, 900, 20, 6]) {
      truncateSync(path, size);
      await expect(infoOf(path)).rejects.toThrow(TruncatedError);
    }
  });

  test.each(["DEFLATE", "LZW", "ZSTD"])("a damaged %s strip is named", async (codec) => {
    const path = tiffOf(source, `COMPRESS=${codec} BLOCKYSIZE=43`);
    writeFileSync(path, readFileSync(path).fill(0xff, 900, 9000));
    await expect(valuesOf(path)).rejects.toThrow(/scene.tif: the TIFF is damaged \(strip or tile 0/);
  });

  test("complex samples are refused", async () => {
    await expect(infoOf(tiffOf(source, "", "-ot CFloat32"))).rejects.toThrow(/complex/);
  });
});
