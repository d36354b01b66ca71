import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { openMatlab } from "../../../../src/raster/formats/matlab/open.js";
import { expectPattern, fuzzFile, writeWithPython } from "../../../support/containers.js";
import { describeWith, scratchFolders } from "../../../support/environment.js";

describeWith(["python"], "MATLAB files", () => {
  const newFolder = scratchFolders();
  const folder = newFolder();
  const open = (name, options = {}) => openMatlab(join(folder, `${name}.mat`), options);
  beforeAll(() => {
    writeWithPython(
      folder,
      `
import struct
from scipy.io import savemat, loadmat
nm = np.linspace(0.4, 1.2, 9)
extras = {"note": "text", "cells": np.array([1, "a"], object), "z": cube(dtype="c8"), "map": cube()[:, :, 0], "wavelength": nm}
for name, packed in ("plain", False), ("packed", True):
    savemat(name + ".mat", {**extras, "data": cube(dtype="f8")}, do_compression=packed)
    savemat(name + "-struct.mat", {"hsi": {"id": "x", "Data": cube(), "info": {"wavelength": nm * 1000}}}, do_compression=packed)
    savemat(name + "-tiny.mat", {"s": {"a": cube(3, 4, 2), "wl": [500, 600]}, "n": 1}, do_compression=packed)
savemat("two.mat", {"a": cube(), "b": cube() + 1}, do_compression=True)
savemat("matrix.mat", {"Y": cube().reshape(-1, 9, order="F").T, "nRow": 23, "nCol": 17})
savemat("cut.mat", {"data": cube()}, do_compression=True)

# As MATLAB on a big-endian machine wrote it: doubles kept as uint16, and a name in a small element.
tag = lambda kind, data: struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)
body = tag(6, struct.pack(">II", 6, 0)) + tag(5, struct.pack(">3i", 23, 17, 9)) + struct.pack(">HH4s", 1, 1, b"x")
body += tag(4, cube(dtype=">u2").tobytes("F"))
open("big.mat", "wb").write(b"MATLAB 5.0 MAT-file".ljust(124) + b"\\1\\0MI" + tag(14, body))
assert (loadmat("big.mat")["x"] == cube()).all()

with h5py.File("v73.mat", "w", userblock_size=512) as f:
    for name, value, kind in ("data", cube(dtype="f8"), "double"), ("map", cube()[:, :, 0], "int16"), ("wavelength", nm[None], "double"), ("text", cube(40, 40, 40, "u2"), "char"):
        f.create_dataset(name, data=value.T, compression="gzip").attrs["MATLAB_class"] = np.bytes_(kind)
open("v73.mat", "r+b").write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\\0\\2IM")`,
    );
  });

  test.each(["plain", "packed", "plain-struct", "packed-struct", "v73"])("%s gives its cube", async (name) => {
    const scene = await open(name);
    expect(scene.info).toMatchObject({ format: "MATLAB", warnings: [] });
    expect(scene.info.wavelengths.map(Math.round)).toEqual([400, 500, 600, 700, 800, 900, 1000, 1100, 1200]);
    await expectPattern(scene);
  });

  test.each(["big", "matrix"])("%s", async (name) => expectPattern(await open(name)));

  test.each(["plain", "packed", "v73"])("%s gives its truth array by name", async (name) => {
    await expectPattern(await open(name, { variable: "map" }), [23, 17, 1]);
  });

  test("a compressed array is inflated once for all threads, and apart from its twin", async () => {
    const scratch = newFolder();
    const scene = await open("two", { variable: "a", scratch });
    await expectPattern(await openMatlab(scene.address.path, scene.address.options));
    await scene.close();
    expect(readdirSync(scratch)).toHaveLength(1);
    const twin = await open("two", { variable: "b", scratch });
    expect((await twin.read({ column: 0, row: 0, width: 1, height: 1 })).data[0]).toBe(1);
    await twin.close();
  });

  test("names the choices where there is no obvious one", async () => {
    await expect(open("two")).rejects.toThrow("--variable one of: a (23 x 17 x 9), b (23 x 17 x 9)");
    await expect(open("two", { variable: "c" })).rejects.toThrow(/0 arrays are named "c"/);
  });

  test("a cut file is truncated", async () => {
    truncateSync(join(folder, "cut.mat"), 400);
    await expect(open("cut")).rejects.toMatchObject({ name: "TruncatedError" });
  });

  test.each(["plain", "packed"])("any damage to a %s file gives a result or an InputError", (name) =>
    fuzzFile(join(folder, `${name}-tiny.mat`), openMatlab, 250),
  );
});
