import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { wholeWindow } from "../../src/geo/window.js";
import { openScene } from "../../src/raster/open.js";
import { inflatedBlocks, keepInflatedBlocks } from "../../src/storage/inflated-blocks.js";
import { expectPattern, writeWithPython } from "../support/containers.js";
import { describeWith, scratchFolders } from "../support/environment.js";

const newFolder = scratchFolders();

test("nothing is kept unless a run allows it, nor past the room that there is", () => {
  const scratch = newFolder();
  expect(inflatedBlocks(scratch, ["a"], 4, 16)).toBeNull();
  keepInflatedBlocks(scratch);
  expect(inflatedBlocks(scratch, ["a"], 4, 2 ** 46)).toBeNull();
  const [one, same, other] = ["a", "a", "b"].map((name) => inflatedBlocks(scratch, [name], 4, 16));
  one.write(2, Uint8Array.of(7), 15);
  expect(same.has(2)).toBe(false);
  one.finish(2);
  expect([same.has(1), same.has(2), other.has(2)]).toEqual([false, true, false]);
  for (const blocks of [one, same, other]) blocks.close();
});

test("the blocks of a large scene, which lie in several files, each keep their own bytes", () => {
  const scratch = newFolder();
  keepInflatedBlocks(scratch);
  const [count, bytes] = [11, 2 ** 24];
  const [writer, reader] = [0, 1].map(() => inflatedBlocks(scratch, ["a"], count, bytes));
  expect(readdirSync(join(scratch, "inflated"))).toHaveLength(4);
  for (let block = 0; block < count; block++)
    for (const end of [0, 1]) writer.write(block, Uint8Array.of(2 * block + end), end * (bytes - 1));
  const found = new Uint8Array(2 * count);
  for (let i = 0; i < found.length; i++) reader.readInto(i >> 1, found.subarray(i, i + 1), (i % 2) * (bytes - 1));
  expect([...found]).toEqual([...found.keys()]);
  for (const blocks of [writer, reader]) blocks.close();
});

describeWith(["python"], "a compressed scene", () => {
  const tiff = (options) => `
import rasterio
with rasterio.open("scene", "w", "GTiff", 17, 23, 9, dtype="int16", compress="deflate", predictor=2, ${options}) as f:
    f.write(cube().transpose(2, 0, 1))
with rasterio.open("scene") as f: print(f.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", 1))`;
  const hdf5 = `
with h5py.File("scene", "w") as f:
    print(f.create_dataset("a", data=cube(), chunks=(5, 6, 4), compression=1, shuffle=True).id.get_chunk_info(0).byte_offset)`;

  test.each([
    ["tiles", tiff("tiled=True, blockxsize=16, blockysize=16")],
    ["tiles far wider than itself", tiff("tiled=True, blockxsize=2048, blockysize=16")],
    ["tiles by band", tiff("tiled=True, blockxsize=16, blockysize=16, interleave='band'")],
    ["large tiles by band", tiff("tiled=True, blockxsize=1024, blockysize=32, interleave='band'")],
    ["strips by band", tiff("blockysize=4, interleave='band'")],
    ["HDF5 chunks", hdf5],
  ])("in %s is inflated by its first reader alone", async (_, source) => {
    const [folder, scratch] = [newFolder(), newFolder()];
    const [path, firstBlock] = [join(folder, "scene"), Number(writeWithPython(folder, source))];
    keepInflatedBlocks(scratch);
    const first = await openScene(path, { scratch });
    await expectPattern(first);
    writeFileSync(path, readFileSync(path).fill(0xff, firstBlock, firstBlock + 8));
    await expectPattern(await openScene(first.address.path, first.address.options));
    const afresh = await openScene(path);
    await expect(afresh.read(wholeWindow(afresh.info))).rejects.toThrow(/damaged/);
    await afresh.close();
  });
});
