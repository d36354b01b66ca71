import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { readPipeline } from "../../../src/batch/file/read.js";
import { Inputs } from "../../../src/batch/state/inputs.js";
import { hasPixel } from "../../../src/engine/pixel-set.js";
import { readExclusion } from "../../../src/stages/prepare/exclusion.js";
import { writeWithPython } from "../../support/containers.js";
import { describeWith, hsdemix, scratchFolders } from "../../support/environment.js";
import { withScene } from "../../support/rasters.js";

describeWith(["python"], "--mask FILE#NAME", () => {
  const folder = scratchFolders()();
  const at = (name) => (name.startsWith("#") ? name : join(folder, name));
  /** Each flag covers whole rows. */
  const rowsOf = (scene, mask) =>
    withScene(at(scene), async (opened) => {
      const { pixels } = await readExclusion(at(mask), opened);
      const counts = Array.from({ length: 23 }, (_, row) =>
        Array.from({ length: 17 }, (_, column) => hasPixel(pixels, 17 * row + column)).filter(Boolean),
      );
      return counts.flatMap(({ length }, row) => (length === 0 ? [] : [length === 17 ? row : `part of ${row}`]));
    });
  beforeAll(() => {
    writeWithPython(
      folder,
      `
import rasterio
r, c = np.mgrid[:23, :17]
data = np.random.default_rng(1).normal(.3, .01, (9, 23, 17)).astype("f4")
with h5py.File("tanager.h5", "w") as f:
    g = f.create_group("HDFEOS/SWATHS/HYP")
    g.create_dataset("Data Fields/toa_radiance", data=data).attrs["wavelengths"] = 400. + 9 * np.arange(9)
    g["Data Fields/beta_cloud_mask"], g["Data Fields/beta_cirrus_mask"] = (r == 1).astype("u1"), (r == 2).astype("u1")
    g["Geolocation Fields/Longitude"], g["Geolocation Fields/Latitude"] = 10 + c * 1e-3 + r * 3e-4, 50 - r * 1e-3
wkt, transform = rasterio.CRS.from_epsg(4326).to_wkt(), rasterio.Affine(.1, 0, 10, 0, -.1, 50)
with h5py.File("emit.nc", "w") as f:
    f.attrs.update(geotransform=transform.to_gdal(), spatial_ref=wkt)
    mask = np.dstack([r == 3, r == 4, r * 0 + .2, (r == 3) | (r == 4) | (r == 5)]).astype("f4")
    dimensions(f.create_dataset("mask", data=mask), "downtrack", "crosstrack", "bands")
    f["band_mask"] = np.ones((23, 17, 36), "u1")
    f["sensor_band_parameters/mask_bands"] = ["Cloud flag", "Dilated Cloud Flag", "AOD550", "Aggregate Flag"]
    f["location/glt_x"], f["location/glt_y"] = c + 1, 23 - r
for name, bands in ("ortho.tif", data), ("qa#1.tif", np.stack([r == 6, r == 7]).astype("u1")):
    with rasterio.open(name, "w", "GTiff", 17, 23, len(bands), wkt, transform, bands.dtype) as f:
        f.write(bands)
        if len(bands) == 2: f.descriptions = "cloud", "water"
np.savez("masks.npz", cloud=r == 8, shadow=(r == 9).astype("u1"), water=(r == 10).astype("u1"))
np.save("swath.npy", data.transpose(1, 2, 0))
np.savetxt("t.csv", np.c_[400 + 9 * np.arange(9), .3 + np.sin(np.arange(9)) / 9], delimiter=",")`,
    );
  });

  test.each([
    ["tanager.h5", "tanager.h5#beta_cloud_mask", [1]],
    ["tanager.h5", "#beta_cloud_mask, beta_cirrus_mask", [1, 2]],
    ["swath.npy", "emit.nc", [3, 4, 5]],
    ["swath.npy", "emit.nc#cloud flag", [3]],
    ["swath.npy", "emit.nc#dilated", [4]],
    ["swath.npy", "emit.nc#2", [4]],
    ["swath.npy", "emit.nc#mask#1", [3]],
    ["swath.npy", "masks.npz#shadow", [9]],
    ["ortho.tif", "emit.nc#Cloud flag", [19]],
    ["ortho.tif", "qa#1.tif#Water", [7]],
    ["ortho.tif", "qa#1.tif#1,band 2", [6, 7]],
  ])("%s under %s loses the rows %j", async (scene, mask, rows) => {
    expect(await rowsOf(scene, mask)).toEqual(rows);
  });

  test.each([
    ["qa#1.tif", /2 bands.*Add #NAME.*"cloud", "water"/],
    ["qa#1.tif#3", /number from 1 to 2/],
    ["emit.nc#flag", /3 bands are named "flag"/],
    ["emit.nc#AOD550", /emit\.nc#AOD550: it holds 0\.2/],
    ["tanager.h5#clouds", /one of the arrays .*beta_cloud_mask/],
    ["masks.npz#snow", /After #, give one of: .*shadow/],
  ])("%s is refused, with the choices", async (mask, message) => {
    await expect(rowsOf("swath.npy", mask)).rejects.toThrow(message);
  });

  test("a batch finds the file from its own folder, and tells one name from another", async () => {
    const inputsWith = async (mask) => {
      writeFileSync(at("p.yaml"), `scenes: tanager.h5\ntargets: t.csv\nout: layers\nmask: "${mask}"\n`);
      const inputs = new Inputs(await readPipeline(at("p.yaml")));
      return [Object.keys(await inputs.sharedStamps()), inputs.settings()];
    };
    expect(await inputsWith("qa#1.tif#water")).toEqual([["../qa#1.tif", "../t.csv"], [["mask", "../qa#1.tif#water"]]]);
    await expect(inputsWith("absent.tif#water")).rejects.toThrow(/absent\.tif/);
    expect(await inputsWith("#beta_cloud_mask")).toEqual([["../t.csv"], [["mask", "#beta_cloud_mask"]]]);
    const done = hsdemix(["run", at("p.yaml")]);
    expect(done.status, done.stderr).toBe(0);
  });
});
