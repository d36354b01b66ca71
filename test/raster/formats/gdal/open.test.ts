import { statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { wholeWindow } from "../../../../src/geo/window.js";
import { openWithGdal } from "../../../../src/raster/formats/gdal/open.js";
import { openHdf5 } from "../../../../src/raster/formats/hdf5/open.js";
import { expectPattern, pattern, writeWithPython } from "../../../support/containers.js";
import { describeWith, run, scratchFolders } from "../../../support/environment.js";

const COPIES = {
  "a.vrt": "-of VRT",
  "a.jp2": "-of JP2OpenJPEG -co REVERSIBLE=YES -co QUALITY=100",
  "a.ntf": "-of NITF -co ICORDS=N",
  "a.img": "-of HFA",
  "classic.nc": "-of netCDF",
  "hdf5.nc": "-of netCDF -co FORMAT=NC4 -co COMPRESS=DEFLATE",
};

describeWith(["gdal", "gdal-async", "python"], "through gdal-async", () => {
  const folder = scratchFolders()();
  const open = (name, options = {}) => openWithGdal(join(folder, name), options);
  beforeAll(() => {
    writeWithPython(
      folder,
      `
import rasterio, zipfile
from rasterio.control import GroundControlPoint as Point
def write(name, data, **more):
    with rasterio.open(name, "w", "GTiff", 17, 23, 9, dtype=data.dtype, **more) as f:
        f.write(data.transpose(2, 0, 1))
        for band in range(9): f.update_tags(band + 1, wavelength=400 + band, wavelength_units="nm")
        if "gcps" in more:
            terms = {f"{a}_{b}": 7 for a in "LINE SAMP LAT LONG HEIGHT".split() for b in ("OFF", "SCALE")}
            f.update_tags(ns="RPC", **terms, **{f"{a}_{b}_COEFF": "2 " * 20 for a in ("LINE", "SAMP") for b in ("NUM", "DEN")})
write("a.tif", cube(), crs="EPSG:32611", transform=rasterio.Affine(2, 0, 500000, 0, -2, 4000000), nodata=-9999)
write("points.tif", cube(), crs="EPSG:4326", gcps=[Point(1, 2, 10, 50, 3)])
write("cut.tif", cube())
write("complex.tif", cube(dtype="c8"))
write("signed.tif", (cube() % 200 - 100).astype("i1"))
write("long.tif", cube(dtype="i8"))
with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as z: z.write("a.tif")
with h5py.File("two.nc", "w") as f:
    dimensions(f.create_dataset("first", data=cube().transpose(2, 0, 1)[:, ::-1]), "band", "y", "x")
    dimensions(f.create_dataset("last", data=cube()), "y", "x", "band")`,
    );
    for (const [name, flags] of Object.entries(COPIES))
      run("gdal_translate", [...flags.split(" "), "a.tif", name], { cwd: folder });
  });

  async function expectCopy(scene) {
    const { wavelengths, nodata, georeference } = scene.info;
    expect([wavelengths[8], nodata, georeference.crs.epsg]).toEqual([408, -9999, 32611]);
    expect(georeference.transform).toEqual([500000, 2, 0, 4000000, 0, -2].map((term) => expect.closeTo(term, 6)));
    await expectPattern(scene);
  }

  test.each(["a.tif", ...Object.keys(COPIES)])("%s", async (name) => expectCopy(await open(name)));
  test("/vsizip/", async () => expectCopy(await openWithGdal(`/vsizip/${folder}/a.zip/a.tif`, {})));
  test("GDAL's netCDF-4 reads the same without GDAL", async () =>
    expectCopy(await openHdf5(join(folder, "hdf5.nc"), {})));
  test("64-bit integers", async () => expectPattern(await open("long.tif")));

  test("signed bytes", async () => {
    const value = (row, column, band) => (pattern(row, column, band) % 200) - 100;
    await expectPattern(await open("signed.tif"), [23, 17, 9], value);
  });

  test("control points and RPCs", async () => {
    const scene = await open("points.tif");
    const controlPoints = [{ column: 2, row: 1, x: 10, y: 50, z: 3 }];
    expect(scene.info.georeference).toMatchObject({ transform: null, crs: { epsg: 4326 }, controlPoints });
    expect(scene.info.georeference.rpc.slice(2)).toEqual([...Array(10).fill(7), ...Array(80).fill(2)]);
    expect(scene.address).toBeNull();
    await scene.close();
  });

  test("chooses a subdataset by name, and refuses one whose rows GDAL would take for bands", async () => {
    await expect(open("two.nc")).rejects.toThrow(/--variable one of: first/);
    await expect(open("two.nc", { variable: "last" })).rejects.toThrow(/takes its rows for bands/);
    const scene = await open("two.nc", { variable: "first" });
    expect(scene.info).toMatchObject({ width: 17, height: 23, bands: 9 });
    await scene.close();
  });

  test("refuses with the cause", async () => {
    writeFileSync(join(folder, "text"), "not an image");
    await expect(open("text")).rejects.toThrow(/GDAL cannot open it/);
    await expect(open("complex.tif")).rejects.toThrow(/CFloat32/);
    run("gdal_translate", ["cut.tif", "short.tif"], { cwd: folder });
    truncateSync(join(folder, "short.tif"), statSync(join(folder, "short.tif")).size - 2000);
    const scene = await open("short.tif");
    await expect(scene.read(wholeWindow(scene.info))).rejects.toMatchObject({ name: "InputError" });
    await scene.close();
  });
});
