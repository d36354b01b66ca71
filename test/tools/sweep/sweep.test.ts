import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { detect } from "../../../src/run/detect.js";
import { writeSample } from "../../../src/tools/sample/write.js";
import { sweep } from "../../../src/tools/sweep/sweep.js";
import { describeWith, hsdemix, scratchFolders } from "../../support/environment.js";
import { CROP, layerPath, onCrop, PINES, PINES_TRUTH, towers } from "../../support/paper.js";

const AUC = `
from sklearn.metrics import roc_auc_score
roc_auc_score(read(folder + "truth.tif")[0, :40, 25:70].ravel() == 16, layer(given)[0])`;
const folder = scratchFolders();
let sample: Awaited<ReturnType<typeof writeSample>>;
let job: { scene: string; target: string; preset: "paper"; steps: number };

beforeAll(async () => {
  sample = await writeSample(folder(), { size: "100x120", bands: 20 });
  job = { scene: sample.scene, target: `${sample.targets}#kaolinite`, preset: "paper", steps: 5 };
});

describeWith(["shared", "python"], "on Indian Pines", () => {
  it("lays out the paper's grid, and finds at each lambda what detect finds", async () => {
    const common = { scene: PINES, preset: "paper", decay: 0.8, ...CROP } as const;
    const question = { truth: PINES_TRUTH, class: 16 };
    const { points, paperTop, automatic, best } = await sweep({ ...common, ...question, target: towers(), steps: 5 });
    expect(paperTop / onCrop("lambda_max(M, D, Penalty())")).toBeCloseTo(1, 5);
    expect(points.slice(0, 5).map(({ lambda }) => lambda / paperTop)).toEqual(
      [0.2, 0.4, 0.6, 0.8, 1].map((share) => expect.closeTo(share, 9)),
    );
    expect(points.map(({ lambda }) => lambda)).toContain(automatic);
    expect(points.at(-1).activeShare).toBeLessThan(1e-3);
    expect(best.auc).toBe(Math.max(...points.map(({ auc }) => auc)));
    for (const { lambda, objective, auc } of [points[1], points[4]]) {
      const out = folder();
      const { targets } = await detect({ ...common, targets: { t: towers() }, lambda, out });
      expect(objective / targets.t.objective).toBeCloseTo(1, 3);
      expect(auc).toBeCloseTo(onCrop(AUC, layerPath(out, "score")), 2);
    }
  });
});

it("gives the scene's figures from a sample, with every rare target in the ROC", async () => {
  const question = { truth: sample.truth, class: 3 };
  const [whole, part] = [await sweep({ ...job, ...question }), await sweep({ ...job, ...question, sample: 3000 })];
  expect([whole.sampledPixels, part.pixels]).toEqual([whole.pixels, whole.pixels]);
  expect(Math.abs(part.sampledPixels - 3000)).toBeLessThan(300);
  expect(Math.abs(part.automatic / whole.automatic - 1)).toBeLessThan(0.3);
  expect(part.points.at(-1).objective / whole.points.at(-1).objective).toBeCloseTo(1, 1);
  expect(part.best.auc).toBeCloseTo(whole.best.auc, 1);
});

it("prints a table or JSON, and draws a plot", () => {
  const plot = join(folder(), "plots", "sweep.svg");
  const args = ["sweep", job.scene, "--target", job.target, "--steps", "3", "--sample", "2000"];
  const { stdout } = hsdemix([...args, "--truth", sample.truth, "--class", "3", "--plot", plot]);
  expect(stdout).toMatch(/^lambda +active +objective +gap +AUC.*automatic.*The best AUC is [01]\.\d+, at --lambda/s);
  expect(readFileSync(plot, "utf8")).toMatch(/<svg.*best AUC/s);
  expect(JSON.parse(hsdemix([...args, "--json"]).stdout)).toMatchObject({ name: "kaolinite", best: null });
});

it.each([
  [() => ({ truth: sample.truth, class: 9 }), /no pixel of the scene has class 9/],
  [() => ({ truth: sample.scene }), /it has 20 bands/],
  [() => ({ class: 1 }), /Give --truth too/],
  [() => ({ method: "ace", preset: undefined }), /ace has no lambda/],
  [() => ({ plot: "sweep.png" }), /ends in .svg/],
  [() => ({ lambda: 1 }), /no option "lambda"/],
])("refuses what it cannot do (%#)", async (change, message) => {
  await expect(sweep({ ...job, ...change() })).rejects.toThrow(message);
});
