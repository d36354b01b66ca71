import { join } from "node:path";
import { expect, test } from "vitest";
import { runPipeline } from "../../../../src/batch/run.js";
import { withoutGeoPackages, writePipeline } from "../../../support/batch.js";
import { quietPages } from "../../../support/browser.js";
import { describeWith, scratchFolders } from "../../../support/environment.js";
import { fly, sitesIn, utm } from "../../../support/flights.js";

withoutGeoPackages();
const folder = scratchFolders()();
const index = join(folder, "layers/index.html");
const LONG = "EMIT_L2A_RFL_001_20240701T163129_2224611_012";

fly(folder, "inbox/line10", {
  tarps: [
    [5, 5, 3],
    [20, 20, 2, 0.5],
  ],
  date: "2024-06-01",
});
fly(folder, "inbox/line9", { tarps: [[15, 30, 2, 0.7]], date: "2024-06-01", map: utm(30) });
fly(folder, `inbox/${LONG}`, {
  tarps: [
    [5, 5, 3, 0.9],
    [12, 30, 1],
  ],
});
await runPipeline(writePipeline(folder, { campaign: true, threshold: 0.3 }));

describeWith(["chromium"], "a campaign's index", () => {
  const open = quietPages();
  const column = (page, id, number = 1) => page.locator(`#${id} td:nth-child(${number})`).allTextContents();

  test("leads with what is new and gone, also without a script", async () => {
    const page = await open(index, { javaScriptEnabled: false });
    expect(await page.textContent("#headline")).toMatch(/^4 sites: 2 new.*, 1 gone and 1 seen again\.$/);
    expect(await page.locator("h2").allTextContents()).toEqual(["New", "Gone", "Seen again", "Targets", "Scenes"]);
    const idsOf = (wanted) =>
      sitesIn(folder)
        .filter(({ status }) => status === wanted)
        .map(({ id }) => id);
    expect([await column(page, "new"), await column(page, "gone")]).toEqual([idsOf("new"), idsOf("gone")]);
  });

  test("is linked from each scene's report", async () => {
    const report = await open(join(folder, "layers/line9/report.html"));
    expect(await report.locator("#index").evaluate(({ href }) => href)).toBe((await open(index)).url());
  });

  test("sorts its scenes by name, area and best score, by mouse or keyboard", async () => {
    const page = await open(index);
    const heading = (name) => page.locator("#scenes").getByRole("button", { name });
    await heading("Report").click();
    expect(await column(page, "scenes")).toEqual([LONG, "line9", "line10"]);
    await heading("Area").press("Enter");
    expect(await page.locator("#scenes td", { hasText: "m²" }).allTextContents()).toEqual(["13 m²", "10 m²", "4 m²"]);
    await heading("Area").click();
    expect(await column(page, "scenes")).toEqual(["line9", LONG, "line10"]);
    await heading("Best score").click();
    expect((await column(page, "scenes")).at(-1)).toBe("line9");
    expect(await page.locator("#scenes [aria-sort]").allTextContents()).toEqual(["Best score"]);
  });

  test("names each footprint legibly on a phone, where nothing widens the page", async () => {
    const page = await open(index, { viewport: { width: 360, height: 740 } });
    expect(await page.locator("#map text").allTextContents()).toEqual([`…${LONG.slice(-27)}`, "line10", "line9"]);
    const boxes = await page
      .locator("#map text")
      .evaluateAll((all) => all.map((text) => text.getBoundingClientRect().toJSON()));
    for (const { left, right, height } of boxes)
      expect([left >= 16, right <= 344, height >= 9]).toEqual([true, true, true]);
    expect(boxes[1].top).toBeGreaterThan(boxes[0].top + 9);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  });
});
