import { join } from "node:path";
import { expect, test } from "vitest";
import { writeWithPython } from "../../../support/containers.js";
import { describeWith, scratchFolders } from "../../../support/environment.js";
import { infoOf } from "../../../support/rasters.js";

describeWith(["python"], "an array's no-data value", () => {
  const folder = scratchFolders()();

  test("is not hidden by a _FillValue of NaN", async () => {
    writeWithPython(
      folder,
      `with h5py.File("a.h5", "w") as f: f.create_dataset("data", data=cube(dtype="f4")).attrs.update(_FillValue=np.nan, missing_value=-1.0)`,
    );
    expect((await infoOf(join(folder, "a.h5"))).nodata).toBe(-1);
  });
});
