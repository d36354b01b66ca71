import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { sampleAt } from "../../../../src/compute/block.js";
import { openHdf5 } from "../../../../src/raster/formats/hdf5/open.js";
import { expectPattern, writeWithPython } from "../../../support/containers.js";
import { describeWith, scratchFolders, shared } from "../../../support/environment.js";
import { closeTo } from "../../../support/rasters.js";

const NM = [400, 600, 800, 1000, 1200, 1400, 1600, 1800, 2000];
const UTM = [500000, 2, 0, 4000000, 0, -2];

describeWith(["python"], "the conventions of HDF5 products", () => {
  const folder = scratchFolders()();
  const open = (name, options = {}) => openHdf5(join(folder, name), options);
  beforeAll(() => {
    writeWithPython(
      folder,
      `
from rasterio.crs import CRS
nm, wkt = np.array(${JSON.stringify(NM)}, "f4"), CRS.from_epsg(32611).to_wkt()
bsq = cube().transpose(2, 0, 1)
for name, reach in ("emit.nc", 17), ("emit-cropped.nc", 18):
    with h5py.File(name, "w") as f:
        f.attrs.update(geotransform=[10, .1, 0, 50, 0, -.1], spatial_ref=CRS.from_epsg(4326).to_wkt(), time_coverage_start="2024-10-06T16:51:48+0000")
        f["reflectance_uncertainty"] = cube() * 0
        d = f.create_dataset("reflectance", data=cube(dtype="f4").transpose(1, 2, 0))
        d.attrs["_FillValue"] = np.float32(-9999)
        dimensions(d, "crosstrack", "bands", "downtrack")
        for key, value in dict(wavelengths=nm, fwhm=nm * 0 + 8, good_wavelengths=(nm != 1400).astype("u1")).items():
            f["sensor_band_parameters/" + key] = value
        f["location/glt_x"], f["location/glt_y"] = [[0, reach, -9999]], [[0, 2, -9999]]
with h5py.File("neon.h5", "w") as f:
    g = f.create_group("HARV/Reflectance")
    g.attrs["Band_Window_1_Nanometers"] = [1340, 1445]
    g.create_dataset("Reflectance_Data", data=cube(), compression="gzip").attrs.update(Scale_Factor=1e4, Data_Ignore_Value=-9999.)
    g["Metadata/Ancillary_Imagery/Weather_Quality_Indicator"] = cube(bands=3)
    g["Metadata/Spectral_Data/Wavelength"], g["Metadata/Spectral_Data/FWHM"] = nm, nm * 0 + 5
    g["Metadata/Coordinate_System/EPSG Code"] = "32611"
    g["Metadata/Coordinate_System/Map_Info"] = "UTM, 1.000, 1.000, 500000.00, 4000000.0, 2.0, 2.0, 11, North, WGS-84, units=Meters, 0"
for name, step in ("cf.nc", 1), ("cf-south-first.nc", -1):
    with h5py.File(name, "w") as f:
        f["x"], f["y"], f["spectral"] = 500001. + 2 * np.arange(17), (3999999. - 2 * np.arange(23))[::step], nm / 1000
        f["spectral"].attrs["units"] = "micrometer"
        f["map"] = 0
        f["map"].attrs.update(crs_wkt=wkt, GeoTransform="400000 2 0 4000000 0 -2")
        d = f.create_dataset("g/data", data=bsq[:, ::step], chunks=(4, 5, 6))
        d.attrs.update(grid_mapping="map", scale_factor=1e-4, add_offset=.5)
        dimensions(d, "spectral", "y", "x")
with h5py.File("aviris3.nc", "w") as f:
    f["radiance/radiance"], f["radiance/wavelength"], f["transverse_mercator"] = bsq, nm, 0
    f["transverse_mercator"].attrs.update(spatial_ref=wkt, GeoTransform="500000 2 0 4000000 0 -2")
    f["geolocation_lookup_table/sample"], f["geolocation_lookup_table/line"] = [[0, -3]], [[0, -4]]
with h5py.File("eos.h5", "w") as f:
    f.create_dataset("HDFEOS/GRIDS/HYP/Data Fields/toa_radiance", data=bsq).attrs.update(wavelengths=nm)
    f["HDFEOS INFORMATION/StructMetadata.0"] = 'GridName="HYP"\\nUpperLeftPointMtrs=(500000.0,4000000.0)\\nLowerRightMtrs=(500034.0,3999954.0)\\nProjection=HE5_GCTP_UTM\\nZoneCode=11\\n'
for level in "L2D", "L2C":
    with h5py.File(level + ".he5", "w") as f:
        g, bil = f.create_group(f"HDFEOS/SWATHS/PRS_{level}_HCO"), cube(dtype="u2").transpose(0, 2, 1)
        g["Data Fields/VNIR_Cube"], g["Data Fields/SWIR_Cube"] = bil[:, :4], bil[:, 4:]
        g["Geolocation Fields/Latitude"], g["Geolocation Fields/Longitude"] = np.mgrid[:23, :17] / 4
        f.attrs.update(List_Cw_Vnir=[0, 900, 700, 500], List_Cw_Swir=[2400, 2000, 1600, 1000, 0], Epsg_Code=32611,
            L2ScaleVnirMin=0., L2ScaleVnirMax=6.5535, L2ScaleSwirMin=1., L2ScaleSwirMax=65536.,
            Product_ULcorner_easting=500015., Product_ULcorner_northing=3999985.)`,
    );
  });

  test("EMIT: axes by name, bands, and a transform that is the lookup's alone", async () => {
    const scene = await open("emit.nc");
    expect(scene.info).toMatchObject({
      nodata: -9999,
      wavelengths: NM,
      fwhm: NM.map(() => 8),
      goodBands: NM.map((nm) => nm !== 1400),
      acquired: "2024-10-06T16:51:48.000Z",
      georeference: { transform: null, crs: null },
      warnings: [],
    });
    expect(scene.lookup.georeference).toMatchObject({ transform: [10, 0.1, 0, 50, 0, -0.1], crs: { epsg: 4326 } });
    expect([...(await scene.lookup.readRows(0, 1))]).toEqual([-1, -1, 16, 1, -1, -1]);
    await expectPattern(scene);
  });

  test("a lookup table that reaches past its swath is set aside, with a warning", async () => {
    const scene = await open("emit-cropped.nc");
    expect([scene.lookup, scene.info.georeference.transform]).toEqual([null, null]);
    expect(scene.info.warnings[0]).toMatch(/reaches column 18/);
    await scene.close();
  });

  test("AVIRIS-3 radiance has a lookup table too", async () => {
    const scene = await open("aviris3.nc");
    expect(scene.lookup.georeference).toMatchObject({ transform: UTM, crs: { epsg: 32611 } });
    expect([...(await scene.lookup.readRows(0, 1))]).toEqual([-1, -1, 2, 3]);
    await expectPattern(scene);
  });

  const cf = { gains: NM.map(() => 1e-4), offsets: NM.map(() => 0.5), reflectanceScale: null };
  test.each([
    ["neon.h5", { nodata: -9999, reflectanceScale: 1e4, gains: null, goodBands: NM.map((nm) => nm !== 1400) }],
    ["cf.nc", cf],
    ["cf-south-first.nc", cf],
    ["eos.h5", {}],
  ])("%s is on its map", async (name, facts) => {
    const scene = await open(name);
    expect(scene.info).toMatchObject({
      ...facts,
      georeference: { transform: UTM, crs: { epsg: 32611 } },
      warnings: [],
    });
    expect(scene.info.wavelengths.map(Math.round)).toEqual(NM);
    await expectPattern(scene);
  });

  test("PRISMA's two cubes are one", async () => {
    const scene = await open("L2D.he5");
    expect(scene.info).toMatchObject({
      wavelengths: [900, 900, 700, 500, 2400, 2000, 1600, 1000, 1000],
      goodBands: [false, ...Array(7).fill(true), false],
      offsets: [0, 0, 0, 0, 1, 1, 1, 1, 1],
      georeference: { transform: [500000, 30, 0, 4000000, 0, -30], crs: { epsg: 32611 } },
    });
    expect(scene.info.gains.slice(3, 5)).toEqual([expect.closeTo(1e-4, 12), 1]);
    await expectPattern(scene);
  });

  test("a swath's longitudes and latitudes become its lookup table", async () => {
    const scene = await open("L2C.he5");
    const { width, height, georeference, readRows } = scene.lookup;
    expect([width, height, georeference.crs.epsg, scene.info.georeference.transform]).toEqual([17, 23, 4326, null]);
    expect(georeference.transform).toEqual(closeTo([-0.125, 0.25, 0, 5.625, 0, -0.25]));
    expect([...(await readRows(0, 1)).subarray(-2)]).toEqual([16, 22]);
    await scene.close();
  });
});

