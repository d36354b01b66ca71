import { existsSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { infoJson } from "../../src/cli/info-json.js";
import { infoText } from "../../src/cli/info-text.js";
import { InputError } from "../../src/common/errors.js";
import { describeFile } from "../../src/tools/info.js";
import { describeWith, hsdemix, scratchFolders, shared } from "../support/environment.js";
import { smallCube, writeCube } from "../support/rasters.js";

const newFolder = scratchFolders();
const cube = smallCube();
const KEYS = {
  "map info": "{UTM, 1, 1, 500000, 4000000, 2, 2, 33, North, WGS-84}",
  ...{ wavelength: "{0.4, 0.5, 0.6}", bbl: "{0, 0, 1}", "data ignore value": -1, "data gain values": "{2, 2, 2}" },
};

test("--json prints the contract's keys and no others, with the pixel as stored", () => {
  const { stdout, stderr, status } = hsdemix(["info", writeCube(newFolder(), cube, KEYS), "--json", "--pixel", "2,3"]);
  expect([status, stderr]).toEqual([0, ""]);
  expect(JSON.parse(stdout)).toEqual({
    ...{ width: 7, height: 5, bands: 3, dtype: "float32", geotransform: [500000, 2, 0, 4000000, 0, -2], epsg: 32633 },
    ...{ nodata: -1, wavelengths: [400, 500, 600], pixel: [17, 52, 87].map((at) => cube.values[at]) },
  });
});

test("what is unknown is null, and warnings stay off standard output", () => {
  const { stdout, stderr } = hsdemix(["info", writeCube(newFolder(), cube, { wavelength: "{1, 2}" }), "--json"]);
  expect(JSON.parse(stdout)).toMatchObject({
    geotransform: null,
    epsg: null,
    nodata: null,
    wavelengths: null,
    pixel: null,
  });
  expect(stderr).toMatch(/^warning: .*2 values for 3 bands/);
});

test("the text tells a scene's size, bands and place", async () => {
  const text = infoText(await describeFile(writeCube(newFolder(), cube, KEYS), { pixel: [0, 0] }));
  for (const line of [
    /7 columns x 5 rows x 3 bands/,
    /400 to 600 nm/,
    /bad bands +1-2\n/,
    /EPSG:32633/,
    /pixel size +2 x 2\n/,
  ])
    expect(text).toMatch(line);
  expect(text).toMatch(new RegExp(`\n3 +600 +${cube.values[70]}$`));
});

test("spectra are listed, with null for a gap", () => {
  const path = join(newFolder(), "library.csv");
  writeFileSync(path, "wavelength,roof,grass\n400,0.1,0.2\n500,,0.3\n600,0.3,0.4\n");
  expect(JSON.parse(hsdemix(["info", path, "--json"]).stdout).spectra).toEqual([
    { name: "roof", wavelengths: [400, 500, 600], values: [0.1, null, 0.3] },
    { name: "grass", wavelengths: [400, 500, 600], values: [0.2, 0.3, 0.4] },
  ]);
  expect(hsdemix(["info", path]).stdout).toMatch(/2 spectra[\s\S]*3 \(1 missing\) +400 to 600 nm +0.1 to 0.3 +roof/);
});

test("bad input exits 2 with one line", () => {
  const [whole, cut] = [writeCube(newFolder()), writeCube(newFolder())];
  truncateSync(cut, 99);
  for (const [args, cause] of [
    [[whole, "--pixel", "5,0"], /outside its rows 0 to 4/],
    [[whole, "--pixel", "1.5,0"], /Expected ROW,COL/],
    [[whole, "--reader", "other"], /--reader: expected/],
    [[`${whole}x`], /no such file/],
    [[cut], /truncated/],
  ]) {
    const { status, stdout, stderr } = hsdemix(["info", ...args]);
    expect([status, stdout, stderr.trim().split("\n")]).toEqual([2, "", [expect.stringMatching(cause)]]);
  }
});

describeWith(["shared"], "real files", () => {
  const entries = JSON.parse(readFileSync(shared("formats/formats.json"), "utf8"));
  const withRole = (role) => entries.filter((entry) => entry.role === role);
  const near = (value) =>
    typeof value === "number" ? expect.closeTo(value, 6 - Math.log10(Math.abs(value) || 1)) : value;
  const json = (description) => JSON.parse(JSON.stringify(infoJson(description)));
  const ends = (wavelengths) => [wavelengths?.[0] ?? null, wavelengths?.at(-1) ?? null];
  const bothFiles = ({ file, header }) => [file, header].filter(Boolean).map((name) => shared("formats", name));

  function expectScene(description, wanted) {
    const { wavelengths, pixel, ...facts } = json(description);
    const { width, height, bands, dtype, epsg, nodata } = wanted;
    const geotransform = wanted.geotransform?.map((term) => expect.closeTo(term, 8)) ?? null;
    expect(facts).toEqual({ width, height, bands, dtype, epsg, nodata, geotransform });
    expect(ends(wavelengths)).toEqual([wanted.first_wavelength_nm, wanted.last_wavelength_nm].map(near));
    expect(pixel?.slice(0, 3)).toEqual(wanted.centre_values);
    if (wanted.reflectance_scale_factor) expect(description.reflectanceScale).toBe(wanted.reflectance_scale_factor);
    if (wanted.scale)
      expect([description.gains[0], description.offsets?.[0] ?? 0]).toEqual([wanted.scale, wanted.offset]);
    if (wanted.ortho) {
      const { width, height, geotransform, epsg } = wanted.ortho;
      expect(description.map).toMatchObject({
        width,
        height,
        georeference: { transform: geotransform.map(near), crs: { epsg } },
      });
    }
    expect(infoText(description)).toContain(`${width} column`);
  }

  test.each(withRole("raster").map((entry) => [entry.file, entry]))("the scene %s", async (_, entry) => {
    const pixel = [entry.expect.height >> 1, entry.expect.width >> 1];
    for (const path of bothFiles(entry)) expectScene(await describeFile(path, { pixel }), entry.expect);
  });

  test.each(entries.filter((entry) => entry.expect_header).map((entry) => [entry.file, entry.expect_header]))(
    "the header %s, over blank data",
    async (file, wanted) => {
      const path = join(newFolder(), basename(file));
      writeFileSync(path, readFileSync(shared("formats", file)));
      writeFileSync(path.slice(0, -4), "");
      truncateSync(path.slice(0, -4), 2 ** 28);
      expectScene(await describeFile(path), wanted);
    },
  );

  test.each(withRole("spectra").map((entry) => [entry.file, entry]))("the spectra %s", async (_, entry) => {
    const wanted = entry.expect;
    for (const path of bothFiles(entry)) {
      const { spectra } = json(await describeFile(path));
      const [{ wavelengths, values }] = spectra;
      const first = values.findIndex((value) => value !== null);
      expect([spectra.length, values.length, first]).toEqual([
        wanted.spectra,
        wanted.samples,
        wanted.first_valid_index,
      ]);
      expect([...ends(wavelengths), values[first]]).toEqual(
        [wanted.first_wavelength_nm, wanted.last_wavelength_nm, wanted.first_valid_value].map(near),
      );
      expect(wavelengths.every((nm, at) => at === 0 || nm > wavelengths[at - 1])).toBe(wanted.ascending);
      const gaps = spectra.flatMap((spectrum) => spectrum.values).filter((value) => value === null);
      if (wanted.fill_count) expect(gaps).toHaveLength(wanted.fill_count);
    }
  });

  test.each([...withRole("metadata"), ...withRole("header_only")].map(({ file }) => file))(
    "%s is refused by name",
    async (file) => {
      expect(existsSync(shared("formats", file))).toBe(true);
      const error = await describeFile(shared("formats", file)).catch((error) => error);
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toContain(basename(file));
    },
  );
});
