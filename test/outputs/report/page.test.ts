import { join } from "node:path";
import { expect, it } from "vitest";
import { NO_GEOREFERENCE } from "../../../src/geo/georeference.js";
import { drawn, quietPages } from "../../support/browser.js";
import { describeWith, scratchFolders } from "../../support/environment.js";
import { reportInput, UTM, verificationOf, writePlaced } from "../../support/report-input.js";

const folder = scratchFolders();

/** The CSS pixels of a canvas that have a flagged pixel's colour: how many, and their middle from the canvas's. */
async function flagged(page, canvas = "#map") {
  await drawn(page);
  return page.locator(canvas).evaluate((element) => {
    const { width, height } = element;
    const copy = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
    copy.drawImage(element, 0, 0);
    const { data } = copy.getImageData(0, 0, width, height);
    const found = { count: 0, x: 0, y: 0 };
    for (let i = 0; i < width * height; i++) {
      // The picture is dimmed, and the rings are white.
      if (data[4 * i] < 255 || data[4 * i + 2] > 200 || data[4 * i + 3] < 255) continue;
      found.count++;
      found.x += (i % width) - width / 2;
      found.y += Math.floor(i / width) - height / 2;
    }
    return { count: found.count, x: found.x / found.count, y: found.y / found.count };
  });
}

