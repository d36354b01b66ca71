import { mkdirSync, readFileSync, renameSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { isSpectraFile, readSpectra } from "../../src/spectra/read.js";
import { describeWith, python, scratchFolders, shared } from "../support/environment.js";
import { asdFile, put, range, SPECTRUM_WRITERS } from "../support/spectra.js";

const newFolder = scratchFolders();
const NM = range(20, 400, 25);
const VALUES = NM.map((_, i) => (5 + ((i * 7) % 13)) / 32);
const write = (format, folder = newFolder()) => SPECTRUM_WRITERS[format](folder, NM, VALUES);
const edit = (path, change) => put(path, "", change(readFileSync(path, "utf8")));

describe("readSpectra", () => {
  it.each([
    ["CSV by columns", 1, null],
    ["CSV by rows", 1, null],
    ["TSV with decimal commas", 100, null],
    ["ENVI plot", 10000, null],
    ["ENVI library", 1, null],
    ["ECOSTRESS", 100, 100],
    ["USGS", 1, 1],
    ["ASD", 1, 1],
    ["ASD text", 1, null],
    ["Spectral Evolution", 100, 100],
    ["SVC", 100, 100],
  ])("reads %s in the file's own units", async (format, units, reflectanceScale) => {
    const path = write(format);
    const values = Float64Array.from(VALUES, (value) => value * units);
    expect(await isSpectraFile(path)).toBe(true);
    expect(await readSpectra(path)).toMatchObject([{ name: "roof", wavelengths: NM, values, reflectanceScale }]);
  });

  it.each(["ECOSTRESS", "Spectral Evolution", "ASD", "ENVI library", "USGS"])(
    "refuses %s cut short",
    async (format) => {
      const path = write(format);
      const bytes = readFileSync(path);
      truncateSync(path, /\.(asd|sli)$/.test(path) ? bytes.length - 9 : bytes.lastIndexOf("\n", bytes.length - 30));
      await expect(readSpectra(path)).rejects.toThrow(/cut short|truncated|both are whole/);
    },
  );

  it("reads an ASD file of the first version as stored, and warns of one with no white reference", async () => {
    const [first] = await readSpectra(put(newFolder(), "a.001", asdFile(400, 25, VALUES, null, { version: "ASD" })));
    expect([[...first.values], first.reflectanceScale, first.caveat]).toEqual([VALUES, 1, undefined]);
    const [raw] = await readSpectra(put(newFolder(), "a.asd", asdFile(400, 25, NM, null, { type: 0 })));
    expect([[...raw.values], raw.reflectanceScale, raw.caveat]).toEqual([NM, null, expect.stringMatching(/counts/)]);
  });

  it.each([
    ["Chan.#\tWvl\tReflect. [1.0]", "1\t400\t0.25", 1],
    ["Wvl Norm. DN (Ref.) Norm. DN (Target)", "400 8 2", 1],
    ["Wvl\tIrr. (Target)", "400\t0.25", null],
  ])("finds the spectrum of a .sed headed %j", async (headings, row, scale) => {
    const [spectrum] = await readSpectra(put(newFolder(), "a.sed", `Data:\n${headings}\n${row}\n`));
    expect([spectrum.wavelengths, [...spectrum.values], spectrum.reflectanceScale]).toEqual([[400], [0.25], scale]);
  });

  it("finds the USGS wavelength file in the folder above, and names the one that is missing", async () => {
    const folder = newFolder();
    mkdirSync(join(folder, "ChapterA"));
    const path = join(folder, "ChapterA", "roof.txt");
    renameSync(write("USGS", folder), path);
    put(folder, "splib07a_Wavelengths_AVIRIS.txt", ` splib07a Record=2: Wavelengths\n${range(20, 1.5).join("\n")}`);
    expect((await readSpectra(path))[0].wavelengths).toEqual(NM);
    for (const name of ["BECK", "AVIRIS"]) rmSync(join(folder, `splib07a_Wavelengths_${name}.txt`));
    await expect(readSpectra(path)).rejects.toThrow(/splib07a_Wavelengths_BECK\*\.txt/);
  });

  it("reads an ENVI library from its header, and refuses names that would shift or a size past the limit", async () => {
    const header = write("ENVI library").replace(/sli$/, "hdr");
    expect([...(await readSpectra(header))[0].values]).toEqual(VALUES);
    edit(header, (text) => text.replace("{roof}", "{roof, red}"));
    await expect(readSpectra(header)).rejects.toThrow(/2 names for 1 spectra/);
    edit(header, (text) => text.replace("lines = 1", "lines = 9000000"));
    await expect(readSpectra(header)).rejects.toThrow(/past the limit/);
  });

  it("tells spectra from rasters that share their name or are text", async () => {
    const folder = newFolder();
    const files = {
      "cube.hdr": "ENVI\nsamples = 2\nlines = 2\nbands = 1\ndata type = 1\n",
      "cube.img": "ABCD",
      "cube.csv": "band,a\n1,2\n",
      "grid.asc": "ncols 2\nnrows 2\n1 2\n3 4\n",
      "cube.vrt": '<VRTDataset rasterXSize="2"/>',
    };
    const paths = Object.entries(files).map(([name, content]) => put(folder, name, content));
    const verdicts = await Promise.all([...paths, "/vsizip/a.zip/b.tif"].map(isSpectraFile));
    expect(verdicts).toEqual([false, false, true, false, false, false]);
  });
});

describeWith(["python"], "an ENVI library", () => {
  it("is read as Spectral Python wrote it", async () => {
    const stem = join(newFolder(), "library");
    python(
      `import sys, numpy, spectral.io.envi as envi
header = {"wavelength": [.4, .5, .6], "wavelength units": "um", "spectra names": ["red roof", "grass"]}
envi.SpectralLibrary(numpy.array([[.5, .25, -1.23e34], [1, 2, 3]]), header).save(sys.argv[1])`,
      stem,
    );
    const spectra = await readSpectra(`${stem}.sli`);
    expect(spectra.map(({ name, wavelengths, values }) => [name, wavelengths, [...values]])).toEqual([
      ["red roof", [400, 500, 600], [0.5, 0.25, NaN]],
      ["grass", [400, 500, 600], [1, 2, 3]],
    ]);
  });
});

describeWith(["shared"], "real files", () => {
  const listed = () => JSON.parse(readFileSync(shared("formats/formats.json"), "utf8"));

  it("give the published values", async () => {
    const files = listed().filter(({ role }) => role === "spectra");
    expect(files.length).toBeGreaterThan(30);
    for (const { file, expect: right } of files) {
      const spectra = await readSpectra(shared("formats", file));
      const [{ wavelengths, values }] = spectra;
      const valid = values.findIndex(Number.isFinite);
      expect([spectra.length, values.length, valid], file).toEqual([
        right.spectra,
        right.samples,
        right.first_valid_index,
      ]);
      expect(wavelengths[0], file).toBeCloseTo(right.first_wavelength_nm, 3);
      expect(wavelengths.at(-1), file).toBeCloseTo(right.last_wavelength_nm, 3);
      expect(values[valid], file).toBeCloseTo(right.first_valid_value, 9);
      const gaps = spectra.flatMap((spectrum) => [...spectrum.values]).filter(Number.isNaN).length;
      if (right.fill_count) expect(gaps, file).toBe(right.fill_count);
    }
  });

  it("are not taken for spectra when they are rasters or tables of something else", async () => {
    for (const { file, role } of listed()) {
      const path = shared("formats", file);
      if (role === "raster") expect(await isSpectraFile(path), file).toBe(false);
      if (role === "metadata") await expect(readSpectra(path), file).rejects.toThrow(path);
    }
  });
});
