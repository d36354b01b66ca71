import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { detect } from "../../src/run/detect.js";
import { openSource } from "../../src/storage/location.js";
import { inSession } from "../../src/storage/session.js";
import { readBytes } from "../../src/storage/source.js";
import { writeSample } from "../../src/tools/sample/write.js";
import { withoutGeoPackages } from "../support/batch.js";
import { describeWith, python, scratchFolders, shared } from "../support/environment.js";
import { withRangeServer } from "../support/range-server.js";
import { infoOf, translate, valuesOf } from "../support/rasters.js";

withoutGeoPackages();
const newFolder = scratchFolders();
const trafficOf = (log) => log.reduce((sum, { bytes }) => sum + bytes, 0);

test("any ranges, read at once through two handles, are the file's, and no byte comes twice", async () => {
  const folder = newFolder();
  const file = Buffer.from(Uint32Array.from({ length: 400_001 }, (_, i) => i).buffer);
  writeFileSync(join(folder, "file"), file);
  const ranges = fc.array(fc.tuple(fc.nat(file.length), fc.nat(300_000)), { maxLength: 12 });
  await withRangeServer(folder, (origin, log) =>
    fc.assert(
      fc.asyncProperty(ranges, fc.boolean(), (wanted, isKept) =>
        inSession({ scratch: isKept ? newFolder() : undefined }, async () => {
          log.length = 0;
          const sources = [await openSource(`${origin}/file`), await openSource(`${origin}/file`)];
          const same = wanted.map(async ([start, length], i) => {
            const part = file.subarray(start, start + length);
            return part.equals(await readBytes(sources[i % 2], start, part.length));
          });
          expect(await Promise.all(same)).not.toContain(false);
          for (const source of sources) await source.close();
          const asked = log.map(({ headers }) => headers.range.match(/\d+/g).map(Number)).sort(([a], [b]) => a - b);
          if (isKept) expect(asked.filter(([start], i) => i > 0 && start <= asked[i - 1][1])).toEqual([]);
        }),
      ),
      { seed: 1, numRuns: 30 },
    ),
  );
});

describeWith(["gdal", "python"], "a scene on a server", () => {
  const folder = newFolder();
  beforeAll(async () => {
    await writeSample(folder, { size: "150x200", bands: 60 });
    const scene = join(folder, "scene.img");
    for (const order of ["bsq", "bil", "bip"])
      translate(scene, join(folder, `${order}.img`), `-of ENVI -co INTERLEAVE=${order}`);
    translate(scene, join(folder, "planar.tif"), "-co INTERLEAVE=BAND");
    translate(
      scene,
      join(folder, "packed.tif"),
      "-co INTERLEAVE=BAND -co TILED=YES -co BLOCKXSIZE=64 -co BLOCKYSIZE=64 -co COMPRESS=DEFLATE",
    );
    python(
      `import h5py, numpy, os, rasterio, scipy.io, sys
os.chdir(sys.argv[1])
cube = rasterio.open("scene.img").read().transpose(1, 2, 0)
numpy.save("array.npy", cube)
scipy.io.savemat("array.mat", {"cube": cube}, do_compression=True)
for name, version in ("tree", "earliest"), ("library", "latest"):
    with h5py.File(name + ".h5", "w", libver=version) as f:
        f.create_dataset("reflectance", data=cube, chunks=(10, 50, 20), compression="gzip")
with h5py.File("virtual.h5", "w") as f:
    layout = h5py.VirtualLayout(cube.shape, cube.dtype)
    layout[:] = h5py.VirtualSource("tree.h5", "reflectance", cube.shape)
    f.create_virtual_dataset("reflectance", layout)`,
      folder,
    );
  });

  const NAMES = [
    "bsq.img",
    "bil.img",
    "bip.img",
    "planar.tif",
    "packed.tif",
    "tree.h5",
    "library.h5",
    "array.npy",
    "array.mat",
  ];
  test.each(NAMES)("%s costs its size in traffic with two threads, and scores as from a disk", (name) =>
    withRangeServer(folder, async (origin, log) => {
      const scores = [];
      for (const scene of [join(folder, name), `${origin}/${name}`]) {
        const out = newFolder();
        await detect({ scene, out, targets: ["t=pixels:20,20"], method: "ace", threads: 2, tile: "150x16" });
        scores.push(readFileSync(join(out, "t.score.tif")));
      }
      expect(scores[1].equals(scores[0])).toBe(true);
      expect(trafficOf(log) / statSync(join(folder, name)).size).toBeLessThan(1.05);
      expect(log.length).toBeLessThan(100);
    }),
  );

  test("HDF5 that the library reads is right without scratch too, and one made of other files is refused", () =>
    withRangeServer(folder, async (origin) => {
      const [remote, local] = [await valuesOf(`${origin}/library.h5`), await valuesOf(join(folder, "tree.h5"))];
      expect(Buffer.from(remote.buffer).equals(Buffer.from(local.buffer))).toBe(true);
      await expect(infoOf(`${origin}/virtual.h5`)).rejects.toThrow(/put together from other files/);
    }));

  test("takes its spectra from a signed URL, whose signature is in no output and no message", () =>
    withRangeServer(folder, async (origin) => {
      const [out, library] = [newFolder(), `${origin}/targets.csv?sig=hunter2`];
      const detecting = (name) => detect({ scene: `${origin}/scene.hdr`, out, targets: [`${library}#${name}`] });
      expect((await detecting("tarp")).inputs).toMatchObject([{ path: `${origin}/targets.csv` }]);
      expect(readdirSync(out).filter((name) => readFileSync(join(out, name)).includes("hunter2"))).toEqual([]);
      await expect(detecting("absent")).rejects.toThrow(`${origin}/targets.csv: `);
    }));
});

describeWith(["shared"], "real products on a server", () => {
  test.each([
    ["emit", "EMIT_L2A_RFL_001_20241006T165148_2428011_003_crop.nc"],
    ["emit", "EMIT_L1B_OBS_001_20220827T060753_9999999_999.nc"],
    ["emit_synthetic", "fake_EMIT_L2A.nc"],
    ["neon", "ex.h5"],
  ])("%s/%s is described and scored as on a disk, for its size in traffic", (kind, name) =>
    withRangeServer(shared("formats", kind), async (origin, log) => {
      const [local, remote] = [shared("formats", kind, name), `${origin}/${name}`];
      const described = async (path) => ({ ...(await infoOf(path)), path: "", files: [], warnings: [] });
      expect(await described(remote)).toEqual(await described(local));
      log.length = 0;
      const outs = [newFolder(), newFolder()];
      for (const [i, scene] of [local, remote].entries())
        await detect({ scene, out: outs[i], method: "rx", threads: 2 });
      const [expected, found] = outs.map((out) =>
        readFileSync(
          join(
            out,
            readdirSync(out).find((file) => file.endsWith("score.tif")),
          ),
        ),
      );
      expect(found.equals(expected)).toBe(true);
      expect(trafficOf(log) / statSync(local).size).toBeLessThan(1.05);
    }),
  );
});
