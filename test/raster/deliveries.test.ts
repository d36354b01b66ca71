// Kinds of file that users are handed, in more forms than the one of each in faults.test.ts.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { openScene } from "../../src/raster/open.js";
import { expectPattern, writeWithPython } from "../support/containers.js";
import { CLI, describeWith, scratchFolders } from "../support/environment.js";
import { closeTo, infoOf, translate, writeCube } from "../support/rasters.js";

const NM = Array.from({ length: 9 }, (_, band) => 900.5 + 50 * band);
const newFolder = scratchFolders();

describeWith(["python", "gdal", "gdal-async"], "containers", () => {
  const folder = newFolder();
  const at = (name) => join(folder, name);
  beforeAll(() => {
    writeWithPython(
      folder,
      `
import scipy.io
nm, bsq = np.array(${JSON.stringify(NM)}), cube().transpose(2, 0, 1)
with h5py.File("acolite.nc", "w") as f:
    f.attrs["isodate"] = "2021-06-01T10:20:30"
    for band, centre in enumerate(nm):
        f.create_dataset(f"rhos_{centre:.0f}", data=bsq[band], compression="gzip").attrs["wavelength"] = centre
        f[f"rhot_{centre:.0f}"] = bsq[band] + 1
    f["l2_flags"] = bsq[0]
with h5py.File("named.nc", "w") as f:
    for band, centre in enumerate(nm): f[f"bands/Rw{centre}"] = bsq[band]
with h5py.File("snap.nc", "w") as f:
    for band, centre in enumerate(nm):
        f.create_dataset(f"Oa{band + 1:02}_radiance", data=bsq[band]).attrs.update(radiation_wavelength=centre, bandwidth=7.5)
with scipy.io.netcdf_file("classic.nc", "w") as f:
    f.createDimension("y", 23), f.createDimension("x", 17)
    for band, centre in enumerate(nm): f.createVariable(f"rhos_{centre}", "i2", ("y", "x"))[:] = bsq[band, ::-1]
for name, dimension in ("wl.nc", "wl"), ("band.nc", "band"):
    with scipy.io.netcdf_file(name, "w") as f:
        f.createDimension(dimension, 9), f.createDimension("y", 23), f.createDimension("x", 17)
        v = f.createVariable(dimension, "f8", (dimension,))
        v[:], v.units = nm / 1000, "um"
        f.createVariable("reflectance", "i2", (dimension, "y", "x"))[:] = bsq
with scipy.io.netcdf_file("global.nc", "w") as f:
    f.createDimension("b", 9), f.createDimension("y", 23), f.createDimension("x", 17)
    f.wavelengths = nm
    f.createVariable("reflectance", "i2", ("b", "y", "x"))[:] = bsq
def tanager(name, kind, **more):
    with h5py.File(name, "w") as f:
        g = f.create_group(f"HDFEOS/{kind}/HYP")
        g.attrs["created_at"] = "2026-01-01T00:00:00Z"
        g.create_dataset("Data Fields/toa_radiance", data=bsq).attrs.update(wavelengths=nm, fwhm=nm * 0 + 5, good_wavelengths=(nm > 901).astype("u1"))
        for key, value in more.items(): (g.attrs if key == "strip_id" else g)[key] = value
tanager("basic.h5", "SWATHS", **{"Geolocation Fields/Time": 1746949391. + np.arange(23)})
tanager("ortho.h5", "GRIDS", **{"Data Fields/time": np.pad(np.full((21, 15), 1746949391.), 1, constant_values=-9999)})
tanager("strip.h5", "GRIDS", strip_id="20250511_074311_00_4001_strip")
tanager("20250511_074311_00_4001_ortho_radiance.h5", "GRIDS")
np.save("cube.npy", cube()), np.save("flat.npy", bsq[0]), np.savez("cube.npz", data=cube()), scipy.io.savemat("cube.mat", dict(data=cube()))`,
    );
    writeCube(folder);
    translate(at("scene.img"), at("plain.tif"));
  });

  test.each(["acolite.nc", "named.nc", "snap.nc", "classic.nc"])("%s has a variable for each band", async (name) => {
    const scene = await openScene(at(name));
    expect(scene.info.wavelengths).toEqual(NM);
    await expectPattern(scene);
  });

  test("--variable names a family of variables, or one of them", async () => {
    const topOfAtmosphere = await infoOf(at("acolite.nc"), { variable: "rhot" });
    expect(topOfAtmosphere).toMatchObject({ array: "rhot", bands: 9, acquired: "2021-06-01T10:20:30.000Z" });
    expect((await infoOf(at("acolite.nc"), { variable: "rhos_950" })).bands).toBe(1);
    await expect(infoOf(at("acolite.nc"), { variable: "Rrs" })).rejects.toThrow(/rhos \(9 x 23 x 17\), rhot/);
  });

  test.each(["wl.nc", "band.nc", "global.nc", "basic.h5"])(
    "gdal_translate of %s keeps its wavelengths",
    async (name) => {
      const source = name.endsWith(".h5")
        ? `HDF5:${at("strip.h5")}://HDFEOS/GRIDS/HYP/Data_Fields/toa_radiance`
        : at(name);
      for (const [ending, flags] of [
        ["tif", ""],
        ["img", "-of ENVI"],
      ]) {
        const info = await infoOf(translate(source, at(`${name}.${ending}`), flags));
        expect(info.wavelengths, ending).toEqual(closeTo(NM));
        if (name.endsWith(".h5")) expect([info.fwhm[0], ...info.goodBands.slice(0, 2)]).toEqual([5, false, true]);
      }
    },
  );

  test("a subset of the bands keeps its own wavelengths, and takes no list that is too long", async () => {
    expect((await infoOf(translate(at("wl.nc"), at("a.tif"), "-b 3 -b 2"))).wavelengths).toEqual([NM[2], NM[1]]);
    const listed = await infoOf(translate(at("global.nc"), at("b.tif"), "-b 3 -b 2"));
    expect([listed.wavelengths, listed.warnings]).toEqual([null, [expect.stringMatching(/9 values for 2 bands/)]]);
  });

  test.each(["basic.h5", "ortho.h5", "strip.h5", "20250511_074311_00_4001_ortho_radiance.h5"])(
    "Tanager's date is read from %s",
    async (name) => expect((await infoOf(at(name))).acquired).toBe("2025-05-11T07:43:11.000Z"),
  );

  const FILES = [
    "scene.img",
    "plain.tif",
    "cube.npy",
    "flat.npy",
    "cube.npz",
    "cube.mat",
    "basic.h5",
    "acolite.nc",
    "wl.nc",
  ];
  const OPTIONS = [{ variable: "absent" }, { variable: ":bil" }, { nodata: 7 }, { nodata: -0.5 }, { reader: "gdal" }];
  test.each(FILES)("each option changes how %s is read, or is spoken of", async (name) => {
    const plain = await infoOf(at(name));
    for (const options of OPTIONS) {
      const info = await infoOf(at(name), options).catch((error) => error);
      if (info instanceof Error) expect(info.name).toBe("InputError");
      else {
        const [[key, value]] = Object.entries(options);
        const isHeeded = {
          variable: info.bands !== plain.bands,
          nodata: info.nodata === value && (value === 7 || info.dtype === "float32"),
          reader: info.format.endsWith("(GDAL)"),
        }[key];
        const isSpokenOf = info.warnings.some((warning) => warning.includes(`--${key} ${value} `));
        expect([isHeeded, isSpokenOf], JSON.stringify(options)).toEqual([!isSpokenOf, !isHeeded]);
      }
    }
  });

  test.runIf(process.platform === "linux")("HDF5 is read under ulimit -v, on many threads", () => {
    const command = [
      process.execPath,
      CLI,
      "detect",
      at("basic.h5"),
      "--method",
      "rx",
      "--threads",
      "8",
      "--out",
      at("out"),
    ];
    const limited = (...words) =>
      spawnSync("bash", ["-c", 'ulimit -v 8000000; exec "$@"', "-", ...words], { encoding: "utf8" });
    const done = limited(...command);
    expect(done.status, done.stderr).toBe(0);
    expect(limited(process.execPath, CLI, "info", at("absent.h5")).status).toBe(2);
    const script = `import(${JSON.stringify(join(CLI, "../index.js"))}).then((hsdemix) => hsdemix.describeFile(process.argv[1])).catch((error) => console.log(error.message))`;
    expect(limited(process.execPath, "-e", script, at("basic.h5")).stdout).toMatch(
      /basic\.h5: .*ulimit -v.*NODE_OPTIONS/,
    );
  });
});

describe("an ENVI header", () => {
  const infoWith = (keys) => infoOf(writeCube(newFolder(), undefined, keys));

  test("marks bad bands by good_wavelengths as by bbl", async () => {
    expect((await infoWith({ good_wavelengths: "{1.0, 0.0, 1.0}" })).goodBands).toEqual([true, false, true]);
    const both = await infoWith({ "Good Wavelengths": "{True, False, True}", bbl: "{0, 1, 1}" });
    expect(both.goodBands).toEqual([false, false, true]);
  });

  test.each([
    ["data gain values", "{1, 1e308, 1}", /band 2 has a gain of 1e\+308/],
    ["data gain values", "{1e-308}", /band 1 has a gain of 1e-308/],
    ["data gain values", "{0}", /every band has a gain of 0/],
    ["data offset values", "{0, 0, -1e12}", /band 3 has an offset/],
    ["reflectance scale factor", "1e308", /reflectance scale is 1e\+308/],
  ])("is refused by name for %s = %s", async (key, value, cause) => {
    await expect(infoWith({ [key]: value })).rejects.toThrow(new RegExp(`scene\\.hdr: .*${cause.source}`));
  });
});
