import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test, vi } from "vitest";
import { splitWindow, wholeWindow } from "../../../../src/geo/window.js";
import { chunkedReader } from "../../../../src/raster/formats/hdf5/chunked-reader.js";
import { openHdf5 } from "../../../../src/raster/formats/hdf5/open.js";
import { expectPattern, fuzzFile, pattern, writeWithPython, wrongSamples } from "../../../support/containers.js";
import { describeWith, scratchFolders } from "../../../support/environment.js";

/** Each name's arguments to create_dataset, and who should find the samples in a file of the earliest format. */
const LAYOUTS = {
  contiguous: ["dict()", "contiguous"],
  "big-endian": ["dict(dtype='>f4')", "contiguous"],
  chunked: ["dict(chunks=(5, 4, 3))", "tree"],
  "many-chunks": ["dict(chunks=(1, 2, 2), compression='gzip')", "tree"],
  shuffled: ["dict(dtype='f8', chunks=(5, 4, 3), compression='gzip', shuffle=True)", "tree"],
  "shuffled-only": ["dict(dtype='>i4', chunks=(5, 4, 3), shuffle=True)", "tree"],
  wide: ["dict(dtype='>i8', chunks=(9, 9, 9), compression='gzip')", "tree"],
  half: ["dict(dtype='f2', chunks=(9, 9, 9), compression='gzip')", "tree"],
  oversized: ["dict(chunks=(40, 40, 40), maxshape=(None,) * 3, compression='gzip')", "tree"],
  checksum: ["dict(dtype='>i2', chunks=(5, 4, 3), compression='gzip', fletcher32=True)", "elsewhere"],
  "scale-offset": ["dict(chunks=(5, 4, 3), scaleoffset=0)", "elsewhere"],
};
const ORDERS = { bip: "0, 1, 2", bil: "0, 2, 1", bsq: "2, 0, 1" };

