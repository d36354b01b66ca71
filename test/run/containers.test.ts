import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { detect } from "../../src/run/detect.js";
import { writeWithPython } from "../support/containers.js";
import { describeWith, python, run, scratchFolders, shared } from "../support/environment.js";

const COPIES = {
  "a.vrt": "-of VRT",
  "a.jp2": "-of JP2OpenJPEG -co REVERSIBLE=YES -co QUALITY=100",
  "a.ntf": "-of NITF -co ICORDS=N",
  "classic.nc": "-of netCDF",
  "hdf5.nc": "-of netCDF -co FORMAT=NC4 -co COMPRESS=DEFLATE",
};
const WRITTEN = ["emit.nc", "neon.h5", "v7.mat", "v73.mat", "a.npy"];

describeWith(["shared", "python", "gdal", "gdal-async"], "the HySU scene in each container", () => {
  const folder = scratchFolders()();
  const original = shared("scenes/dlr_hysu/Full.tif");
  beforeAll(() => {
    writeWithPython(
      folder,
      `
import rasterio, zipfile
from scipy.io import savemat
with rasterio.open(${JSON.stringify(original)}) as f:
    data, nm = f.read().transpose(1, 2, 0), [1000 * float(f.tags(band)["wavelength"]) for band in f.indexes]
    with rasterio.open("a.tif", "w", **f.profile) as copy:
        copy.write(f.read())
        for band in f.indexes: copy.update_tags(band, **f.tags(band))
with zipfile.ZipFile("a.zip", "w") as z: z.write("a.tif")
with h5py.File("emit.nc", "w") as f:
    dimensions(f.create_dataset("reflectance", data=data.astype("f4")), "downtrack", "crosstrack", "bands")
    f["sensor_band_parameters/wavelengths"] = nm
with h5py.File("neon.h5", "w") as f:
    f.create_dataset("SITE/Reflectance/Reflectance_Data", data=data, compression="gzip", shuffle=True)
    f["SITE/Reflectance/Metadata/Spectral_Data/Wavelength"] = nm
with h5py.File("v73.mat", "w", userblock_size=512) as f:
    f.create_dataset("cube", data=data.T.astype("f8"), compression="gzip").attrs["MATLAB_class"] = "double"
    f["wavelength"] = [nm]
open("v73.mat", "r+b").write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\\0\\2IM")
savemat("v7.mat", {"cube": data, "wavelength": nm}, do_compression=True)
np.save("a.npy", data)
np.savetxt("nm.txt", nm)`,
    );
    for (const [name, flags] of Object.entries(COPIES))
      run("gdal_translate", [...flags.split(" "), "a.tif", name], { cwd: folder });
  });

  test("gives the same scores", async () => {
    const jobs = [
      ...["a.tif", ...Object.keys(COPIES), ...WRITTEN].map((name) => ({
        scene: join(folder, name),
        wavelengths: name === "a.npy" ? join(folder, "nm.txt") : undefined,
      })),
      { scene: `/vsizip/${folder}/a.zip/a.tif` },
      { scene: join(folder, "a.tif"), reader: "gdal" },
      { scene: join(folder, "neon.h5"), threads: 2, tile: "40x20" },
    ];
    const targets = [`roof=${shared("scenes/dlr_hysu/field_spectra.csv")}#red metal`];
    const layers = jobs.map((_, i) => join(folder, `out${i}`, "roof.score.tif"));
    for (const [i, job] of jobs.entries()) await detect({ ...job, targets, nodata: 15000, out: join(layers[i], "..") });
    const compare = `
import sys, numpy as np, rasterio
first, *others = (rasterio.open(path).read() for path in sys.argv[1:])
assert np.nanstd(first) > 0.01 and all((np.isnan(first) == np.isnan(other)).all() for other in others)
print(*(np.nanmax(abs(first - other)) for other in others))`;
    const differences = python(compare, ...layers)
      .split(" ")
      .map(Number);
    expect(differences).toEqual(jobs.slice(1).map(() => expect.closeTo(0, 3)));
  });
});

