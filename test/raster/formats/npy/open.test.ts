import { truncateSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { openNpy } from "../../../../src/raster/formats/npy/open.js";
import { expectPattern, fuzzFile, pattern, writeWithPython } from "../../../support/containers.js";
import { describeWith, scratchFolders } from "../../../support/environment.js";

describeWith(["python"], "arrays that numpy saved", () => {
  const folder = scratchFolders()();
  const open = (name, options = {}) => openNpy(join(folder, `${name}.npy`), options);
  const types = ["<i2", ">u2", "<i4", ">i8", "<u8", "<f2", ">f4", "<f8"];
  beforeAll(() => {
    writeWithPython(
      folder,
      `
for i, dtype in enumerate(${JSON.stringify(types)}): np.save(f"type{i}", cube(dtype=dtype))
np.save("fortran", np.asfortranarray(cube()))
np.save("batch", cube()[None])
np.save("square", cube(17, 17).transpose(2, 0, 1).copy())
np.save("bil", cube().transpose(0, 2, 1).copy())
np.save("truth", cube()[:, :, 0] > 1000)
np.save("complex", cube(dtype="c8"))
np.save("vector", np.arange(5))
np.save("cut", cube())
np.save("tiny", cube(3, 4, 2))
with open("version3.npy", "wb") as f: np.lib.format.write_array(f, cube(), version=(3, 0))`,
    );
  });

  test.each([...types.map((_, i) => `type${i}`), "fortran", "batch", "version3"])("%s", async (name) => {
    await expectPattern(await open(name));
  });

  test("a truth array of booleans has one band", async () => {
    await expectPattern(await open("truth"), [23, 17, 1], (row, column) => +(pattern(row, column, 0) > 1000));
  });

  test("says how it took the dimensions, and can be told otherwise, in every thread", async () => {
    const square = await open("square");
    expect(square.info.warnings[0]).toMatch(/17 rows, 17 columns and 9 bands.*--variable :bsq/);
    await expectPattern(square, [17, 17, 9]);
    const told = await open("bil", { variable: ":bil" });
    expect(told.info.warnings).toEqual([]);
    await expectPattern(await openNpy(told.address.path, told.address.options));
    await expectPattern(told);
  });

  test("refuses what is no image", async () => {
    truncateSync(join(folder, "cut.npy"), 5000);
    await expect(open("cut")).rejects.toMatchObject({ name: "TruncatedError" });
    await expect(open("complex")).rejects.toThrow(/complex numbers/);
    await expect(open("vector")).rejects.toThrow(/shape \(5\)/);
  });

  test("any damage gives a result or an InputError", () => fuzzFile(join(folder, "tiny.npy"), openNpy, 300));
});