describeWith(["shared"], "real HDF5 files", () => {
  test("agree with their recorded values, on the map too", async () => {
    const listed = JSON.parse(readFileSync(shared("formats/formats.json"), "utf8"));
    const entries = (listed.files ?? listed).filter(({ file }) => /\.(nc|h5)$/.test(file));
    expect(entries.length).toBeGreaterThan(5);
    for (const { file, expect: right } of entries) {
      const scene = await openHdf5(shared("formats", file), {});
      const { width, height, bands, dtype, nodata, georeference } = scene.info;
      const values = async (column, row) => {
        const block = await scene.read({ column, row, width: 1, height: 1 });
        return right.centre_values.map((_, band) => sampleAt(block, 0, 0, band));
      };
      const centre_values = await values(width >> 1, height >> 1);
      expect(right).toMatchObject({
        width,
        height,
        bands,
        dtype,
        nodata,
        centre_values,
        geotransform: georeference.transform,
      });
      if (right.ortho) {
        const pairs = (await scene.lookup.readRows(right.ortho.height >> 1, 1)).subarray(2 * (right.ortho.width >> 1));
        expect(await values(pairs[0], pairs[1])).toEqual(right.ortho.centre_values);
        expect(scene.lookup.georeference.transform).toEqual(right.ortho.geotransform.map((term) => term + 0));
      }
      await scene.close();
    }
  });
});