describeWith(["python"], "HDF5 layouts that h5py wrote", () => {
  const newFolder = scratchFolders();
  const folder = newFolder();
  const open = (name, options = {}) => openHdf5(join(folder, `${name}.h5`), options);
  beforeAll(() => {
    const layouts = Object.entries(LAYOUTS).map(([name, [options]]) => `"${name}": ${options}`);
    const orders = Object.entries(ORDERS).map(([name, order]) => `"${name}": (${order})`);
    writeWithPython(
      folder,
      `
for version, more in ("earliest", {}), ("v108", dict(track_order=True, userblock_size=1024)), ("latest", {}):
    with h5py.File(version + ".h5", "w", libver=(version, "latest"), **more) as f:
        for order, axes in {${orders}}.items():
            for name, options in {${layouts}}.items():
                d = f.create_dataset(f"{order}/{name}", data=cube().transpose(axes), **options)
                for i in range(7): d.attrs[f"filler{i}"] = "x" * 99
with h5py.File("odd.h5", "w") as f:
    f.create_dataset("lzf", data=cube(dtype="f8"), chunks=(9, 9, 9), compression="lzf", shuffle=True)
    f.create_dataset("lzf-unshrunk", data=cube(), chunks=(2, 2, 1), compression="lzf")
    f.create_dataset("timed", data=cube()[None], chunks=(1, 5, 4, 3), compression="gzip")
    for name, shuffle in ("sparse", False), ("sparse-shuffled", True):
        f.create_dataset(name, (23, 17, 9), "i2", chunks=(5, 4, 3), fillvalue=-9999, shuffle=shuffle, compression="gzip")[:5] = 7
    layout = h5py.VirtualLayout((23, 17, 9), "i2")
    layout[:] = h5py.VirtualSource(f["lzf-unshrunk"].parent.create_dataset("source", data=cube()))
    f.create_virtual_dataset("virtual", layout)
    f.create_dataset("claim", (900000, 9000, 200), "f4", chunks=(64, 64, 8))
    f.create_dataset("unwritten", (900000, 9000, 200), "f4")
    f.create_dataset("unsigned", data=(cube() % 256).astype("i1")).attrs.update(_Unsigned="true", _FillValue=np.int8(-1))
    f.create_dataset("zstd", (23, 17, 9), "i2", compression=32015, allow_unknown_filter=True)
with h5py.File("planes.h5", "w") as f:
    f.create_dataset("cube", data=cube(400, 420, 40, "f8").transpose(2, 0, 1), chunks=(20, 400, 420), compression=1, shuffle=True)
for name in "cut", "tiny":
    with h5py.File(name + ".h5", "w") as f:
        f.create_dataset("cube", data=cube(6, 5, 4), chunks=(3, 3, 4), compression="gzip").attrs["wavelength"] = [4, 5, 6, 7]
# Sparse on the disk: only its last rows are written.
with h5py.File("huge.h5", "w") as f:
    f.create_dataset("flat", (300000, 1000, 9), "i2", fill_time="never")[-23:, :17] = cube()
    f.create_dataset("beyond", data=cube(), chunks=(5, 4, 3), compression="gzip")
    f.create_dataset("checked", data=cube(), fletcher32=True)`,
    );
  });

  const cases = Object.keys(ORDERS).flatMap((order) => Object.keys(LAYOUTS).map((name) => [order, name]));
  test.each(["earliest", "v108", "latest"])(
    "every layout in the %s format, from another thread too",
    async (version) => {
      for (const [order, name] of cases) {
        const scene = await open(version, { variable: `${order}/${name}:${order}` });
        const { path, options } = scene.address;
        const { kind } = JSON.parse(options.storedAt).datasets[0].place;
        if (version !== "latest") expect(kind, name).toBe(LAYOUTS[name][1]);
        await scene.close();
        await expectPattern(await openHdf5(path, options));
      }
    },
  );

  test.each(["lzf", "lzf-unshrunk", "timed", "virtual"])("%s", async (variable) => {
    await expectPattern(await open("odd", { variable }));
  });

  test.each(["sparse", "sparse-shuffled"])("%s: chunks that were never written hold the fill", async (variable) => {
    await expectPattern(await open("odd", { variable }), [23, 17, 9], (row) => (row < 5 ? 7 : -9999));
  });

  test("bytes that netCDF marks as unsigned", async () => {
    const scene = await open("odd", { variable: "unsigned" });
    expect(scene.info).toMatchObject({ dtype: "uint8", nodata: 255 });
    await expectPattern(scene, [23, 17, 9], (row, column, band) => pattern(row, column, band) % 256);
  });

  test("chunks too large to hold are inflated once to scratch", async () => {
    const scratch = newFolder();
    const scene = await open("planes", { scratch, variable: "cube:bsq" });
    const other = await openHdf5(scene.address.path, scene.address.options);
    expect(readdirSync(scratch)).toHaveLength(1);
    expect(scene.info.chunk).toEqual({ width: 420, height: 100 });
    expect(await wrongSamples(other, { column: 5, row: 380, width: 400, height: 20 })).toBe(0);
    await Promise.all([scene.close(), other.close()]);
    const alone = await open("planes", { variable: "cube:bsq" });
    expect(alone.address).toBeNull();
    await alone.close();
  });

  test("reads past 4 GB", async () => {
    const flat = await open("huge", { variable: "flat:bip" });
    const shifted = { info: flat.info, read: (window) => flat.read({ ...window, row: 300000 - 23 }) };
    expect(await wrongSamples(shifted, { column: 0, row: 0, width: 17, height: 23 })).toBe(0);
    await flat.close();
    for (const variable of ["beyond", "checked"]) await expectPattern(await open("huge", { variable }));
  });

  test("refuses with the cause", async () => {
    truncateSync(join(folder, "cut.h5"), 3000);
    await expect(open("cut")).rejects.toMatchObject({ name: "TruncatedError" });
    for (const variable of ["claim", "unwritten"])
      await expect(open("odd", { variable })).rejects.toThrow(/cannot hold/);
    await expect(open("odd", { variable: "zstd" })).rejects.toThrow(/filter 32015.*h5repack/);
  });

  test("any damage gives a result or an InputError", () => fuzzFile(join(folder, "tiny.h5"), openHdf5, 200));
});

test.each([
  ["small chunks", { column: 40, row: 30, band: 7 }],
  ["chunks that take several windows", { column: 300, row: 300, band: 10 }],
])("%s are each inflated once", async (_, chunk) => {
  const cube = { name: "", width: 500, height: 400, bands: 50, dtype: "float32", littleEndian: true, chunk };
  const pieces = vi.fn(() => [new Uint8Array(4 * chunk.column * chunk.row * chunk.band)]);
  const order = ["band", "row", "column"];
  const reader = await chunkedReader({ name: "" }, { ...cube, order }, { pieces }, { held: 2 ** 25 });
  for (const unit of splitWindow(wholeWindow(cube), reader.storage ?? reader.chunk))
    for (const window of splitWindow(unit, reader.chunk)) await reader.read(window);
  const count = Math.ceil(500 / chunk.column) * Math.ceil(400 / chunk.row) * Math.ceil(50 / chunk.band);
  expect(pieces.mock.calls.map(([number]) => number).sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
});
