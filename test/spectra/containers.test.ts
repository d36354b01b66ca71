// Spectra in workbooks and in NumPy's and MATLAB's files, as other programs write them.
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { MAIN_BYTES, parseBytes } from "../../src/common/allowance.js";
import { isSpectraFile, readSpectra } from "../../src/spectra/read.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { writeWithPython } from "../support/containers.js";
import { describeWith, run, scratchFolders } from "../support/environment.js";
import { fuzzTarget } from "../support/fuzz.js";
import { pixelsOf, put, range, sceneOf } from "../support/spectra.js";

const newFolder = scratchFolders();
const NM = range(12, 400, 50);
const [ROOF, GRASS] = [3, 5].map((period) => NM.map((_, i) => (1 + (i % period)) / 8));
const scene = sceneOf({ wavelengths: NM });

const WRITE = `
import openpyxl, scipy.io, zipfile
nm, roof, grass = np.array(${JSON.stringify([NM, ROOF, GRASS])})
both = np.array([roof, grass])
def book(name, **sheets):
    b = openpyxl.Workbook(); b.remove(b.active)
    for title, rows in sheets.items():
        s = b.create_sheet(title)
        for row in rows: s.append(list(row))
        if title == "old": s.sheet_state = "hidden"
    b.save(name)
columns = [["Wavelength (nm)", "roof", "grass"], *zip(nm, roof, grass)]
book("columns.xlsx", data=columns)
book("titled.xlsx", notes=[["Field day"], ["no", "mass"], [1, 3.5], [2, 1.2], [3, 9]], old=columns,
     data=[[None, "Spectra & <notes>"], [], *[[None, *row] for row in columns]])
book("rows.xlsx", data=[["id", "cover", *nm], ["a", "roof", *roof], ["b", "grass", *grass]])
book("sheets.xlsx", roof=[["nm", "R"], *zip(nm, roof)], grass=[["nm", "R"], *zip(nm, grass)])
book("formula.xlsx", data=[*columns, [1000, "=B2*2", 0.5]])
book("thousands.xlsx", data=[["nm", "a"], [400, 987], [500, 1.234]])
with zipfile.ZipFile("columns.xlsx") as packed, zipfile.ZipFile("stored.xlsx", "w") as plain:
    for name in packed.namelist():
        if "theme" not in name and "styles" not in name: plain.writestr(name, packed.read(name))
np.save("one.npy", roof); np.save("rows.npy", both); np.save("columns.npy", both.T.astype(">f4"))
np.save("axis.npy", np.c_[nm / 1000, roof, grass]); np.save("square.npy", np.random.default_rng(0).random((12, 12)))
np.savez_compressed("named.npz", wavelengths=nm, spectra=both, names=["roof", "grass"], fwhm=nm / 50)
scipy.io.savemat("cells.mat", dict(wl=nm, M=both.T, names=np.array(["roof", "grass"], object)), do_compression=True)
scipy.io.savemat("chars.mat", dict(library=dict(wavelength=nm, R=both, cover=["roof", "grass"])))
scipy.io.savemat("each.mat", dict(wavelengths=nm, roof=roof, roof_sd=roof / 9, grass=grass))
scipy.io.savemat("cube.mat", dict(cube=cube(30, 40, 12), truth=np.zeros((30, 40)), roof=roof, wavelengths=nm))
with h5py.File("new.mat", "w", userblock_size=512) as f: f["wavelengths"], f["roof"], f["grass"] = [nm], [roof], [grass]
with open("new.mat", "r+b") as f: f.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\\0\\2IM")
mask = np.zeros((30, 12), "u1"); mask[2, 3] = 1; np.save("mask.npy", mask)
`;

describeWith(["python", "gdal"], "a file of another program's", () => {
  const folder = newFolder();
  const target = async (name, onScene = scene) =>
    (await resolveTarget("t", join(folder, name), onScene)).spectra.map((values) => [...values]);
  beforeAll(() => {
    writeWithPython(folder, WRITE);
    const csv = put(folder, "gdal.csv", ["nm,roof,grass", ...NM.map((nm, i) => [nm, ROOF[i], GRASS[i]])].join("\n"));
    run("ogr2ogr", ["-oo", "AUTODETECT_TYPE=YES", join(folder, "gdal.xlsx"), csv]);
  });

  it.each([
    "columns.xlsx",
    "titled.xlsx",
    "rows.xlsx",
    "sheets.xlsx",
    "gdal.xlsx",
    "named.npz",
    "cells.mat",
    "chars.mat",
    "each.mat",
    "new.mat",
  ])("gives the spectra of %s, with their wavelengths and by name", async (name) => {
    expect(await isSpectraFile(join(folder, name))).toBe(true);
    expect((await readSpectra(join(folder, name))).map(({ wavelengths }) => wavelengths)).toEqual([NM, NM]);
    expect([await target(`${name}#roof`), await target(`${name}#grass`)]).toEqual([[ROOF], [GRASS]]);
  });

  it.each(["rows.npy", "columns.npy", "axis.npy"])("gives the lines of %s", async (name) =>
    expect(await target(name)).toEqual([ROOF, GRASS]),
  );

  it("gives a lone vector, and one beside a cube, which stays a scene", async () => {
    expect([await target("one.npy"), await target("cube.mat")]).toEqual([[ROOF], [ROOF]]);
    expect(await isSpectraFile(join(folder, "cube.mat"))).toBe(false);
  });

  it("is still a mask if it has the scene's size, even one that is as wide as the bands", async () => {
    const narrow = sceneOf({ wavelengths: NM, width: 12 });
    expect(pixelsOf(await resolveTarget("t", join(folder, "mask.npy"), narrow))).toEqual(["2,3"]);
  });

  it.each(["sheets.xlsx", "each.mat"])("is read in the memory that the refusal of %s asks for", async (name) => {
    const within = (memory) => resolveTarget("t", join(folder, name), scene, { memory });
    const { message } = await within(MAIN_BYTES).catch((error) => error);
    expect((await within(parseBytes(/--memory (\w+)/.exec(message)[1]))).spectra).toHaveLength(2);
  });

  it("takes a workbook's numbers as they are stored", async () =>
    expect([...(await readSpectra(join(folder, "thousands.xlsx")))[0].values]).toEqual([987, 1.234]));

  it.each([
    ["square.npy", scene, /its rows or its columns/],
    ["one.npy", sceneOf({ bands: 9 }), /have 12 bands, but scene has 9/],
    ["formula.xlsx", scene, /sheet "data", row 14: a formula has no stored result/],
  ])("refuses %s", (name, onScene, message) => expect(target(name, onScene)).rejects.toThrow(message));

  it.each(["stored.xlsx", "columns.xlsx", "axis.npy", "named.npz", "cells.mat", "chars.mat"])(
    "gives a target or an InputError when %s is spoiled",
    (name) => {
      const own = newFolder();
      copyFileSync(join(folder, name), join(own, name));
      return fuzzTarget(scene, own, join(own, name), 100);
    },
  );
});
