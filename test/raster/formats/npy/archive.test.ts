import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { openScene, TruncatedError } from "../../../../src/raster/open.js";
import { expectPattern, fuzzFile, writeWithPython } from "../../../support/containers.js";
import { describeWith, scratchFolders } from "../../../support/environment.js";
import { infoOf, valuesOf } from "../../../support/rasters.js";

describeWith(["python"], "archives that numpy saved", () => {
  const folder = scratchFolders()();
  const pathOf = (name) => join(folder, `${name}.npz`);
  beforeAll(() => {
    writeWithPython(
      folder,
      `
import zipfile
more = dict(names=np.array(["a", {}], object), truth=cube()[:, :, 0], wavelengths=np.linspace(0.4, 1.2, 9).astype(">f8"))
np.savez("stored", **more, data=cube().transpose(2, 0, 1).copy())
np.savez_compressed("deflated", **more, data=np.asfortranarray(cube(dtype=">f4")))
np.savez_compressed("flipped", cube())
np.savez("two", a=cube(), b=cube())
np.savez("cut", cube())
np.savez_compressed("tiny", cube(3, 4, 2))
zipfile.ZIP64_LIMIT = 100
np.savez("wide", **more, data=cube())`,
    );
  });

  test.each(["stored", "deflated", "wide"])("%s: the cube, with its bands told by its wavelengths", async (name) => {
    const scene = await openScene(pathOf(name), { scratch: folder });
    expect([scene.info.wavelengths?.[1], scene.info.warnings]).toEqual([500, []]);
    await expectPattern(await openScene(scene.address.path, scene.address.options));
    await expectPattern(scene);
    await expectPattern(await openScene(pathOf(name)));
  });

  test("--variable chooses, and must where there is a rival", async () => {
    expect((await infoOf(pathOf("deflated"), { variable: "truth" })).bands).toBe(1);
    await expect(infoOf(pathOf("two"))).rejects.toThrow(/several images.*a \(23 x 17 x 9\), b/);
  });

  test("a cut archive and a wrong checksum are refused", async () => {
    truncateSync(pathOf("cut"), 3000);
    await expect(infoOf(pathOf("cut"))).rejects.toThrow(TruncatedError);
    const bytes = readFileSync(pathOf("flipped"));
    bytes[bytes.lastIndexOf("PK\x01\x02") + 16] ^= 1;
    writeFileSync(pathOf("flipped"), bytes);
    await expect(valuesOf(pathOf("flipped"))).rejects.toThrow(/damaged/);
  });

  test("damage anywhere is an InputError", () => fuzzFile(pathOf("tiny"), openScene, 100));
});
