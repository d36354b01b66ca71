// The scenes of ../shared/faults, each by the command that faults.json gives for it.
import { readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { mapToPixel } from "../../src/geo/georeference.js";
import { describeWith, hsdemix, scratchFolders, shared } from "../support/environment.js";
import { closeTo, infoOf, valuesOf } from "../support/rasters.js";

describeWith(["shared"], "a delivery that was misread or refused", () => {
  const newFolder = scratchFolders();

  function fault(name) {
    const cwd = newFolder();
    for (const file of readdirSync(shared("faults", name))) symlinkSync(shared("faults", name, file), join(cwd, file));
    const { command } = JSON.parse(readFileSync(shared("faults/faults.json"), "utf8"))[name];
    const run = (line) => {
      const words = line.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', ""));
      const done = hsdemix(words.slice(1), { cwd });
      expect(done.status, done.stderr).toBe(0);
      return done;
    };
    const score = join(cwd, "out/t.score.tif");
    const detections = () =>
      JSON.parse(readFileSync(join(cwd, "out/t.detections.geojson"), "utf8")).features.map((each) => each.properties);
    const bestPixel = async () => {
      const [{ width }, values] = [await infoOf(score), await valuesOf(score)];
      const at = values.reduce((best, value, i) => (value > values[best] || Number.isNaN(values[best]) ? i : best), 0);
      return [Math.floor(at / width), at % width];
    };
    return { cwd, command, run, score, detections, bestPixel };
  }

  test("desis-product", async () => {
    const { cwd, command, run, bestPixel } = fault("desis-product");
    const image = join(cwd, command.split(" ")[2]);
    for (const remove of [() => {}, () => rmSync(image.replace(".tif", ".hdr"))]) {
      remove();
      run(command);
      const { wavelengths, fwhm, gains, nodata } = await infoOf(image);
      expect([wavelengths.length, wavelengths[0], fwhm[0], gains[0], nodata]).toEqual([34, 417.4, 3.5, 0.0001, -32768]);
      expect(await bestPixel()).toEqual([36, 18]);
    }
  });

  test("swath-control-points", async () => {
    const { command, run, score, detections, bestPixel } = fault("swath-control-points");
    run(command);
    const [{ longitude, latitude }] = detections();
    expect(111.2 * Math.hypot((longitude + 74.7682) * 0.808, latitude - 36.1258)).toBeLessThan(25);
    const [column, row] = mapToPixel((await infoOf(score)).georeference.transform, -74.7682, 36.1258);
    const [values, { width }, best] = [await valuesOf(score), await infoOf(score), await bestPixel()];
    expect(values[Math.floor(row) * width + Math.floor(column)]).toBe(values[best[0] * width + best[1]]);
  });

  test("tiff-rows-as-pages", () => {
    const { command, run } = fault("tiff-rows-as-pages");
    expect(run(command).stderr).toMatch(/may be rows.*--variable :bip/);
    for (const option of ["--variable :bip", "--wavelengths wavelengths.txt"]) {
      const { stdout, stderr } = run(`${command} ${option}`);
      const { width, height, bands, pixel } = JSON.parse(stdout);
      expect([width, height, bands, pixel.slice(0, 3), stderr]).toEqual([37, 40, 34, [467, 388, 387], ""]);
    }
  });

  test.each(["", " --variable rhos"])("acolite-band-variables%s", async (option) => {
    const { cwd, command, run, detections } = fault("acolite-band-variables");
    run(command + option);
    const { wavelengths } = await infoOf(join(cwd, "scene_L2R.nc"));
    expect([wavelengths.length, wavelengths[0], wavelengths[16]]).toEqual([17, ...closeTo([417.4, 881.06], 3)]);
    // Two panels of the material score within 3% of each other, and this is the larger.
    const [largest] = detections().sort((a, b) => b.pixels - a.pixels);
    expect(largest.rank).toBeLessThanOrEqual(2);
    expect(Math.hypot(largest.centroid_row - 36.5, largest.centroid_column - 18.5)).toBeLessThan(1);
  });

  test.each(["from_netcdf.tif", "from_tanager.tif"])("converted-tiff-wavelengths: %s", (name) => {
    const { command, run } = fault("converted-tiff-wavelengths");
    run(command.replace("from_netcdf.tif", name));
    const { wavelengths } = JSON.parse(run(`hsdemix info ${name} --json`).stdout);
    expect([wavelengths.length, wavelengths[0], wavelengths[33]]).toEqual([34, ...closeTo([417.4, 895.55], 3)]);
  });

  test.each(["EMIT_L2A_MASK_001.nc", '"EMIT_L2A_MASK_001.nc#Cloud flag"'])("emit-mask: %s", async (mask) => {
    const { command, run, score } = fault("emit-mask");
    run(command.replace("EMIT_L2A_MASK_001.nc", mask));
    const values = [...(await valuesOf(score))];
    expect(values.map(Number.isNaN)).toEqual(values.map((_, at) => at < 8 * 30 && at % 30 < 20));
  });
});
