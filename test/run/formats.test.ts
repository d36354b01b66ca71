import { expect, test } from "vitest";
import { describeWith, shared } from "../support/environment.js";
import { workbench } from "../support/scenes.js";

const { run } = workbench();
const ROTATED = "aviris_ng_rotated/ang20150422t163638_corr_v1e_img_4000-4010_550-560.img";
const FEW = /too few to learn/;
const NOWHERE = /no georeferencing/;

describeWith(["shared"], "detect, on the files that sensors write,", () => {
  test.each([
    [ROTATED, [2, 0], 40, [/60 of 100 pixels are fill/, FEW]],
    ["hyspex/DLR_HySU_HS_all_targets.tif", [21, 12], 1008, []],
    ["enmap_geotiff/enmap_potsdam_tile_128_96.tif", [16, 16], 1024, []],
    ["envi_other/cubus_gamsberg_subset", [12, 5], 250, [NOWHERE]],
    ["neon/ex.h5", [15, 15], 900, []],
    ["emit/emit20250324t221005_jpl_unmix_ex", [5, 5], 100, [FEW, NOWHERE]],
  ])("scores an example of %s as 1, with only the warnings that are due", async (file, [row, column], valid, due) => {
    const { scores, record, warnings } = await run(shared("formats", file), `pixels:${row},${column}`);
    expect(scores[row * record.layers.width + column]).toBeCloseTo(1, 2);
    expect([scores.filter(Number.isFinite).length, record.validPixels]).toEqual([valid, valid]);
    expect(warnings).toEqual(due.map((warning) => expect.stringMatching(warning)));
  });
});
