import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { sampleAt } from "../../../src/compute/block.js";
import { openScene } from "../../../src/raster/open.js";
import { quietPages } from "../../support/browser.js";
import { describeWith, hsdemix, scratchFolders } from "../../support/environment.js";

const MATERIALS = ["tarp", "paint", "kaolinite"];
const cwd = scratchFolders()();
const featuresOf = (path) => JSON.parse(readFileSync(join(cwd, path), "utf8")).features;

function succeed(...args) {
  const { status, stdout, stderr } = hsdemix(args, { cwd });
  expect(status, stderr).toBe(0);
  return stdout;
}

/** Whether a point lies in a ring, by the edges that a ray from it crosses. */
function encloses(ring, [x, y]) {
  const crosses = ([ax, ay], [bx, by]) => ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay);
  return ring.slice(1).filter((corner, i) => crosses(ring[i], corner)).length % 2 === 1;
}

beforeAll(() => {
  succeed("sample", "demo");
  succeed(
    "detect",
    "demo/scene.hdr",
    ...MATERIALS.flatMap((name) => ["--target", `demo/targets.csv#${name}`]),
    "--out",
    "out",
  );
});

it.each(MATERIALS)("finds each %s of half a pixel or more at its place, with its abundance", async (name) => {
  const plants = featuresOf("demo/truth.geojson").filter(({ properties }) => properties.material === name);
  const detections = featuresOf(`out/${name}.detections.geojson`);
  const isFound = ({
    geometry: {
      coordinates: [corners],
    },
  }) => {
    const centre = [0, 1].map((axis) => (corners[0][axis] + corners[2][axis]) / 2);
    return detections.some(({ geometry }) => encloses(geometry.coordinates[0], centre));
  };
  expect(plants.filter(({ properties }) => properties.fill >= 0.5).map(isFound)).toEqual(Array(6).fill(true));
  // Flagging everything would find them too.
  expect(detections.reduce((sum, { properties }) => sum + properties.pixels, 0)).toBeLessThan(100);

  const layer = await openScene(join(cwd, `out/${name}.abundance.tif`));
  const errors = [];
  for (const { row, column, fill } of plants.map(({ properties }) => properties)) {
    errors.push(Math.abs(sampleAt(await layer.read({ row, column, width: 1, height: 1 }), 0, 0, 0) - fill));
  }
  await layer.close();
  expect(errors.sort((a, b) => a - b)[errors.length / 2]).toBeLessThan(0.1);
});

it("ranks the planted pixels first, by the sample's own truth", () => {
  const printed = succeed("evaluate", "out/tarp.score.tif", "--truth", "demo/truth.tif", "--class", "1", "--json");
  expect(JSON.parse(printed)).toMatchObject({ positives: 22, auc: expect.closeTo(1, 3), flipped: false });
});

describeWith(["chromium"], "the sample's report", () => {
  const open = quietPages();

  it("lists the detections, and previews what a new threshold then gives without the scene", async () => {
    const page = await open(join(cwd, "out/report.html"));
    const detections = featuresOf("out/tarp.detections.geojson");
    expect(await page.textContent("h1")).toContain(`tarp: ${detections.length} detections`);
    await page.click("#places tr >> nth=1");
    const { peak_row, peak_column } = detections[1].properties;
    expect(await page.textContent("#place-facts")).toContain(`row ${peak_row}, column ${peak_column}`);
    await page.fill("#slider", "200");
    const [, previewed] = /· (\d+) pixels/.exec(await page.textContent("#flagged"));
    const threshold = (await page.textContent("#how code")).split(" ").at(-1);

    rmSync(join(cwd, "demo/scene.img"));
    succeed("threshold", "out", "--threshold", threshold);
    expect(JSON.parse(readFileSync(join(cwd, "out/run.json"), "utf8")).targets.tarp.detectedPixels).toBe(
      Number(previewed),
    );
    const again = await open(join(cwd, "out/report.html"));
    expect(await again.textContent("#legend")).toMatch(/^this placetarp: \d+%/);
    await again.click("#views [value=measured]");
    expect(await again.textContent("#legend")).toMatch(/^peak pixeltargetground around it/);
    expect(await again.textContent("#readout")).toBe("True colour");
  });
});
