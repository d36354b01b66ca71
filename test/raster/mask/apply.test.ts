import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { openScene } from "../../../src/raster/open.js";
import { detect } from "../../../src/run/detect.js";
import { pattern, writeWithPython } from "../../support/containers.js";
import { describeWith, run, scratchFolders } from "../../support/environment.js";
import { expectWindows, infoOf, translate, valuesOf, withScene } from "../../support/rasters.js";

const [ROWS, COLUMNS, BANDS] = [45, 37, 9];
const isHidden = (row, column) => row > 31 || (row * column) % 7 === 3;
const EXPECTED = Float64Array.from({ length: ROWS * COLUMNS * BANDS }, (_, i) => {
  const [band, row, column] = [Math.floor(i / ROWS / COLUMNS), Math.floor(i / COLUMNS) % ROWS, i % COLUMNS];
  return isHidden(row, column) ? Number.NaN : pattern(row, column, band);
});

describeWith(["python", "gdal", "gdal-async"], "pixels that a file's own mask hides", () => {
  const folder = scratchFolders()();
  const at = (name) => join(folder, name);
  beforeAll(() => {
    writeWithPython(
      folder,
      `
import rasterio
r, c = np.ogrid[:${ROWS}, :${COLUMNS}]
valid = ~((r > 31) | (r * c % 7 == 3))
def write(name, dtype, internal=True, driver="GTiff", bands=${BANDS}, mask=valid, values=None, **options):
    place = dict(crs="EPSG:32633", transform=rasterio.Affine(2, 0, 4e5, 0, -2, 5e6))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal), rasterio.open(name, "w", driver, ${COLUMNS}, ${ROWS}, bands, dtype=dtype, **place, **options) as f:
        f.write((cube(${ROWS}, ${COLUMNS}, bands, dtype) if values is None else values).transpose(2, 0, 1))
        if mask is not None: f.write_mask(mask)
write("strips.tif", "int16")
write("tiles.tif", "int32", tiled=True, blockxsize=16, blockysize=16, compress="deflate", interleave="band")
write("beside.tif", "float32", False)
write("beside.img", "uint16", False, "ENVI", interleave="bil")
write("four.tif", "uint8", bands=4, mask=None)
write("plain.tif", "int16", mask=None)
noise = np.random.default_rng(0).integers(100, 900, (${ROWS}, ${COLUMNS}, ${BANDS}), "i2")
write("hidden.tif", "int16", values=noise)
write("declared.tif", "int16", mask=None, nodata=-1, values=np.where(valid[..., None], noise, -1))`,
    );
    translate(at("strips.tif"), at("cog.tif"), "-of COG -co BLOCKSIZE=16");
    run("gdalwarp", ["-q", "-dstalpha", at("strips.tif"), at("alpha.tif")]);
    run("gdalwarp", [
      "-q",
      "-dstalpha",
      "-ot",
      "Float32",
      "-co",
      "INTERLEAVE=BAND",
      at("strips.tif"),
      at("planes.tif"),
    ]);
  });

  test.each(["strips.tif", "tiles.tif", "cog.tif", "beside.tif", "beside.img", "alpha.tif", "planes.tif"])(
    "are NaN in %s, in every thread and through GDAL",
    async (name) => {
      await withScene(at(name), async (scene) => {
        expect([scene.info.bands, scene.info.warnings]).toEqual([BANDS, []]);
        await expectWindows(scene, EXPECTED);
        await withScene(scene.address.path, (other) => expectWindows(other, EXPECTED), scene.address.options);
      });
      await withScene(at(name), (scene) => expectWindows(scene, EXPECTED), { reader: "gdal" });
    },
  );

  test("an alpha band does not cost the others their wavelengths", async () => {
    writeWithPython(
      folder,
      `import rasterio
with rasterio.open("alpha.tif", "r+") as f:
    for band in range(${BANDS}): f.update_tags(band + 1, wavelength=400 + 10 * band)`,
    );
    expect((await infoOf(at("alpha.tif"))).wavelengths).toEqual([400, 410, 420, 430, 440, 450, 460, 470, 480]);
  });

  test.each(["auto", "gdal"])("the last of four bands of bytes stays data, with a warning (%s)", async (reader) => {
    const { bands, warnings } = await infoOf(at("four.tif"), { reader });
    expect([bands, warnings]).toEqual([4, [expect.stringMatching(/band 4 is marked as alpha/)]]);
    expect((await valuesOf(at("four.tif"), { reader })).some(Number.isNaN)).toBe(false);
  });

  test("a mask of another size is refused", async () => {
    copyFileSync(translate(at("plain.tif"), at("small.tif"), "-b 1 -srcwin 0 0 5 5"), at("plain.tif.msk"));
    await expect(openScene(at("plain.tif"))).rejects.toThrow(/plain.tif.msk: this mask has 5 x 5 pixels/);
  });

  test("the scores are those of the same scene with no-data in their place", async () => {
    const scores = [];
    for (const name of ["hidden", "declared"]) {
      await detect({ scene: at(`${name}.tif`), targets: ["t=pixels:0,0"], out: at(name) });
      scores.push(await valuesOf(at(`${name}/t.score.tif`)));
    }
    expect([...scores[0]].map(Number.isNaN)).toEqual([...EXPECTED.subarray(0, ROWS * COLUMNS)].map(Number.isNaN));
    expect(Math.max(...scores[0].map((score, i) => Math.abs(score - scores[1][i]) || 0))).toBeLessThan(1e-4);
  });

  test("bands with different no-data values get a warning", async () => {
    run("gdalbuildvrt", ["-q", "-vrtnodata", "1 2", "-b", "1", "-b", "2", at("mixed.vrt"), at("declared.tif")]);
    expect((await infoOf(at("mixed.vrt"))).warnings).toEqual([expect.stringMatching(/different no-data.*only 1 /)]);
  });
});
