import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { thresholdCommand } from "../../../src/outputs/report/page/command.js";
import { describeWith, run, scratchFolders } from "../../support/environment.js";
import { PHONE, reportPages } from "../../support/report-page.js";

const folder = scratchFolders();

it.each([
  ["file:///report.html", "roof", "/ --target roof"],
  ["https://example.org/runs/report.html", "roof", ". --target roof"],
  ["file:///C:/My%20runs/a/report.html", "red metal", '"C:\\My runs\\a" --target "red metal"'],
  ["file://server/share/report.html", "50% it's", "\\\\server\\share --target '50% it''s'"],
])("writes the command for the page %s", (address, target, words) => {
  expect(thresholdCommand(new URL(address), target, "0.5")).toBe(`hsdemix threshold ${words} --threshold 0.5`);
});

describeWith(["chromium"], "the report's threshold", () => {
  const pageOf = reportPages(folder);
  const slide = async (page, levels) => page.fill("#slider", String(Number(await page.inputValue("#slider")) + levels));

  it("shows a command in which a shell finds the real folder and the one target", async () => {
    const [out, name] = [join(folder(), "Jo's run #2 ü"), `it's "$HOME" & *${"x".repeat(150)}`];
    mkdirSync(out);
    const page = await pageOf({ file: join(out, "report.html"), names: ["roof", name] });
    await page.click("#targets button >> nth=1");
    await slide(page, -50);
    const words = run("sh", ["-c", `printf '%s\\n' ${await page.textContent("#how code")}`])
      .trim()
      .split("\n");
    expect(words).toEqual([
      "hsdemix",
      "threshold",
      out,
      "--target",
      name,
      "--threshold",
      expect.stringMatching(/^0\.32/),
    ]);
  });

  it("counts detections as well as pixels, and remembers each target's place", async () => {
    const peaks = [
      { row: 10, column: 20, peak: 0.9, width: 3 },
      { row: 30, column: 45, peak: 0.4, width: 4 },
      { row: 5, column: 50, peak: 0.4 },
    ];
    const page = await pageOf({ peaks, names: ["roof", "road"], minPixels: 2 });
    await slide(page, -50);
    const moved = await page.textContent("#flagged");
    expect(moved).toContain("· 2 detections · 8 pixels above");
    await page.click("#targets button >> nth=1");
    expect(await page.textContent("#flagged")).toContain("0.500 · 1 detection · 3 pixels above");
    await page.click("#targets button >> nth=0");
    expect(await page.textContent("#flagged")).toBe(moved);
  });

  it("stays where it is when a finger scrolls over the histogram, and follows a mouse", async () => {
    const page = await pageOf({}, PHONE);
    await page.locator("#histogram").scrollIntoViewIfNeeded();
    const { x, y } = await page.locator("#histogram").boundingBox();
    const home = await page.inputValue("#slider");
    await page.mouse.click(x + 100, y + 30);
    const clicked = await page.inputValue("#slider");
    expect(clicked).not.toBe(home);
    const screen = await page.context().newCDPSession(page);
    const touch = (type, down) =>
      screen.send("Input.dispatchTouchEvent", { type, touchPoints: down ? [{ x: x + 250, y: y + down }] : [] });
    await touch("touchStart", 10);
    for (const down of [14, 40, 90]) await touch("touchMove", down);
    await touch("touchEnd");
    expect(await page.inputValue("#slider")).toBe(clicked);
  });
});
