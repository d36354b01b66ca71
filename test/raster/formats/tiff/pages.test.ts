import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { openScene } from "../../../../src/raster/open.js";
import { expectPattern, writeWithPython } from "../../../support/containers.js";
import { describeWith, scratchFolders } from "../../../support/environment.js";
import { infoOf, translate, valuesOf, writeCube } from "../../../support/rasters.js";

describeWith(["python"], "a TIFF of many pages", () => {
  const folder = scratchFolders()();
  const at = (name) => join(folder, name);
  beforeAll(() => {
    writeWithPython(
      folder,
      `
import rasterio
def save(name, pages, description=None, **options):
    for i, page in enumerate(pages):
        more = dict(APPEND_SUBDATASET="YES") if i else {}
        with rasterio.open(name, "w", "GTiff", *page.shape[::-1], 1, dtype=page.dtype, **options, **more) as f:
            f.write(page, 1)
            if description: f.update_tags(TIFFTAG_IMAGEDESCRIPTION=description)
save("bip.tif", cube(), blockysize=5)
save("bip-deflated.tif", cube(), blockysize=5, compress="deflate", predictor=2)
save("bip-tiled.tif", cube(), tiled=True, blockxsize=16, blockysize=16, compress="lzw")
save("bil.tif", cube().transpose(0, 2, 1), blockysize=4, compress="deflate")
save("bsq.tif", cube().transpose(2, 0, 1))
save("stated.tif", cube(), '{"shape": [23, 17, 9], "axes": "YXC"}')
np.save("bil.npy", cube().transpose(0, 2, 1))
np.savetxt("nm.txt", 400 + 10 * np.arange(9))`,
    );
  });

  test.each(["bip", "bip-deflated", "bip-tiled", "bil", "bsq"])("%s is read in the order given", async (name) => {
    const scene = await openScene(at(`${name}.tif`), { variable: `:${name.slice(0, 3)}` });
    expect(scene.info.warnings).toEqual([]);
    await expectPattern(await openScene(scene.address.path, scene.address.options));
    await expectPattern(scene);
  });

  test.each(["bip.tif", "bil.tif", "bsq.tif", "bil.npy"])("%s has its bands found by --wavelengths", async (name) => {
    const scene = await openScene(at(name), { wavelengths: at("nm.txt") });
    expect(scene.info.warnings).toEqual([]);
    await expectPattern(await openScene(scene.address.path, scene.address.options));
    await expectPattern(scene);
  });

  test("is read as its description says, and otherwise with a warning", async () => {
    await expectPattern(await openScene(at("stated.tif")));
    expect((await infoOf(at("bip.tif"))).warnings).toEqual([expect.stringMatching(/23 rows of 9 bands.*:bip/)]);
  });
});

describeWith(["gdal"], "a TIFF whose JPEG tables are damaged", () => {
  const folder = scratchFolders()();

  test("is read, or refused by name", async () => {
    const path = translate(writeCube(folder), join(folder, "a.tif"), "-ot Byte -co COMPRESS=JPEG -co INTERLEAVE=BAND");
    const sound = readFileSync(path);
    const start = sound.indexOf(Buffer.from([0xff, 0xd8, 0xff, 0xdb]));
    let refused = 0;
    for (let at = start; at < start + 8; at++) {
      writeFileSync(path, Buffer.from(sound).fill(0x77, at, at + 1));
      await valuesOf(path).catch((error) => {
        expect([error.name, error.message]).toEqual([
          "InputError",
          expect.stringMatching(/a\.tif: the TIFF is damaged/),
        ]);
        refused++;
      });
    }
    expect(refused).toBeGreaterThan(3);
  });
});
