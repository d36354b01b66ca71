import { statSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { readReportData } from "../../../src/outputs/report/earlier.js";
import { describeWith, scratchFolders } from "../../support/environment.js";
import { mapMiddle, PHONE, pressKeys, ranks, reportPages, title } from "../../support/report-page.js";

const folder = scratchFolders();
const spread = (count) =>
  Array.from({ length: count }, (_, i) => ({
    ...{ row: 20 + 38 * Math.floor(i / 25), column: 20 + 38 * (i % 25), peak: 0.99 - i / 2000 },
  }));

describeWith(["chromium"], "the report's list and map", () => {
  const pageOf = reportPages(folder);

  it("lists all of 617 detections, goes to the last by its rank, and shows that one sharp", async () => {
    const file = join(folder(), "report.html");
    const peaks = spread(617);
    const page = await pageOf({ file, width: 1000, height: 1000, bands: 425, peaks });
    expect(await ranks(page)).toHaveLength(617);
    await pressKeys(page, [..."g617", "Enter"]);
    expect(await title(page)).toBe("Detection 617");
    await page.waitForSelector("#places [aria-current=true] canvas");
    expect(await page.textContent("#legend")).toContain("peak pixel");
    const { x, y } = await mapMiddle(page);
    await page.mouse.move(x, y);
    const { row, column } = peaks[616];
    expect(await page.textContent("#readout")).toMatch(`row ${row}, column ${column} · score ≈ 0.68`);
    expect((await readReportData(file)).scenery.sights[`${row},${column}`].chip).not.toBeNull();
    expect(statSync(file).size).toBeLessThan(5e6);
  });

  it("names all the pixels of a reduced cell, and calls its score their highest", async () => {
    // With no close-up, since it is not among the places.
    const stray = { row: 501, column: 501, peak: 0.58, isUnlisted: true };
    const page = await pageOf({ width: 1000, height: 1000, peaks: [stray] });
    await page.focus("#map");
    await pressKeys(page, "++++");
    const { x, y } = await mapMiddle(page);
    await page.mouse.move(x + 3, y + 3);
    expect(await page.textContent("#readout")).toMatch(
      /^rows 500 to 501, columns 500 to 501 · highest score ≈ 0\.5[78]/,
    );
  });

  it("filters by mark and by word, and marking goes on through what is left", async () => {
    const page = await pageOf({ width: 200, peaks: spread(5) });
    await pressKeys(page, ["t", "j", ..."nshed", "Enter", "f"]);
    await page.selectOption("#filter", "Not yet marked");
    expect([await ranks(page), await title(page)]).toEqual([[2, 4, 5], "Detection 2"]);
    await page.keyboard.press("t");
    expect([await ranks(page), await title(page)]).toEqual([[4, 5], "Detection 4"]);
    await page.selectOption("#filter", "Marked true");
    expect(await ranks(page)).toEqual([1, 2]);
    await page.selectOption("#filter", "All");
    await page.fill("#find", "SHED");
    expect(await ranks(page)).toEqual([3]);
  });

  it("copies by a key the position of the peak pixel, which stands beside its row and column", async () => {
    const peaks = [{ row: 0, column: 1, peak: 0.9, width: 40 }];
    const page = await pageOf({ peaks }, { permissions: ["clipboard-read", "clipboard-write"] });
    await page.keyboard.press("c");
    await page.waitForSelector("#notice:not(:empty)");
    // From gdaltransform, of 500003 4999999 in EPSG:32632.
    const position = "45.153468, 9.000038";
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(position);
    expect(await page.textContent("#place-facts")).toContain(`row 0, column 1: lat, lon ${position}`);
  });

  it("chooses a detection by its badge, and one whose ring is crowded out by its pixels", async () => {
    const size = { width: 201, height: 101 };
    const other = { row: 10, column: 10, peak: 0.9 };
    const page = await pageOf({
      ...size,
      peaks: [other, { row: 50, column: 100, peak: 0.8 }, { row: 50, column: 103, peak: 0.7 }],
    });
    const { x, y } = await mapMiddle(page);
    await page.mouse.click(x + 17, y - 17);
    expect(await title(page)).toBe("Detection 2");
    await page.mouse.click(x + 12, y);
    expect(await title(page)).toBe("Detection 3");
  });

  it("shows what --min-pixels dropped, ahead of the peaks under the threshold", async () => {
    const peaks = [
      { row: 10, column: 20, peak: 0.99, isUnlisted: true },
      { row: 30, column: 45, peak: 0.3 },
    ];
    const page = await pageOf({ peaks, minPixels: 3 });
    expect((await page.locator("#places tr").allInnerTexts()).slice(1, 5)).toEqual([
      "Above the threshold, but smaller than 3 pixels",
      expect.stringMatching(/0\.990.*1 pixel/s),
      "The highest peaks under the threshold",
      expect.stringContaining("0.300"),
    ]);
    expect(await title(page)).toBe("Smaller than 3 pixels");
  });

  it("has a colour key that follows the threshold and the layer", async () => {
    const page = await pageOf();
    const key = async () => {
      await mapMiddle(page);
      return (await page.innerText("#key")).match(/-?[\d.]+/g).map(Number);
    };
    expect(await key()).toEqual([0.5, expect.closeTo(0.9, 1)]);
    await page.fill("#slider", String(Number(await page.inputValue("#slider")) - 50));
    await page.click("#layers [value=scores]");
    expect(await key()).toEqual([0, 0.32, 0.9].map((score) => expect.closeTo(score, 1)));
  });

  it("gives a dark target's spectrum the height of the plot", async () => {
    const page = await pageOf({ meanTop: 5000 });
    const heightOf = (selector) => page.locator(selector).evaluate((element) => element.getBBox().height);
    expect(await heightOf('#spectra [stroke="var(--target)"]')).toBeGreaterThan(0.6 * (await heightOf("#spectra")));
    expect(await page.textContent("#legend")).toContain("scene mean ÷ 20");
  });

  it("speaks of no match and no fill where there is no target", async () => {
    const page = await pageOf({ names: ["anomaly"], isAnomaly: true });
    expect(await page.innerText("body")).not.toMatch(/match|\bfill/i);
    expect(await (await pageOf()).innerText("body")).toMatch(/closer match/);
  });

  it("keeps the map, the spectrum and the marks' buttons in view together on a phone", async () => {
    const page = await pageOf({ width: 400, peaks: spread(10) }, PHONE);
    await page.tap("#places tr >> nth=7");
    expect(await title(page)).toBe("Detection 8");
    for (const part of ["#map", "#spectra", "#decide"]) {
      const { y, height } = await page.locator(part).boundingBox();
      expect([part, y >= -1, y + height <= PHONE.viewport.height]).toEqual([part, true, true]);
    }
  });

  it("links back to a campaign's index, where it has one", async () => {
    expect(await (await pageOf({ index: '../a"b/index.html' })).getAttribute("#index", "href")).toBe(
      '../a"b/index.html',
    );
    expect(await (await pageOf()).locator("a").count()).toBe(0);
  });
});