describeWith(["python"], "a swath", () => {
  const folder = scratchFolders()();
  beforeAll(() => {
    writeWithPython(
      folder,
      `
from rasterio.crs import CRS
random = np.random.default_rng(1)
data = (random.random((90, 70, 4)) @ random.random((4, 20)) + random.normal(0, 0.01, (90, 70, 20))).astype("f4")
y, x = np.mgrid[-60:60, -65:65]
sample, line = np.round(35 + .6 * x - .8 * y).astype("i4"), np.round(45 + .8 * x + .6 * y).astype("i4")
glt = np.stack([sample, line], -1) * ((sample >= 1) & (sample <= 70) & (line >= 1) & (line <= 90))[..., None]
np.save("glt", glt)
np.save("swath", data)
with h5py.File("emit.nc", "w") as f:
    dimensions(f.create_dataset("reflectance", data=data), "downtrack", "crosstrack", "bands")
    f["location/glt_x"], f["location/glt_y"] = glt[..., 0], glt[..., 1]
    f.attrs.update(geotransform=[10, .001, 0, 50, 0, -.001], spatial_ref=CRS.from_epsg(4326).to_wkt())
(glt * random.choice([1, -1], (120, 130, 1))).astype("<i4").transpose(0, 2, 1).tofile("line_glt")
open("line_glt.hdr", "w").write("""ENVI
samples = 130
lines = 120
bands = 2
data type = 3
interleave = bil
byte order = 0
map info = {UTM, 1, 1, 500000, 4000000, 3, 3, 11, North, WGS-84, units=Meters, rotation=20}""")`,
    );
  });

  test.each([
    ["EMIT's lookup table", "emit.nc", undefined, [0, 0, 70, 90]],
    ["an AVIRIS GLT", "swath.npy", "line_glt", [0, 0, 70, 90]],
    ["EMIT's lookup table, for a window", "emit.nc", undefined, [5, 10, 50, 60]],
  ])("is placed by %s as numpy places it", async (name, scene, glt, window) => {
    const job = { targets: ["t=pixels:20,20"], window: window.join() };
    await detect({ ...job, scene: join(folder, "swath.npy"), out: join(folder, name, "sensor") });
    await detect({ ...job, scene: join(folder, scene), glt: glt && join(folder, glt), out: join(folder, name, "map") });
    const placed = writeWithPython(
      folder,
      `
import rasterio
glt, (column, row, width, height) = np.load("glt.npy"), ${JSON.stringify(window)}
if width < 70:
    rows, columns = np.nonzero((glt[..., 0] > column) & (glt[..., 0] <= column + width) & (glt[..., 1] > row) & (glt[..., 1] <= row + height))
    glt, corner = glt[rows.min():rows.max() + 1, columns.min():columns.max() + 1], (columns.min(), rows.min())
else: corner = 0, 0
for layer in "score", "abundance":
    swath = np.full((91, 71), np.nan, "f4")
    swath[1 + row:1 + row + height, 1 + column:1 + column + width] = rasterio.open(f"${name}/sensor/t.{layer}.tif").read(1)
    on_map = rasterio.open(f"${name}/map/t.{layer}.tif")
    np.testing.assert_array_equal(on_map.read(1), swath[glt[..., 1], glt[..., 0]])
right = ${glt ? 'rasterio.open("line_glt").transform' : "rasterio.Affine(.001, 0, 10, 0, -.001, 50)"}
assert on_map.transform.almost_equals(right * rasterio.Affine.translation(*corner), 1e-9) and on_map.crs.to_epsg() == ${glt ? 32611 : 4326}
print(np.isfinite(on_map.read(1)).sum())`,
    );
    expect(Number(placed)).toBeGreaterThan(0.95 * window[2] * window[3]);
  });
});
