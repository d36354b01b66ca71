import fc from "fast-check";
import { expect, it } from "vitest";
import { findingText } from "../../../src/outputs/report/format.js";
import { removeContinuum } from "../../../src/outputs/report/page/continuum.js";
import { describeWith, scratchFolders } from "../../support/environment.js";
import { verificationOf } from "../../support/report-input.js";
import { pressKeys, ranks, reportPages, title } from "../../support/report-page.js";

const folder = scratchFolders();
const SLATE = "<i>slate</i>";
const peaksWith = (...verifications) =>
  verifications.map((verification, i) => ({ row: 10, column: 10 + 10 * i, peak: 0.9 - i / 20, verification }));

it.each([
  [{ possible: 1 }, "No cinnabar confirmed; 1 place could not be ruled out"],
  [{ rejected: 7 }, "No cinnabar confirmed; 7 rejected"],
  [{ confirmed: 2, rejected: 1 }, "cinnabar: 2 detections confirmed, covering 34 m²; 1 rejected"],
  [
    { confirmed: 1, possible: 2, unchecked: 1200 },
    "cinnabar: 1 detection confirmed; 2 places could not be ruled out; 1,200 unchecked",
  ],
  [{ unchecked: 7 }, "cinnabar: 7 detections, covering 34 m²"],
])("heads %j with its verdicts", (counts, headline) => {
  const verdicts = { confirmed: 0, possible: 0, rejected: 0, unchecked: 0, ...counts };
  const detections = verdicts.confirmed + verdicts.possible + verdicts.unchecked;
  expect(findingText({ totals: { detections, area: 34, verdicts } }).join("cinnabar")).toBe(headline);
});

it("divides a spectrum by the highest chord over each of its bands", () => {
  const band = fc.record({
    step: fc.integer({ min: 1, max: 9 }),
    value: fc.oneof(fc.integer({ min: 1, max: 99 }), fc.constant(Number.NaN)),
  });
  const property = fc.property(fc.array(band, { minLength: 1, maxLength: 12 }), (bands) => {
    const x = bands.map((_, i) => bands.slice(0, i + 1).reduce((sum, { step }) => sum + step, 0));
    const y = bands.map(({ value }) => value);
    const chordsOver = (i) =>
      x.flatMap((from, a) =>
        x.map((to, b) => (a < i && i < b ? y[a] + ((y[b] - y[a]) * (x[i] - from)) / (to - from) : 0)),
      );
    const expected = y.map((value, i) => value / Math.max(value, ...chordsOver(i).filter(Number.isFinite)));
    expect(removeContinuum(x, y)).toEqual(
      expected.map((value) => (Number.isNaN(value) ? value : expect.closeTo(value, 9))),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

describeWith(["chromium"], "verdicts in the report", () => {
  const pageOf = reportPages(folder);
  /** The most, in screen pixels, that the place's line lies from that of a colour. */
  const gapTo = async (page, colour) => {
    const heights = async (stroke) =>
      (await page.getAttribute(`#spectra [stroke="var(--${stroke})"]`, "d")).match(/ [\d.]+/g).map(Number);
    const [own, other] = [await heights("place"), await heights(colour)];
    return Math.max(...own.map((height, i) => Math.abs(height - other[i])));
  };

  it("tells confirmed from possible, and shows a rejected place with its reason and its rival", async () => {
    const peaks = peaksWith(
      verificationOf("rejected", SLATE),
      verificationOf("confirmed"),
      verificationOf("possible"),
      undefined,
    );
    const page = await pageOf({ peaks });
    expect(await page.textContent("h1")).toBe(
      "roof: 1 detection confirmed; 1 place could not be ruled out; 1 unchecked; 1 rejected",
    );
    expect(await page.locator("#places .verdict").allTextContents()).toEqual([
      "confirmed",
      "possible",
      "unchecked",
      "rejected",
    ]);
    expect(await page.textContent("#flagged")).toContain("3 detections and 1 rejected");
    expect(await page.locator("#legend span").allTextContents()).toEqual([
      "this place",
      "roof: 99%",
      `${SLATE}: 89%`,
      "tile: 79%",
    ]);
    for (const view of ["continuum", "unmixed"]) {
      await page.click(`#views [value=${view}]`);
      expect(await gapTo(page, "target")).toBeLessThan(0.5);
      expect(await gapTo(page, "rival-1")).toBeGreaterThan(20);
    }

    await page.selectOption("#filter", "Rejected");
    expect([await ranks(page), await title(page)]).toEqual([[], "Not a detection"]);
    expect(await page.textContent("#place-reason")).toContain(`${SLATE} explains it as well.`);
    expect(await gapTo(page, "rival-1")).toBeLessThan(0.5);
    expect(await gapTo(page, "target")).toBeGreaterThan(20);
    await page.click("#views [value=measured]");
    expect(await page.textContent("#legend")).toContain("ground around it");
  });

  it("names anomalies by the library, and finds them by name", async () => {
    const named = ["tile", "tar"].map((name) => {
      const verification = verificationOf("unchecked", name);
      return { ...verification, matches: verification.matches.filter(({ isTarget }) => !isTarget) };
    });
    const page = await pageOf({ names: ["anomaly"], isAnomaly: true, peaks: peaksWith(...named) });
    expect(await page.textContent("h1")).toBe("anomaly: 2 detections, covering 8 m²");
    expect(await page.locator("#places .name").allTextContents()).toEqual(["tile", "tar"]);
    await pressKeys(page, [..."gtar", "Enter"]);
    expect([await ranks(page), await page.textContent("#place-reason")]).toEqual([[2], "Best match: tar."]);
  });
});
