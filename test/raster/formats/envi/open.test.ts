import { copyFileSync, readdirSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { InputError } from "../../../../src/common/errors.js";
import { openScene, TruncatedError } from "../../../../src/raster/open.js";
import { describeWith, python, scratchFolders } from "../../../support/environment.js";
import { SPELLINGS } from "../../../support/header-spellings.js";
import * as rasters from "../../../support/rasters.js";

const { expectWindows, gdalValues, headerText, infoOf, smallCube, translate, valuesOf, withScene, writeCube } = rasters;
const newFolder = scratchFolders();
const cube = smallCube();
const values = Float64Array.from(cube.values);

const KEYS = {
  "header offset": 0,
  "map info": "{UTM, 1.5, 1.5, 500001.25, 4000000.75, 2.5, 2.5, 33, South, WGS-84, units=Meters}",
  "wavelength units": "Micrometers",
  wavelength: "{0.4174, 0.9, 0.8955}",
  fwhm: "{0.01, 0.0125, 0.01}",
  bbl: "{1, 0, 1}",
  "data ignore value": "-9999.5",
  "reflectance scale factor": "10000.0",
  "acquisition time": "2020-06-04T08:54:32Z",
};

test.each(Object.entries({ "the plain spelling": (text) => text, ...SPELLINGS }))(
  "a header with %s",
  async (_, respell) => {
    const path = writeCube(newFolder(), cube);
    writeFileSync(path.replace(".img", ".hdr"), respell(headerText(cube, KEYS)));
    expect(await infoOf(path)).toMatchObject({
      ...{ wavelengths: [417.4, 900, 895.5], fwhm: [10, 12.5, 10], goodBands: [true, false, true], gains: null },
      ...{ nodata: -9999.5, reflectanceScale: 10000, acquired: "2020-06-04T08:54:32.000Z", warnings: [] },
      georeference: { transform: [500000, 2.5, 0, 4000002, 0, -2.5], crs: { epsg: 32733 } },
    });
    expect(await valuesOf(path)).toEqual(values);
  },
);

describe("the two files", () => {
  test.each([
    ["x.img", "x.hdr"],
    ["x.img", "x.img.hdr"],
    ["x", "x.hdr"],
    ["X.BSQ", "X.HDR"],
    ["a.b 1.5.cube", "a.b 1.5.hdr"],
    ["x.img.gz", "x.hdr"],
    ["x.img.gz", "x.img.hdr"],
  ])("%s and %s are found from each other", async (data, header) => {
    const folder = newFolder();
    writeFileSync(join(folder, data), data.endsWith(".gz") ? gzipSync(cube.values) : cube.values);
    writeFileSync(join(folder, header), headerText(cube));
    writeFileSync(join(folder, header.replace(/hdr$/i, "png")), "a quicklook");
    for (const given of [data, header]) {
      expect(await valuesOf(join(folder, given))).toEqual(values);
      expect((await infoOf(join(folder, given))).files).toEqual([join(folder, data), join(folder, header)]);
    }
  });

  test("a header that fits two data files is refused, unless one has a header of its own", async () => {
    const folder = newFolder();
    copyFileSync(writeCube(folder), join(folder, "scene.dat"));
    await expect(infoOf(join(folder, "scene.hdr"))).rejects.toThrow(/scene.dat and scene.img/);
    writeFileSync(join(folder, "scene.dat.hdr"), headerText(cube));
    expect((await infoOf(join(folder, "scene.hdr"))).files[0]).toBe(join(folder, "scene.img"));
  });

  test("a file of another format is not read as raw samples through a header of the same name", async () => {
    const folder = newFolder();
    writeCube(folder);
    writeFileSync(join(folder, "scene.png"), Buffer.from("\x89PNG\r\n\x1a\n".padEnd(999), "latin1"));
    await expect(infoOf(join(folder, "scene.png"))).rejects.toThrow(InputError);
  });
});

describe("bands", () => {
  const infoWith = (keys) => infoOf(writeCube(newFolder(), cube, keys));

  test("gains and offsets are given beside the stored values, and a scale stated twice counts once", async () => {
    const keys = { "data gain values": "{0.5, 1, 2e-1}", "data offset values": "{-1, 0, 0}" };
    expect(await infoWith(keys)).toMatchObject({ gains: [0.5, 1, 0.2], offsets: [-1, 0, 0] });
    expect(await valuesOf(writeCube(newFolder(), cube, keys))).toEqual(values);
    const twice = await infoWith({ "data gain values": "{0.0001}", "reflectance scale factor": 10000 });
    expect(twice).toMatchObject({ gains: [1e-4, 1e-4, 1e-4], reflectanceScale: 1 });
  });

  test("a key that was taken out of the header does not come back from GDAL's copy", async () => {
    const path = writeCube(newFolder(), cube);
    const copy = '<Metadata domain="ENVI"><MDI key="bbl">{1, 0, 1}</MDI></Metadata>';
    writeFileSync(`${path}.aux.xml`, `<PAMDataset>${copy}</PAMDataset>`);
    expect((await infoOf(path)).goodBands).toBeNull();
  });

  describe("reflectance gains and offsets", () => {
    const keys = { "data reflectance gain values": "{2e-5, 3e-5, 4e-5}", "data reflectance offset values": "{-0.1}" };
    const applied = { gains: [2e-5, 3e-5, 4e-5], offsets: [-0.1, -0.1, -0.1], reflectanceScale: 1, warnings: [] };
    const counts = { ...keys, "data type": 3 };

    test("turn counts into reflectance", async () => {
      expect(await infoWith(counts)).toMatchObject(applied);
      const same = { "data gain values": keys["data reflectance gain values"], "data offset values": "{-0.1}" };
      expect(await infoWith({ ...counts, ...same })).toMatchObject(applied);
    });

    test.each([
      [{ ...counts, "data gain values": "{0.5}" }, [0.5, 0.5, 0.5], /not applied, as it has plain ones too/],
      [{ ...keys, "data type": 4 }, null, /not applied, as floats may be calibrated/],
    ])("are left, with a warning, in %j", async (header, gains, warning) => {
      const warnings = [expect.stringMatching(warning)];
      expect(await infoWith(header)).toMatchObject({ gains, offsets: null, reflectanceScale: null, warnings });
    });
  });

  test.each([
    [{ wavelength: "{400 500 600}" }, [400, 500, 600]],
    [{ wavelength: "{400,500,600}", "wavelength units": "nanometres" }, [400, 500, 600]],
    [{ wavelength: "{400,5; 500,25; 600}" }, [400.5, 500.25, 600]],
    [{ wavelength: "{1000, 2000, 4000}", "wavelength units": "Wavenumber" }, [10000, 5000, 2500]],
    [{ wavelength: "{4000, 5000, 6000}", "wavelength units": "Angstroms" }, [400, 500, 600]],
    [{ wavelength: "{1, 2, 3}", "wavelength units": "Unknown" }, null],
    [{ wavelength: "{5, 9, 12}", "wavelength units": "Index" }, null],
    [{ "band names": "{376.44 Nanometers, 381.45 Nanometers, 386 Nanometers}" }, [376.44, 381.45, 386]],
    [{ "band names": "{b1 (0.45 Micrometers), b2_550nm, 0.65 µm}" }, [450, 550, 650]],
    [{ "band names": "{Resize (Band 1) (0.45), Resize (Band 2) (0.55), Resize (Band 3) (0.65)}" }, [450, 550, 650]],
    [{ "band names": "{2001, 2002, 2003}" }, null],
    [{ "band names": "{Band 1, Band 2, Band 3}" }, null],
  ])("%j gives %j", async (keys, wavelengths) => {
    expect(await infoWith(keys)).toMatchObject({ wavelengths, warnings: [] });
  });

  test.each([
    [{ wavelength: "{0.4, 0.5, 0.6}", "wavelength units": "Nanometers" }, [400, 500, 600], /cannot be in Nanometers/],
    [{ wavelength: "{400, 500, 600}", "wavelength units": "Micrometers" }, [400, 500, 600], /cannot be in Micro/],
    [{ wavelength: "{400, 500}" }, null, /2 values for 3 bands/],
    [{ interleave: undefined }, null, /bsq is assumed/],
    [{ "data type": 2 }, null, /420 bytes.*only 210/],
  ])("%j is warned of", async (keys, wavelengths, warning) => {
    expect(await infoWith(keys)).toMatchObject({ wavelengths, warnings: [expect.stringMatching(warning)] });
  });

  test("no-data is what a float32 sample holds, and the option replaces it", async () => {
    const path = writeCube(newFolder(), cube, { "data ignore value": -0.005 });
    expect((await infoOf(path)).nodata).toBe(Math.fround(-0.005));
    expect((await infoOf(path, { nodata: 0 })).nodata).toBe(0);
  });
});

describe("refusals", () => {
  test.each([
    [{ samples: undefined }, /"samples" is missing/],
    [{ lines: "five" }, /"lines" holds "five"/],
    [{ lines: -5 }, /"lines" is -5/],
    [{ lines: 0 }, /no image/],
    [{ bands: 1e9 }, /bands is past the limit/],
    [{ samples: 1e15 }, /columns is past the limit/],
    [{ lines: 9_999_999, samples: 199_999 }, /truncated: it has 420 bytes/],
    [{ "header offset": 1 }, /calls for 421/],
    [{ "data type": 6 }, /"data type" is 6/],
    [{ interleave: "bpi" }, /not bsq, bil or bip/],
    [{ "byte order": 2 }, /not 0 or 1/],
    [{ "data gain values": "{1, 2}" }, /2 values for 3 bands/],
    [{ "map info": "{UTM, 1, 1}" }, /"map info" lacks/],
    [{ wavelength: "{400, 500," }, /never closed/],
    [{ "file type": "ENVI Spectral Library" }, /Give it as a --target/],
  ])("%j", async (keys, cause) => {
    const error = await infoOf(writeCube(newFolder(), cube, keys)).catch((error) => error);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(cause);
    expect(error.message).toMatch(/scene\.(hdr|img)/);
  });

  test.each([
    ["short data", (path) => truncateSync(path, 419)],
    ["empty data", (path) => truncateSync(path, 0)],
    ["no data yet", (path) => rmSync(path)],
    ["an empty header", (path) => truncateSync(path.replace(".img", ".hdr"), 0)],
  ])("%s is a TruncatedError", async (_, spoil) => {
    const path = writeCube(newFolder());
    spoil(path);
    await expect(infoOf(path.replace(".img", ".hdr"))).rejects.toThrow(TruncatedError);
  });

  test("a file that shrinks once it is open is not read as zeros", async () => {
    const path = writeCube(newFolder());
    await withScene(path, async (scene) => {
      truncateSync(path, 100);
      await expect(scene.read({ row: 0, column: 0, width: 7, height: 5 })).rejects.toThrow(TruncatedError);
    });
  });

  test("a header past the limit is refused unread", async () => {
    const path = writeCube(newFolder());
    truncateSync(path.replace(".img", ".hdr"), 2 ** 30);
    await expect(infoOf(path)).rejects.toThrow(/header bytes is past the limit/);
  });
});

describe("gzip", () => {
  const packed = (bytes, keys = {}) => {
    const path = writeCube(newFolder(), cube, { "file compression": 1, ...keys });
    writeFileSync(path, bytes);
    return path;
  };

  test("is inflated once into the scratch folder, where another thread finds it", async () => {
    const path = packed(gzipSync(Buffer.concat([Buffer.alloc(9), Buffer.from(cube.values.buffer)])), {
      "header offset": 9,
    });
    const scratch = newFolder();
    const address = await withScene(path, (scene) => scene.address, { scratch });
    expect(await valuesOf(address.path, address.options)).toEqual(values);
    expect(readdirSync(scratch)).toHaveLength(1);
    expect(await withScene(path, (scene) => scene.address)).toBeNull();
  });

  test("a cut, short, damaged or stopped stream leaves nothing", async () => {
    const whole = gzipSync(cube.values);
    const scratch = newFolder();
    await expect(openScene(packed(whole.subarray(0, 60)), { scratch })).rejects.toThrow(TruncatedError);
    await expect(openScene(packed(whole, { lines: 6 }), { scratch })).rejects.toThrow(/inflates to 420/);
    await expect(openScene(packed(whole, { lines: 1e6 }))).rejects.toThrow(/cannot hold/);
    await expect(valuesOf(packed(whole.with(-6, ~whole.at(-6))))).rejects.toThrow(/damaged/);
    await expect(openScene(packed(whole), { scratch, signal: AbortSignal.abort() })).rejects.toThrow(/aborted/);
    expect(readdirSync(scratch)).toEqual([]);
  });
});

describeWith(["python"], "cubes that Spectral Python wrote", () => {
  test("every real type, interleave and byte order", async () => {
    const folder = newFolder();
    const script = `
import sys, itertools, numpy as np, spectral.io.envi as envi
cube = np.fromfile(sys.argv[1], "f4").reshape(3, 5, 7).transpose(1, 2, 0)
for t, i, b in itertools.product("u1 i2 i4 f4 f8 u2 u4 i8 u8".split(), ("bsq", "bil", "bip"), (0, 1)):
    envi.save_image(f"{sys.argv[2]}/{t}{i}{b}.hdr", cube, dtype=t, interleave=i, byteorder=b)`;
    python(script, writeCube(newFolder()), folder);
    const headers = readdirSync(folder).filter((name) => name.endsWith(".hdr"));
    expect(headers).toHaveLength(54);
    for (const name of headers) await withScene(join(folder, name), (scene) => expectWindows(scene, values));
  });
});

describeWith(["gdal"], "as GDAL reads or writes them", () => {
  test("frames with a camera's own bytes around them", async () => {
    const keys = { lines: 4, "data type": 12, interleave: "bil", "header offset": 6, "major frame offsets": "{3, 4}" };
    const path = writeCube(newFolder(), cube, keys);
    await withScene(path, (scene) => expectWindows(scene, gdalValues(path)));
  });

  test.each(["Byte", "Int16", "UInt16", "Float32"])("an ESRI header of %s, with its .prj", async (type) => {
    const source = writeCube(newFolder(), cube, { "map info": KEYS["map info"] });
    const path = translate(source, join(newFolder(), "x.bil"), `-of EHdr -ot ${type} -a_nodata 7`);
    expect(await valuesOf(path.replace(".bil", ".hdr"))).toEqual(values);
    const georeference = { transform: [500000, 2.5, 0, 4000002, 0, -2.5], crs: { epsg: 32733 } };
    expect(await infoOf(path)).toMatchObject({ format: "ESRI raw", nodata: 7, georeference, warnings: [] });
  });
});

test("an ESRI header with padded rows and a list of wavelengths", async () => {
  const path = writeCube(newFolder(), {
    ...cube,
    values: Uint8Array.of(9, 0, 1, 9, 9, 0, 2, 9, 9, 9, 0, 3, 9, 9, 0, 4),
  });
  renameSync(path, path.replace(".img", ".bil"));
  const keys = "NROWS 2\nNCOLS 1\nNBANDS 2\nNBITS 16\nSKIPBYTES 1\nBANDROWBYTES 4\nTOTALROWBYTES 9\n";
  const header = path.replace(".img", ".hdr");
  writeFileSync(header, `BYTEORDER M\n${keys}WAVELENGTHS\n899.5\n901\nWAVELENGTHS_END\n`);
  expect([...(await valuesOf(header))]).toEqual([1, 3, 2, 4]);
  expect((await infoOf(header)).wavelengths).toEqual([899.5, 901]);
  writeFileSync(header, keys);
  await expect(infoOf(header)).rejects.toThrow(/"byteorder" is not given/);
});
