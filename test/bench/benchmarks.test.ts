// The benchmarks must run on a data folder that is laid out as docs/benchmarks.md says.
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLI, describeWith, hsdemix, PYTHON, ROOT, run, scratchFolders, shared } from "../support/environment.js";

const newFolder = scratchFolders();

function bench(script, ...args) {
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1" };
  return run(PYTHON, ["-B", join(ROOT, "bench", script), ...args], { env });
}

function tableOf(script, folder, ...flags) {
  const path = join(folder, "table.json");
  bench(script, folder, ...flags, "--json", path, "--", process.execPath, CLI, "detect");
  return JSON.parse(readFileSync(path, "utf8"));
}

describeWith(["shared", "python"], "the benchmarks", () => {
  test("accuracy.py ranks as well with the product as with the reference", () => {
    const folder = newFolder();
    symlinkSync(shared("scenes/pavia_university_crop"), join(folder, "pavia"));
    writeFileSync(join(folder, "scenes.json"), JSON.stringify({ pavia: { cube: "cube.img", common: [6, 7] } }));
    const { product, adaptive, ace } = tableOf("accuracy.py", folder, "--references", "adaptive,ace");
    expect(product.class).toEqual(adaptive.class.map((figure) => expect.closeTo(figure, 2)));
    expect(product.class[0]).toBeGreaterThan(ace.class[0]);
  });

  test("claims.py counts planted objects and absent minerals", () => {
    const folder = newFolder();
    for (const name of ["aviris_suburb.img", "aviris_suburb.hdr", "usgs_splib07a.sli", "usgs_splib07a.hdr"])
      symlinkSync(shared("claims/data", name), join(folder, name));
    const backgrounds = { suburb: { cube: "aviris_suburb.img" } };
    const index = { backgrounds, surveyed: {}, samples: { file: "usgs_splib07a.sli" } };
    writeFileSync(join(folder, "data.json"), JSON.stringify(index));
    const { planted, absent } = tableOf("claims.py", folder, "--seeds", "0");
    expect([planted.listed.objects, absent.listed.searches]).toEqual([50, 18]);
    expect(planted.listed.found).toBeGreaterThan(25);
  });

  test("flightline.py writes a cube of AVIRIS-NG's shape", () => {
    const folder = newFolder();
    bench("flightline.py", shared("scenes"), folder, "--lines", "3");
    const { stdout } = hsdemix(["info", join(folder, "cube.hdr"), "--json"]);
    expect(JSON.parse(stdout)).toMatchObject({ width: 600, height: 3, bands: 425 });
  });
});