describeWith(["chromium"], "the report in a browser", () => {
  const open = quietPages();
  const pageOf = async (options = {}, browserOptions = {}) => {
    const path = join(folder(), "report.html");
    await writePlaced(path, reportInput(options));
    return open(path, browserOptions);
  };

  it("flags more or fewer pixels as the slider moves, and goes back", async () => {
    const page = await pageOf();
    const { count: two } = await flagged(page);
    expect(await page.textContent("#flagged")).toMatch(/^0\.500 · 2 detections · 2 pixels above/);
    const home = Number(await page.inputValue("#slider"));
    await page.fill("#slider", String(home - 50));
    expect(await page.textContent("#flagged")).toMatch(/ 3 pixels above/);
    expect((await flagged(page)).count / two).toBeCloseTo(1.5, 0.8);
    expect(await page.textContent("#how")).toMatch(/ --target roof --threshold 0\.32/);
    await page.fill("#slider", String(home + 80));
    expect((await flagged(page)).count / two).toBeCloseTo(0.5, 0.8);
    expect(await page.locator("#places tr[aria-current]:not(.under)").count()).toBe(1);
    await page.click("#reset");
    expect((await flagged(page)).count).toBe(two);
  });

  it("shows a detection's place and spectrum at a click, and the next one's at a key", async () => {
    const page = await pageOf({
      width: 900,
      height: 600,
      peaks: [300, 100].map((row, i) => ({ row, column: 2 * row, peak: 0.9 - i / 10 })),
    });
    const line = () => page.getAttribute('#spectra [stroke="var(--place)"]', "d");
    const first = await line();
    await page.click("#places tr >> nth=1");
    expect(await page.textContent("#place-facts")).toContain("row 100, column 200");
    expect(await line()).not.toBe(first);
    expect(await page.locator("#legend span").allTextContents()).toEqual(["peak pixel", "target", "scene mean"]);
    const { count, x, y } = await flagged(page);
    expect(count).toBeGreaterThan(60);
    expect(Math.hypot(x, y)).toBeLessThan(2);
    await page.keyboard.press("ArrowUp");
    expect(await page.textContent("#place-title")).toBe("Detection 1");
    expect(await line()).toBe(first);
  });

  it("leaves a rejected place out of the flagged pixels, until the threshold moves", async () => {
    const peaks = ["rejected", "confirmed"].map((verdict, i) => ({
      row: 10,
      column: 10 + 30 * i,
      peak: 0.9,
      verification: verificationOf(verdict),
    }));
    const page = await pageOf({ peaks });
    const { count, x } = await flagged(page);
    expect(x).toBeGreaterThan(50);
    await page.fill("#slider", "200");
    expect((await flagged(page)).count / count).toBeCloseTo(2, 0);
  });

  it("pans and zooms by mouse and keys", async () => {
    const page = await pageOf({ peaks: [{ row: 20, column: 30, peak: 0.9 }] });
    const whole = await flagged(page);
    await page.mouse.move(300, 300);
    await page.mouse.down();
    await page.mouse.move(350, 320);
    await page.mouse.up();
    const dragged = await flagged(page);
    expect([dragged.x - whole.x, dragged.y - whole.y]).toEqual([expect.closeTo(50, 0), expect.closeTo(20, 0)]);
    await page.keyboard.press("+");
    expect((await flagged(page)).count / whole.count).toBeGreaterThan(3);
    await page.keyboard.press("0");
    expect(await flagged(page)).toEqual(whole);
  });

  it("keeps one flagged pixel visible on a long flightline, and in its overview", async () => {
    const page = await pageOf({ width: 300, height: 12_000, peaks: [{ row: 7001, column: 151, peak: 0.9 }] });
    await page.click("#zoom-fit");
    for (const canvas of ["#map", "#overview"]) expect((await flagged(page, canvas)).count).toBeGreaterThanOrEqual(2);
  });

  it.each([
    ["north-up", [0, 2, 0, 0, 0, -2], 0],
    ["south-up", [0, 2, 0, 0, 0, 2], 0],
    ["turned", [0, 0, 2, 0, 2, 0], 90],
  ])("points north on a %s scene", async (_, [, a, b, , c, d], degrees) => {
    const page = await pageOf({ georeference: { ...UTM, transform: [500000, a, b, 5000000, c, d] } });
    const radians = await page.locator("#north").evaluate((arrow) => Number.parseFloat(arrow.style.rotate));
    expect((radians * 180) / Math.PI).toBeCloseTo(degrees, 0);
  });

  it("shows hostile names as text", async () => {
    const names = [
      "</script><script>alert(1)</script>",
      "<img src=x onerror=alert(1)>",
      "<!-- data -->",
      "$& ../x =1+1",
      "__proto__",
    ];
    const page = await pageOf({ names, warnings: names, how: names[1], path: names[1], settings: { bands: names[0] } });
    expect(await page.locator("#targets bdi").allTextContents()).toEqual(names);
    expect(await page.locator("#warnings li").allTextContents()).toEqual(names);
    await page.click("#targets button >> nth=1");
    expect(await page.textContent("h1")).toBe(`${names[1]}: 2 detections, covering 8 m²`);
    expect([await page.locator("img").count(), await page.locator("script").count()]).toEqual([0, 2]);
  });

  it("offers the highest peaks where nothing is found, and fits a phone", async () => {
    const page = await pageOf(
      { threshold: 5, georeference: NO_GEOREFERENCE },
      { viewport: { width: 360, height: 700 } },
    );
    expect(await page.textContent("h1")).toBe("roof: no detections");
    expect(await page.textContent("#place-facts")).toContain("Peak 0.900 at row 10, column 20");
    expect((await flagged(page)).count).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  });

  it("shows the scores alone when the earlier report is gone", async () => {
    const path = join(folder(), "report.html");
    await writePlaced(path, { ...reportInput(), scene: { scenery: null, path: "line.hdr" } });
    const page = await open(path);
    expect(await page.textContent("#warnings")).toContain("The earlier report is gone");
    expect((await flagged(page)).count).toBeGreaterThan(0);
  });

  it("plots a correction, lists its panels, and calls the spectra reflectance", async () => {
    const correction = {
      ...{ method: "panels", how: "From <2> panels.", wavelengths: [400, 600, 500, 700, 800] },
      ...{ gains: [1e-4, 1e-2, 1e-3, null, 1e-4], offsets: [-0.05, -0.01, -0.02, null, 0] },
      panels: [
        { name: "grey", pixels: 9, residual: 0.0041 },
        { name: "<b>white", pixels: 1, residual: 0.12 },
      ],
    };
    const page = await pageOf({ correction });
    expect(await page.textContent("#correction")).toMatch(/From <2> panels.*<b>white0\.12 \(1 pixel\)grey0\.0041/);
    const gain = await page.getAttribute('#correction [stroke="var(--target)"]', "d");
    // In the order of wavelength, a decade at each step, and then the gap.
    expect(gain).toBe("M58 150h0L139.5 80L221 10M384 150h0");
    expect(await page.textContent("#spectra")).toContain("reflectance");
    expect(await (await pageOf()).textContent("#spectra")).toContain("scene units");
  });

  it("names its findings where no script runs", async () => {
    const path = join(folder(), "report.html");
    await writePlaced(path, reportInput());
    const page = await open(path, { javaScriptEnabled: false });
    expect(await page.innerText("noscript li")).toBe("roof: 2 detections, covering 8 m²");
  });
});
